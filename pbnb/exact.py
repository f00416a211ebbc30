"""The paper's own sums, in arbitrary precision: a second route to `pbnb.spike_statistics`.

They visit every number of particles that the process reaches, so their cost grows as s/r towards
criticality. Each takes one model, not arrays, and returns mpmath numbers.
"""

import math
from collections.abc import Sequence
from typing import Any

import mpmath

from pbnb._basics.numbers import whole_numbers
from pbnb._formulas.single import require_single
from pbnb.model import Model

__all__ = ["event_interval_moment", "isi_moment"]

# A sum of this many positive terms takes minutes, and loses at most seven digits to round-off.
_MOST_TERMS = 10**7
_GUARD_DIGITS = 10


def isi_moment(model: Model, n: int | Sequence[int], *, digits: int = 30) -> Any:
    """E[Tⁿ] of the inter-spike interval, as the paper's sum over the state after a spike.

    Parameters
    ----------
    model
        The process.
    n
        Order, from 0 up, or a list of orders, which costs one pass and gives a list.
    digits
        Correct decimal digits. The sum stops once a bound on the remainder allows it.

    Examples
    --------
    >>> moments = isi_moment(Model(r=0.125, gamma=0.5), [1, 2], digits=20)
    >>> [mpmath.nstr(moment, 20) for moment in moments]
    ['0.44444444444444444444', '0.86233807411407006117']
    """
    orders, digits = _checked(model, n, digits)
    with mpmath.workdps(digits + _GUARD_DIGITS):
        gamma, s, b, d, empty = _rates(model)
        tolerance = mpmath.mpf(10) ** -digits
        wanted = [order for order in sorted(set(orders)) if order]
        totals = dict.fromkeys(wanted, mpmath.mpf(0))
        # Moments of the wait from the present state. From N = 0 it is exponential.
        waits = [mpmath.factorial(j) / gamma**j for j in range(max(wanted, default=0) + 1)]
        weight = empty * (d - b) / d
        unvisited = mpmath.mpf(1)
        state = 0
        while wanted:
            state += 1
            extinction, total_rate = d * state, s * state + gamma
            for j in range(1, len(waits)):
                waits[j] = (j * waits[j - 1] + extinction * waits[j]) / total_rate
            for order in wanted:
                totals[order] += weight * waits[order]
            unvisited -= weight
            # Waits shorten as the state grows, so the present one bounds all that remain.
            if all(unvisited * waits[order] < tolerance * totals[order] for order in wanted):
                break
            weight *= (b * state + gamma) / extinction
        moments = [totals[order] if order else mpmath.mpf(1) for order in orders]
    return moments if whole_numbers("n", n).ndim else moments[0]


def event_interval_moment(model: Model, n: int | Sequence[int], *, digits: int = 30) -> Any:
    """E[Tₑⁿ] of the interval between events, as the paper's hypergeometric series ₙFₙ₋₁.

    Parameters
    ----------
    model
        The process.
    n
        Order, from 0 up, or a list of orders, which gives a list.
    digits
        Correct decimal digits.

    Examples
    --------
    >>> mpmath.nstr(event_interval_moment(Model(r=0.1, gamma=0.6), 2), 6)
    '0.116389'
    """
    orders, digits = _checked(model, n, digits)
    with mpmath.workdps(digits + _GUARD_DIGITS):
        gamma, s, b, d, empty = _rates(model)
        # Without branching the shape k is infinite, and the series loses that parameter.
        shape, argument = ([gamma / b], b / d) if b else ([], gamma / s)

        def moment(order: int) -> Any:
            upper, lower = [gamma / s] * (order - 1), [1 + gamma / s] * (order - 1)
            series = mpmath.hyper(
                shape + upper, lower, argument, force_series=True, maxterms=2 * _MOST_TERMS
            )
            return mpmath.factorial(order) / gamma**order * (d - b) / (2 * d) * empty * series

        moments = [moment(order) if order else mpmath.mpf(1) for order in orders]
    return moments if whole_numbers("n", n).ndim else moments[0]


def _checked(model: Model, n: int | Sequence[int], digits: int) -> tuple[list[int], int]:
    require_single(model, "A sum in arbitrary precision")
    orders, digits = whole_numbers("n", n), int(whole_numbers("digits", digits, minimum=1))
    if orders.ndim > 1:
        raise ValueError(f"n must be one order or a flat list, not of shape {orders.shape}.")
    terms = (model.gamma + model.branching_rate * digits * math.log(10)) / model.r
    if terms > _MOST_TERMS:
        raise ValueError(
            f"The sum would need about {terms:.1g} terms, and the limit is {_MOST_TERMS:.0g}. "
            "Use pbnb.spike_statistics, whose cost does not grow towards criticality."
        )
    return orders.ravel().tolist(), digits


def _rates(model: Model) -> tuple[Any, Any, Any, Any, Any]:
    """γ, s, b, d and P(N = 0), at the working precision."""
    r, gamma, s = map(mpmath.mpf, (model.r, model.gamma, model.s))
    b, d = (s - r) / 2, (s + r) / 2
    empty = mpmath.exp(-gamma / b * mpmath.log1p(b / r) if b else -gamma / r)
    return gamma, s, b, d, empty
