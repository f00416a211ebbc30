"""The number of particles N in the steady state, and the avalanches that it defines.

An avalanche is a spell with N > 0. Values too large for a float are returned as infinity.
"""

import numpy as np
from numpy.typing import ArrayLike

from pbnb._basics.numbers import Floats, Real, log1p_over, plain, whole_numbers
from pbnb._formulas import negative_binomial
from pbnb.model import Model

__all__ = [
    "avalanche_spikes_pmf",
    "causal_avalanches",
    "factorial_cumulant",
    "factorial_moment",
    "mean_avalanche_area",
    "mean_avalanche_duration",
    "mean_avalanche_spikes",
    "moment",
    "probability",
]

_MOST_SPIKES = 10**6
_NEGLIGIBLE = 1e-290


def probability(model: Model, n: ArrayLike) -> Real:
    """P(N = n) at a random time: the negative binomial law, or Poisson's at r/s = 1.

    Parameters
    ----------
    model
        The process.
    n
        Number of particles, from 0 up.

    Examples
    --------
    >>> probability(Model(r=0.1, gamma=0.6), [0, 1, 2]).round(4)
    array([0.103 , 0.1124, 0.1073])
    """
    return negative_binomial.probability(*_mean_and_excess(model), n)


def moment(model: Model, n: ArrayLike) -> Real:
    """E[Nⁿ].

    Parameters
    ----------
    model
        The process.
    n
        Order, from 0 up.

    Examples
    --------
    >>> moment(Model(r=0.1, gamma=0.6), [1, 2])
    array([ 6., 69.])
    """
    return negative_binomial.moment(*_mean_and_excess(model), n)


def factorial_moment(model: Model, n: ArrayLike) -> Real:
    """E[N (N − 1) ⋯ (N − n + 1)], which is γ (γ + b) ⋯ (γ + (n − 1) b)/rⁿ.

    Parameters
    ----------
    model
        The process.
    n
        Order, from 0 up.

    Examples
    --------
    >>> factorial_moment(Model(r=0.1, gamma=0.6), [1, 2])
    array([ 6., 63.])
    """
    return negative_binomial.factorial_moment(*_mean_and_excess(model), n)


def factorial_cumulant(model: Model, n: ArrayLike) -> Real:
    """The nth factorial cumulant of N, (n − 1)! (γ/r) (b/r)ⁿ⁻¹.

    Beyond the first they measure clustering, and are 0 without branching.

    Parameters
    ----------
    model
        The process.
    n
        Order, from 1 up.

    Examples
    --------
    >>> factorial_cumulant(Model(r=0.1, gamma=0.6), [1, 2, 3])
    array([  6.,  27., 243.])
    """
    return negative_binomial.factorial_cumulant(*_mean_and_excess(model), n)


def mean_avalanche_duration(model: Model) -> Real:
    """Mean seconds from leaving N = 0 to returning there, (1/P₀ − 1)/γ with P₀ = P(N = 0).

    Examples
    --------
    >>> round(mean_avalanche_duration(Model(r=0.1, gamma=0.6)), 2)
    14.51
    """
    with np.errstate(over="ignore"):
        return plain(np.expm1(_minus_log_empty(model)) / model.gamma)


def mean_avalanche_area(model: Model) -> Real:
    """Mean of ∫N dt over an avalanche, 1/(r P₀), in particle-seconds: the paper's size E[S].

    Examples
    --------
    >>> round(mean_avalanche_area(Model(r=0.1, gamma=0.6)), 2)
    97.08
    """
    with np.errstate(over="ignore"):
        return plain(np.exp(_minus_log_empty(model)) / model.r)


def mean_avalanche_spikes(model: Model) -> Real:
    """Mean number of spikes in an avalanche, d/(r P₀), counting the one that starts it.

    Examples
    --------
    >>> round(mean_avalanche_spikes(Model(r=0.13125, gamma=0.86)), 2)
    77.72
    """
    with np.errstate(over="ignore"):
        return plain(np.exp(_minus_log_empty(model)) * (model.extinction_rate / model.r))


def causal_avalanches(model: Model) -> Real:
    """Mean number of causal avalanches in an avalanche, 1/P₀.

    A causal avalanche is one spontaneous particle with all its descendants. The count includes
    the one that starts the avalanche, so it is 1 more than the paper's γ E[L], and near 1 when
    time scales separate.

    Examples
    --------
    >>> round(causal_avalanches(Model(r=0.13125, gamma=0.86)), 2)
    18.03
    """
    with np.errstate(over="ignore"):
        return plain(np.exp(_minus_log_empty(model)))


def avalanche_spikes_pmf(model: Model, n: ArrayLike) -> Real:
    """Probability that an avalanche has exactly n spikes.

    One pass gives every size up to the largest, so ask for them in one call. The cost grows
    faster than the largest n: about 0.1 s at 10⁴, and some seconds at 10⁵.

    Parameters
    ----------
    model
        The process.
    n
        Number of spikes, from 0 (which has probability 0) to 10⁶.

    Examples
    --------
    >>> avalanche_spikes_pmf(Model(r=0.1, gamma=0.6), [1, 10, 100]).round(4)
    array([0.3438, 0.0108, 0.001 ])
    """
    sizes = whole_numbers("n", n)
    largest = int(sizes.max(initial=0))
    if largest > _MOST_SPIKES:
        raise ValueError(
            f"n = {largest} would take too long. Ask for at most {_MOST_SPIKES} spikes."
        )
    gamma, p2 = np.broadcast_arrays(model.gamma_over_s, model.p2)
    table = _first_returns(gamma.ravel(), p2.ravel(), largest)
    return plain(table[sizes, np.arange(gamma.size).reshape(gamma.shape)])


def _mean_and_excess(model: Model) -> tuple[Real, Real]:
    return model.gamma / model.r, model.branching_rate / model.r


def _minus_log_empty(model: Model) -> Floats:
    """−log P(N = 0), which is k log(1 + b/r) in a form that allows b = 0."""
    mean, excess = _mean_and_excess(model)
    return mean * log1p_over(excess)


def _first_returns(gamma_over_s: Floats, p2: Floats, largest: int) -> Floats:
    """Row c: the chance that N, from 1, first reaches 0 at event 2c − 1. A column per model.

    N is odd after every second event, so the walk takes two events at a time over N = 2i + 1.
    """
    states = np.arange(1, 2 * (largest // 2) + 5)[:, None]
    up = (p2 * states + gamma_over_s) / (states + gamma_over_s)
    down = (1 - p2) * states / (states + gamma_over_s)
    rise = up[0::2] * up[1::2]
    fall = down[2::2] * down[1:-1:2]
    stay = up[0::2] * down[1::2]
    stay[1:] += down[2::2] * up[1:-1:2]

    table = np.zeros((largest + 1, len(p2)))
    weights = np.ones((1, len(p2)))
    for size in range(1, largest + 1):
        table[size] = weights[0] * down[0]
        width = len(weights)
        moved = np.zeros((width + 1, len(p2)))
        moved[1:] = weights * rise[:width]
        moved[:-1] += weights * stay[:width]
        moved[:-2] += weights[1:] * fall[: width - 1]
        # Drop the states too high to return in time, and those about to underflow.
        width = min(width + 1, largest - size)
        while width and moved[width - 1].max(initial=0) < _NEGLIGIBLE:
            width -= 1
        if not width:
            break
        weights = moved[:width]
    return table
