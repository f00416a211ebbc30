"""The moment-ratio map's two edges, and Newton's method for the way back from (X, Y)."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbnb._basics.numbers import Floats
from pbnb._formulas.silence import reduced_ratios
from pbnb.model import Model

# Near X = 21, Y grows only as log(s/r). Past r/s = 1e-60 a point counts as on the upper boundary.
_LOWEST_LOGIT = -138


def lower_edge(X: Floats) -> Floats:
    return X / (1 + np.sqrt(1 + X / 6))


def upper_edge(X: Floats) -> Floats:
    z = inverse_critical_shape(np.where(X < 21, X, 0))
    return np.where(X < 21, 12 * z * (2 - 3 * z) / ((1 - 2 * z) * (1 - 3 * z)), np.inf)


def inverse_critical_shape(X: Floats) -> Floats:
    """1/k on the curve r/s → 0, where X = 6k²/((k − 1)(k − 2)) − 6."""
    w = X / (X + 6)
    return 2 * w / (3 + np.sqrt(9 - 8 * w))


def place(
    X: ArrayLike, Y: ArrayLike, near: Model | None = None
) -> tuple[NDArray[np.str_], Floats, Floats]:
    """Status, r/s and γ/s of each point. The parameters are NaN outside the region.

    A model that lies ``near`` the points saves steps, and does not change the result.
    """
    x, y = np.broadcast_arrays(np.asarray(X, dtype=float), np.asarray(Y, dtype=float))
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ValueError("X and Y must be finite numbers. Check the intervals for NaN or inf.")
    status = np.full(x.shape, "ok", dtype="U14")
    status[y >= upper_edge(np.abs(x))] = "above_boundary"
    status[y <= lower_edge(np.abs(x))] = "below_boundary"
    status[x <= 0] = "too_regular"
    inside = status == "ok"
    parameters = np.full((2, *x.shape), np.nan)
    parameters[:, inside] = _solve(np.array([x[inside], y[inside]]), near)
    status[inside & np.isnan(parameters[0])] = "above_boundary"
    return status, parameters[0], parameters[1]


def _from_plane(point: Floats) -> Floats:
    """(r/s, γ/s) from (logit r/s, log k), which range over the whole plane."""
    r_over_s = 1 / (1 + np.exp(-point[0]))
    return np.array([r_over_s, np.exp(point[1]) * (1 - r_over_s) / 2])


def _straighten(xy: Floats, closest: float = 1e-16) -> Floats:
    """Stretch the region over the whole plane, where the map is close to linear."""
    X, Y = np.maximum(xy, 1e-300)
    above_lower = np.maximum(Y - lower_edge(X), closest * Y)
    below_upper = np.maximum(1 - Y / upper_edge(X), closest)
    return np.log([X, above_lower / below_upper])


def _image(points: Floats) -> Floats:
    return _straighten(reduced_ratios(*_from_plane(points)))


@cache
def _starting_points() -> tuple[Floats, Floats]:
    log_k = np.concatenate([np.arange(-13.0, -1, 2), np.log([0.5, 1, 1.5, 2, 2.5, 3, 4, 6])])
    grid = np.meshgrid(np.arange(-17.0, 10, 2), np.concatenate([log_k, np.arange(2.5, 12, 1.5)]))
    points = np.reshape(grid, (2, -1))
    return points, _image(points)


def _solve(xy: Floats, near: Model | None) -> Floats:
    """Newton steps of limited length, for all points at once. NaN where r/s is as good as 0."""
    target = _straighten(xy, closest=2e-11)
    starts, images = _starting_points()
    if near is not None and near.r_over_s < 1:
        hint = np.log([[near.r / (near.s - near.r)], [near.k]])
        starts, images = np.hstack([starts, hint]), np.hstack([images, _image(hint)])
    nearest = [
        np.abs(part[:, :, None] - images[:, None]).sum(axis=0).argmin(axis=1)
        for part in np.array_split(target, 1 + target.shape[1] // 1000, axis=1)
    ]
    point = starts[:, np.concatenate(nearest)]
    mismatch = np.full(len(xy[0]), np.inf)
    active = np.arange(len(xy[0]))
    for _ in range(100):
        if not active.size:
            break
        before = point[:, active]
        reached, step = _newton_step(before, target[:, active])
        mismatch[active] = np.max(np.abs(reached - xy[:, active]) / (xy[:, active] + 6), axis=0)
        # Next to a boundary the steps stay large, but are round-off once the ratios match.
        matched = mismatch[active] < 1e-10
        step[:, matched & (np.abs(step).max(axis=0) > 1e-3)] = 0
        point[:, active] = np.clip(before + step, [[_LOWEST_LOGIT], [-60]], [[30], [60]])
        active = active[~matched & (np.abs(point[:, active] - before).max(axis=0) > 1e-13)]
    lost = mismatch > 1e-8
    beyond = (point[0] == _LOWEST_LOGIT) | (lost & (xy[1] > (1 - 1e-9) * upper_edge(xy[0])))
    if (lost := lost & ~beyond).any():
        X, Y = xy[:, lost][:, 0]
        raise ArithmeticError(f"The inversion did not converge at X = {X}, Y = {Y}.")
    return np.where(beyond, np.nan, _from_plane(point))


def _newton_step(point: Floats, target: Floats) -> tuple[Floats, Floats]:
    """The ratios at each point, and the step towards the target."""
    # Wide enough to rise above round-off next to a boundary; it only slows convergence a little.
    delta = 1e-3
    stencil = point[:, :, None] + delta * np.array([[[0, 1, 0]], [[0, 0, 1]]])
    reached = reduced_ratios(*_from_plane(stencil.reshape(2, -1))).reshape(stencil.shape)
    image = _straighten(reached)
    miss = target - image[..., 0]
    (a, b), (c, d) = np.moveaxis(image[..., 1:] - image[..., :1], 2, 1) / delta
    determinant = a * d - b * c
    step = np.array([d * miss[0] - b * miss[1], a * miss[1] - c * miss[0]])
    step /= np.where(determinant == 0, np.inf, determinant)
    reach = np.maximum(np.abs(step[0]) / (3 + np.abs(point[0]) / 2), np.abs(step[1]) / 3)
    return reached[..., 0], step / np.maximum(reach, 1)
