"""Spikes and events in the steady state: the states they enter and the intervals between them.

A spike is the creation of a particle. An event is a spike or an extinction. Only the inter-spike
interval (ISI) can be recorded. Moments too large for a float are returned as infinity.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbnb._basics.numbers import Floats, Real, log1p_over, non_negative, plain, whole_numbers
from pbnb._formulas import negative_binomial
from pbnb._formulas.silence import log_silence, quadrature
from pbnb.model import Model

__all__ = [
    "event_interval_moment",
    "event_wait_pdf",
    "isi_cv",
    "isi_moment",
    "isi_pdf",
    "isi_sf",
    "isi_skewness",
    "probability_after_event",
    "probability_after_spike",
    "silence_probability",
]


def probability_after_event(model: Model, n: ArrayLike) -> Real:
    """f(n), the probability that an event leaves ``n`` particles.

    Crowded states have more events, so they weigh more than in `pbnb.steady_state.probability`.

    Examples
    --------
    >>> probability_after_event(Model(r=0.1, gamma=0.6), [0, 1, 2]).round(4).tolist()
    [0.0094, 0.0272, 0.0423]
    """
    n = whole_numbers("n", n)
    event_rate = model.gamma + model.s * n
    return plain(_steady_probability(model, n) * event_rate / (2 * model.spike_rate))


def probability_after_spike(model: Model, n: ArrayLike) -> Real:
    """f↑(n), the probability that a spike leaves ``n`` particles, the new one included.

    Examples
    --------
    >>> probability_after_spike(Model(r=0.1, gamma=0.6), [0, 1, 2]).round(4).tolist()
    [0.0, 0.0187, 0.0358]
    """
    n = whole_numbers("n", n)
    # Steps up into n balance the extinctions out of it, which are in proportion to n.
    return plain(_steady_probability(model, n) * n * (model.r / model.gamma))


def event_interval_moment(model: Model, n: ArrayLike) -> Real:
    """E[Tₑⁿ] of the interval between successive events, in secondsⁿ, for whole n ≥ 0.

    Examples
    --------
    >>> event_interval_moment(Model(r=0.1, gamma=0.6), [1, 2]).round(6).tolist()
    [0.151515, 0.116389]
    """
    return _interval_moment(model, n, 2 * model.spike_rate, _log_no_event)


def event_wait_pdf(model: Model, t: ArrayLike) -> Real:
    """fₑ(t), the density of the wait from a random time to the next event, per second.

    This is not the density of the interval between two events: a random time tends to fall in a
    long interval.

    Examples
    --------
    >>> round(event_wait_pdf(Model(r=0.1, gamma=0.6), 0.0), 9)
    6.6
    """
    st = model.s * non_negative("t", t)
    hazard = model.gamma * (
        1 + model.s * np.exp(-st) / (model.r - model.branching_rate * np.expm1(-st))
    )
    return plain(hazard * np.exp(_log_no_event(model.r_over_s, model.gamma_over_s, st)))


def silence_probability(model: Model, t: ArrayLike) -> Real:
    """V(t), the probability that a window of ``t`` seconds holds no spike.

    Examples
    --------
    >>> round(silence_probability(Model(r=0.1, gamma=0.6), 1.0), 4)
    0.1829
    """
    st = model.s * non_negative("t", t)
    return plain(np.exp(log_silence(model.r_over_s, model.gamma_over_s, st)))


def isi_sf(model: Model, t: ArrayLike) -> Real:
    """Survival function: the probability that an interval is longer than ``t`` seconds.

    Examples
    --------
    >>> round(isi_sf(Model(r=0.1, gamma=0.6), 0.0), 12)
    1.0
    """
    hazard = model.gamma * (1 + _branching_hazard(model, t))
    return plain(silence_probability(model, t) * hazard / model.spike_rate)


def isi_pdf(model: Model, t: ArrayLike) -> Real:
    """Probability density of an interval of ``t`` seconds, per second.

    Examples
    --------
    >>> isi_pdf(Model(r=1.0, gamma=2.0), 0.0)  # the Poisson process
    2.0
    """
    extra = _branching_hazard(model, t)
    hazard = model.gamma * (1 + extra)
    hazard_decline = model.gamma * model.s * extra * (1 + model.p2 * extra)
    return plain(silence_probability(model, t) * (hazard**2 + hazard_decline) / model.spike_rate)


def isi_moment(model: Model, n: ArrayLike, *, start: ArrayLike | None = None) -> Real:
    """E[Tⁿ] of the inter-spike interval, in secondsⁿ.

    Parameters
    ----------
    model
        The process.
    n
        Order, from 0 up.
    start
        If given, the moment of the wait for the next spike from this number of particles.

    Examples
    --------
    >>> model = Model(r=0.1, gamma=0.6)
    >>> isi_moment(model, [1, 2, 3, 4]).round(5).tolist()
    [0.30303, 0.39365, 1.37373, 8.15392]
    >>> isi_moment(model, 1, start=[0, 1, 10]).round(4).tolist()
    [1.6667, 1.1979, 0.2235]
    """
    if start is None:
        return _interval_moment(model, n, model.spike_rate, log_silence)
    n, count = whole_numbers("n", n), whole_numbers("start", start)

    def log_survival(r_over_s: Floats, gamma_over_s: Floats, st: Floats) -> Floats:
        each_silent = np.log1p((1 - r_over_s) / 2 * np.expm1(-st))
        return count[..., None] * each_silent - gamma_over_s * st

    rate = model.gamma + model.branching_rate * count
    integral = _power_integral(model, np.maximum(n - 1, 0), rate, log_survival)
    return plain(np.where(n == 0, 1.0, n * integral))


def isi_cv(model: Model) -> Real:
    """Coefficient of variation c_V: the interval's standard deviation over its mean.

    Examples
    --------
    >>> round(isi_cv(Model(r=0.1, gamma=0.6)), 4)
    1.813
    """
    return plain(np.sqrt(isi_moment(model, 2) * model.spike_rate**2 - 1))


def isi_skewness(model: Model) -> Real:
    """Skewness of the interval: its third central moment over the standard deviation cubed.

    Examples
    --------
    >>> round(isi_skewness(Model(r=1.0, gamma=0.6)), 12)  # exponential intervals
    2.0
    """
    second, third = (isi_moment(model, n) * model.spike_rate**n for n in (2, 3))
    return plain((third - 3 * second + 2) / (second - 1) ** 1.5)


# The logarithm of a survival probability, as a function of r/s, γ/s and st.
_LogSurvival = Callable[[Floats, Floats, Floats], Floats]


def _steady_probability(model: Model, n: NDArray[Any]) -> Real:
    return negative_binomial.probability(model.gamma / model.r, model.branching_rate / model.r, n)


def _branching_hazard(model: Model, t: ArrayLike) -> Floats:
    """What branching adds to the spike rate after ``t`` silent seconds, in units of γ."""
    st = model.s * non_negative("t", t)
    b = model.branching_rate
    return b * np.exp(-st) / (model.r - b * model.p2 * np.expm1(-st))


def _log_no_event(r_over_s: Real, gamma_over_s: Real, st: Real) -> Floats:
    """The logarithm of the probability that a window holds neither spike nor extinction."""
    lost = -np.expm1(-st) / r_over_s
    return -gamma_over_s * (st + lost * log1p_over((1 - r_over_s) / 2 * lost))


def _interval_moment(model: Model, n: ArrayLike, rate: Real, log_empty: _LogSurvival) -> Real:
    """Moments of any stationary train's intervals, from its chance of an empty window."""
    n = whole_numbers("n", n)
    higher = n * (n - 1) / rate * _power_integral(model, np.maximum(n - 2, 0), rate, log_empty)
    return plain(np.where(n >= 2, higher, np.where(n == 1, 1 / rate, 1.0)))


def _power_integral(model: Model, power: Any, rate: Real, log_survival: _LogSurvival) -> Floats:
    """∫ t^power × survival dt, where the survival decays at first at ``rate`` and at last at γ."""
    # The nodes thin out below t = 1/rate, so that has to be the shortest time scale of all.
    rate = np.maximum(rate, model.s)
    slowness = np.max(rate / model.gamma, initial=1.0)
    u, weights = quadrature(slowness, int(power.max(initial=0)) + 2)
    r_over_s, gamma_over_s, s, rate, power = (
        np.asarray(value)[..., None]
        for value in (model.r_over_s, model.gamma_over_s, model.s, rate, power)
    )
    t = u / rate
    # In logarithms, because at high orders the power overflows where the survival underflows.
    log_terms = power * np.log(t) + log_survival(r_over_s, gamma_over_s, s * t)
    with np.errstate(over="ignore"):
        return (np.exp(log_terms) @ weights) / rate[..., 0]
