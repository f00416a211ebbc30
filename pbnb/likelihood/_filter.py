"""The forward recursion behind the likelihood.

The state j counts the particles whose next event is a branching. Its weights are held in a gauge
where a spike moves j up, nowhere or down with weights k + j, k + 2j and j, and where weight j
counts x^j = (p₂/p₀)^j towards the total. They span more than float64's range, so only the ratios
of neighbours are stored. No low state is ever dropped.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.compiling import compiled
from pbnb._basics.numbers import Floats
from pbnb.model import Model

_MOST_STATES = 50_000_000
_NOTHING = np.empty(0)
_compiled = compiled(fastmath={"contract"})


class TooManyStatesError(ValueError):
    """The model and the spikes together need more states than memory allows."""


class Steps(NamedTuple):
    """What the filter knows from the past alone."""

    rescaled: Floats  # the integrated spike rate over each interval
    rate: Floats  # the spike rate at the end of each interval
    activity: Floats  # E[N] at each time asked for


def _gauge(model: Model) -> tuple[float, float, float]:
    """p₂, k and x. A vanishing p₂ stands in for 0, which gives the Poisson limit to round-off."""
    p2 = max(model.p2, 1e-30)
    return p2, model.gamma / (model.s * p2), p2 / (1 - p2)


def log_density(model: Model, times: Floats, widening: float, rough: bool = False) -> float:
    """Log-density of the intervals of one epoch, given its first spike.

    ``rough`` keeps fewer states: enough to compare models that are far apart.
    """
    p2, k, x = _gauge(model)
    decay, tops = _plan(model, times, times[0], widening, causal=False, rough=rough)
    gain = _forward(decay, tops, k, x, _NOTHING, _NOTHING, _NOTHING, _NOTHING, _NOTHING)
    # 1 − x² = (r/s)/p₀², which keeps its digits near criticality; log1p does near Poisson.
    empty = math.log1p(-x * x) if x < 0.5 else math.log(model.r_over_s / (1 - p2) ** 2)
    return (
        gain
        + k * empty
        + len(times) * math.log(model.gamma * (1 - p2))
        - model.gamma * (times[-1] - times[0])
        - math.log(model.spike_rate)
    )


def steps(
    model: Model, times: Floats, widening: float, origin: float, queries: Floats = _NOTHING
) -> Steps:
    """Filter one epoch, observed from ``origin`` on. ``queries`` are sorted times."""
    p2, k, x = _gauge(model)
    decay, tops = _plan(model, times, origin, widening, causal=True)
    seen = np.searchsorted(times, queries, side="right")
    # Each query needs the silence since the last spike; the kernel turns that into E[j].
    answers = np.exp(-model.s * (queries - np.concatenate([[origin], times])[seen]))
    shed, mean_state, after = np.empty((3, len(times)))
    _forward(decay, tops, k, x, shed, mean_state, after, seen.astype(float), answers)
    rescaled = model.gamma * np.diff(times) + (after[:-1] - shed[1:])
    return Steps(rescaled, model.gamma + model.s * mean_state[1:], answers / p2)


def _plan(
    model: Model, times: Floats, origin: float, widening: float, causal: bool, rough: bool = False
) -> tuple[Floats, NDArray[np.int32]]:
    """e^(−st) for the silence before each spike, and the highest state to keep around each."""
    _, k, x = _gauge(model)
    decay = _exponents(times, origin, model.s)
    np.exp(decay, out=decay)
    # The steady state's long tail survives until the silences add up to about 1/s.
    if causal:
        elapsed, seen = np.concatenate([[0.0], times - origin]), np.arange(len(times) + 1)
    else:
        elapsed, seen = times[-1:] - origin, np.array([len(times)])
    left = x * x * np.exp(-model.s * elapsed)
    tail = (k + seen + 9 * np.sqrt(k + seen) + 36) * left / np.maximum(1 - left, 1e-16)
    deviations, extra = (4.0, 5.0) if rough else (7.0, 15.0)
    tops = _envelope(decay, tail + extra, k, x, deviations, widening, causal)
    if (needed := tops.max()) > _MOST_STATES:
        raise TooManyStatesError(
            f"At r/s = {model.r_over_s:.3g} and s = {model.s:.3g} per second these spikes need "
            f"over {needed:.1g} states, and the limit is {_MOST_STATES:.0g}. "
            "Use a larger r/s or s, and check that the times are in seconds."
        )
    return decay, tops


@_compiled
def _exponents(times: Floats, origin: float, s: float) -> Floats:
    found = np.empty(len(times))
    found[:1] = -s * (times[:1] - origin)
    for i in range(1, len(times)):
        found[i] = -s * (times[i] - times[i - 1])
    return found


@_compiled
def _envelope(
    decay: Floats,
    tail: Floats,
    k: float,
    x: float,
    deviations: float,
    widening: float,
    causal: bool,
) -> NDArray[np.int32]:
    """A generous range for j, from the number of spikes within about 1/s on either side."""
    n = len(decay)
    coming, recent = np.empty(n + 1, np.float32), np.empty(n + 1, np.float32)
    ahead = behind = coming[n] = recent[0] = 0.0
    for i in range(n):  # both ways in one loop, since each step must wait for the one before
        coming[n - 1 - i] = ahead = decay[n - 1 - i] * (ahead + 1)
        recent[i + 1] = behind = decay[i] * behind + 1
    # The ends of the epoch act as mirrors: the spikes next to them count on both sides.
    mirrored = x * x * ahead
    _add_fading(coming[::-1], decay[::-1], x * x * (behind + mirrored * _product(decay)))
    _add_fading(recent, decay, x * x * coming[0])
    # With single precision and nothing carried along, the processor does eight spikes at once.
    one, quarter_k, margin, width = np.array([1, k / 4, deviations, widening], np.float32)
    tops = np.empty(n + 1, np.int32)
    for i in range(n + 1):
        near = np.sqrt(recent[i] * (coming[i] + one))
        near = max(near, recent[i]) if causal else near
        typical = near * near / (near + quarter_k)
        top = typical + margin * np.sqrt(typical) + np.float32(tail[i if causal else 0])
        tops[i] = np.int32(min(width * top, np.float32(2e9)))
    return tops


@_compiled
def _product(decay: Floats) -> float:
    product = 1.0
    for each in decay:
        if (product := product * each) < 1e-20:
            return 0.0
    return product


@_compiled
def _add_fading(values: NDArray[np.float32], decay: Floats, extra: float) -> None:
    for i in range(len(decay)):
        values[i] += extra
        if (extra := extra * decay[i]) < 1e-9:
            return
    values[-1] += extra


@_compiled
def _total(ratio: Floats, top: int, x: float) -> tuple[float, float]:
    """log Σ weight_j x^j relative to weight_0, and the mean of j under those terms."""
    term, first, rest, moment, scale = 1.0, 1.0, 0.0, 0.0, 0.0
    for j in range(1, top + 1):
        term *= ratio[j] * x
        rest += term
        moment += j * term
        if term > 1e200:
            term, first, rest, moment = term / 1e200, first / 1e200, rest / 1e200, moment / 1e200
            scale += math.log(1e200)
        elif term < 1e-200:
            break
    return scale + math.log(first + rest), moment / (first + rest)


@_compiled
def _forward(
    decay: Floats,
    tops: NDArray[np.int32],
    k: float,
    x: float,
    shed: Floats,
    mean_state: Floats,
    after: Floats,
    seen: Floats,
    answers: Floats,
) -> float:
    """Run the recursion; return the log of the final total, less the factors that j = 0 has alone.

    If ``shed`` is not empty, record before each spike the log total (``shed``) and E[j], and
    after it the log total. ``answers[q]`` is replaced by E[j] after ``seen[q]`` spikes.
    """
    size = tops.max() + 3
    ratio, fresh, grown = np.zeros(size), np.zeros(size), np.zeros(size)
    state = np.arange(size).astype(np.float64)
    top = int(tops[0])
    for j in range(1, top + 1):
        ratio[j] = x * (k + (j - 1)) / j
    gain, product, query = 0.0, 1.0, 0
    for i in range(len(decay) + 1):
        while query < len(seen) and seen[query] == i:
            answers[query] = _total(ratio, top, x * answers[query])[1]
            query += 1
        if i == len(decay):
            break
        fade = decay[i]
        if len(shed):
            shed[i], mean_state[i] = _total(ratio, top, x * fade)
        ratio[top + 1] = ratio[top + 2] = 0.0
        top = min(top + 1, int(tops[i + 1]))
        # grown[j] is the new weight j over the old weight j − 1 (over the old weight 0, for j = 0).
        grown[0] = k + fade * ratio[1]
        for j in range(top):
            n = state[j]
            stay_or_fall = (k + 2 * n + 2) + (n + 2) * fade * ratio[j + 2]
            grown[j + 1] = (k + n) + fade * ratio[j + 1] * stay_or_fall
        for j in range(top):
            fresh[j + 1] = fade * ratio[j] * grown[j + 1] / grown[j]
        fresh[1] = grown[1] / grown[0]
        ratio, fresh = fresh, ratio
        product *= grown[0] / k
        if product > 1e100:
            gain, product = gain + math.log(product), 1.0
        if len(shed):
            after[i] = _total(ratio, top, x)[0]
    return gain + math.log(product) + _total(ratio, top, x)[0]
