"""Newton's method for a costly function of two or three variables.

scipy's minimisers stop on the size of the gradient. A likelihood has a natural scale instead, the
gain still to be had, and stopping on that saves most of the evaluations in a profile. The function
takes several points at once, so that it may use several cores.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from pbnb._basics.numbers import Floats

Function: TypeAlias = Callable[[Floats], Floats]  # from a row per point to a value per point

_DELTA = 2e-3
_LONGEST_STEP = 1.5
_MOST_STEPS = 30
_MOST_QUICK_STEPS = 5


class Minimum(NamedTuple):
    point: Floats
    value: float
    converged: bool


def derivatives(function: Function, point: Floats) -> tuple[float, Floats, Floats]:
    """Value, gradient and Hessian by central differences."""
    n, steps = len(point), _DELTA * np.eye(len(point))
    first, second = np.array(list(combinations(range(n), 2))).T
    both = steps[first] + steps[second]
    values = function(point + np.vstack([np.zeros(n), steps, -steps, both, -both]))
    value, (up, down) = values[0], values[1 : 1 + 2 * n].reshape(2, n)
    with np.errstate(invalid="ignore"):
        own = up + down - 2 * value
        mixed = values[1 + 2 * n :].reshape(2, -1).sum(axis=0) - 2 * value
        bends = np.diag(own)
        bends[first, second] = bends[second, first] = (mixed - own[first] - own[second]) / 2
        return value, (up - down) / (2 * _DELTA), bends / _DELTA**2


def minimise(
    function: Function, point: Floats, tolerance: float = 1e-3, hessian: Floats | None = None
) -> Minimum:
    """Descend until less than ``tolerance`` is left to gain. Forbidden points return inf.

    A ``hessian`` from nearby is tried first, which saves most of the evaluations.
    """
    if hessian is not None:
        quick = _with_known_curvature(function, point, tolerance, hessian)
        if quick.converged:
            return quick
        point = quick.point
    for _ in range(_MOST_STEPS):
        value, gradient, hessian = derivatives(function, point)
        if not np.isfinite(hessian).all():
            break
        curvatures, axes = np.linalg.eigh(hessian)
        # Taking |curvature| turns a saddle's step downhill.
        step = -axes @ (gradient @ axes / np.maximum(np.abs(curvatures), 1e-9))
        gain = float(-gradient @ step / 2)
        length = float(np.abs(step).max())
        if gain < tolerance:
            if curvatures[0] > 0 and length < _LONGEST_STEP / 3:
                return Minimum(point + step, value - gain, True)
            if gain < tolerance / 100:
                break
        if curvatures[0] > 0 and length < 0.3:
            quick = _with_known_curvature(function, point + step, tolerance / 10, hessian)
            if quick.converged and quick.value < value:
                return quick
        step *= _LONGEST_STEP / max(length, _LONGEST_STEP)
        for _ in range(12):
            if (lower := function((point + step)[None])[0]) < value:
                point, value = point + step, lower
                break
            step /= 2.5
        else:
            break
    return Minimum(point, value, False)


def _with_known_curvature(
    function: Function, point: Floats, tolerance: float, hessian: Floats
) -> Minimum:
    """Steps that measure only the gradient, and mend the Hessian as BFGS does."""
    delta, best = _DELTA / 20, Minimum(point, np.inf, False)
    last_gradient = step = None
    for _ in range(_MOST_QUICK_STEPS):
        values = function(point + delta * np.eye(len(point) + 1, len(point), -1))
        if not np.isfinite(values).all() or values[0] >= best.value:
            break
        best = Minimum(point, values[0], False)
        gradient = (values[1:] - values[0]) / delta - delta * hessian.diagonal() / 2
        if step is not None:
            change, expected = gradient - last_gradient, hessian @ step
            if change @ step <= 0:
                break
            hessian = hessian + np.outer(change, change) / (change @ step)
            hessian -= np.outer(expected, expected) / (expected @ step)
        step, last_gradient = -np.linalg.solve(hessian, gradient), gradient
        gain = float(-gradient @ step / 2)
        if gain < 0 or np.abs(step).max() > _LONGEST_STEP / 3:
            break
        point = point + step
        if gain < tolerance:
            return Minimum(point, values[0] - gain, True)
    return best
