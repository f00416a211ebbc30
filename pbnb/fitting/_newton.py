"""Newton's method for a costly function of two or three variables.

scipy's minimisers stop on the size of the gradient. A likelihood has a natural scale instead, the
gain still to be had, and stopping on that saves most of the evaluations in a profile.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pbnb._basics.numbers import Floats

_DELTA = 2e-3
_LONGEST_STEP = 1.5
_MOST_STEPS = 30


class Minimum(NamedTuple):
    point: Floats
    value: float
    converged: bool


def derivatives(function: Callable[[Floats], float], point: Floats) -> tuple[float, Floats, Floats]:
    """Value, gradient and Hessian by central differences."""
    steps = _DELTA * np.eye(len(point))
    value = function(point)
    up, down = (np.array([function(point + sign * step) for step in steps]) for sign in (1, -1))
    with np.errstate(invalid="ignore"):
        bends = np.diag(up + down - 2 * value)
        for i, j in combinations(range(len(point)), 2):
            both = function(point + steps[i] + steps[j]) + function(point - steps[i] - steps[j])
            bends[i, j] = bends[j, i] = (both - 2 * value - bends[i, i] - bends[j, j]) / 2
        return value, (up - down) / (2 * _DELTA), bends / _DELTA**2


def minimise(
    function: Callable[[Floats], float], point: Floats, tolerance: float = 1e-3
) -> Minimum:
    """Descend until less than ``tolerance`` is left to gain. Forbidden points return inf."""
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
        step *= _LONGEST_STEP / max(length, _LONGEST_STEP)
        for _ in range(12):
            if (lower := function(point + step)) < value:
                point, value = point + step, lower
                break
            step /= 2.5
        else:
            break
    return Minimum(point, value, False)
