"""The moment-ratio map: from (r/s, γ/s) to the ratios (X, Y), and back."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pbnb._basics.numbers import Real, non_negative, plain
from pbnb._formulas.inversion import lower_edge, place, upper_edge
from pbnb._formulas.silence import reduced_ratios
from pbnb.model import Model

__all__ = ["invert", "locate", "lower_boundary", "ratios", "upper_boundary"]

_REFUSALS = {
    "too_regular": "X <= 0: the intervals are no more variable than those of a Poisson process",
    "below_boundary": "Y is below the lower boundary, where gamma/s → 0",
    "above_boundary": "Y is above the upper boundary, where r/s → 0",
}


def ratios(model: Model) -> tuple[Real, Real]:
    """The moment ratios X = E[T³]/E[T]³ − 6 and Y = E[T⁴]/E[T²]² − 6 of the interval T.

    They depend on r/s and γ/s alone, and are both 0 for a Poisson process.

    Examples
    --------
    >>> X, Y = ratios(Model(r=0.1, gamma=0.6))
    >>> round(X, 3), round(Y, 3)
    (43.368, 46.619)
    """
    rho, pump = np.broadcast_arrays(model.r_over_s, model.gamma_over_s)
    X, Y = reduced_ratios(rho.ravel(), pump.ravel()).reshape(2, *rho.shape)
    return plain(X), plain(Y)


def lower_boundary(X: ArrayLike) -> Real:
    """The paper's boundary: the Y that the model approaches as γ/s → 0, for X ≥ 0.

    Examples
    --------
    >>> lower_boundary(18.0)
    6.0
    """
    return plain(lower_edge(non_negative("X", X)))


def upper_boundary(X: ArrayLike) -> Real:
    """The Y that the model approaches as r/s → 0, for X ≥ 0. It is infinite from X = 21 on.

    Examples
    --------
    >>> round(upper_boundary(10.0), 9), upper_boundary(21.0)
    (30.0, inf)
    """
    return plain(upper_edge(non_negative("X", X)))


def locate(X: ArrayLike, Y: ArrayLike) -> Any:
    """Where a point lies: "ok", "too_regular" (X ≤ 0), "below_boundary" or "above_boundary".

    Examples
    --------
    >>> locate(43.4, 46.6), locate(43.4, 5.0)
    ('ok', 'below_boundary')
    """
    status = place(X, Y)[0]
    return status if status.ndim else str(status)


def invert(X: ArrayLike, Y: ArrayLike) -> tuple[Real, Real]:
    """The (r/s, γ/s) whose moment ratios are X and Y.

    Raises
    ------
    ValueError
        If a point lies outside the model's region, or on its edge. `locate` tells beforehand.

    Examples
    --------
    >>> r_over_s, gamma_over_s = invert(43.3678, 46.6192)
    >>> round(r_over_s, 4), round(gamma_over_s, 4)
    (0.1, 0.6)
    """
    status, r_over_s, gamma_over_s = place(X, Y)
    if (outside := status != "ok").any():
        x, y = (values[outside].flat[0] for values in np.broadcast_arrays(X, Y))
        raise ValueError(
            f"No pumped branching process has X = {x:g} and Y = {y:g}. "
            f"{_REFUSALS[status[outside].flat[0]]}. Use locate(X, Y) to sort such points out."
        )
    return plain(r_over_s), plain(gamma_over_s)
