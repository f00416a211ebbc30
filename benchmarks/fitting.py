"""The fits, beside mrestimator and against the number of spikes."""

import io
import math
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr
from functools import partial

import numpy as np

from benchmarks.timing import (
    Result,
    at_most,
    faster,
    require_agreement,
    seconds,
    seconds_in_turns,
    under,
)
from pbnb import Model, Spikes, fit, simulate
from pbnb._basics.numbers import Floats
from tools.studies.peers import quiet_mrestimator

MODEL = Model(r=25, gamma=150, s=250)
BIN_WIDTH = 0.004
STEPS = 100
TRIALS = 20


def _by_pbnb(spikes: Floats | Spikes, intervals: bool, method: str = "moments") -> float:
    result = fit(spikes, method)
    if intervals:
        result.confidence_interval("relaxation_time")
    return result.model.relaxation_time if result.model else math.nan


def _by_mrestimator(times: Floats, intervals: bool) -> float:
    import mrestimator

    quiet_mrestimator()
    counts = np.bincount((times / BIN_WIDTH).astype(np.int64))
    trials = counts[: len(counts) // TRIALS * TRIALS].reshape(TRIALS, -1)
    resamples = 100 if intervals else 0
    # Its growing starting curves overflow, and one of its progress bars cannot be turned off.
    with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
        slopes = mrestimator.coefficients(
            trials, "stationarymean", (1, STEPS), dt=1000 * BIN_WIDTH, numboot=resamples
        )
        return mrestimator.fit(slopes, fitfunc="exponential", numboot=resamples).tau / 1000


def _peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _pairs(times: Floats) -> Iterator[Result]:
    units = np.random.default_rng(1).integers(60, size=len(times))
    small, large = (
        partial(_by_pbnb, Spikes(times[:n], units=units[:n]), True, "pairs") for n in (10**6, 10**7)
    )
    theirs = partial(_by_mrestimator, times[: 10**6], True)
    work = "Pair fit of 1e6 spikes with intervals, beside mrestimator"
    require_agreement(work, small(), theirs(), 0.2)
    our_time, their_time, large_time = seconds_in_turns(small, theirs, large)
    yield faster(work, our_time, their_time, 1)
    yield at_most("Pair fit of 1e7 spikes, beside 1e6", large_time, our_time, 12)
    most, least = (_peak_bytes(call) / 1e6 for call in (large, small))
    measured = f"{most:.0f} MB against {least:.0f} MB"
    yield Result("Peak extra memory of those two", measured, "at most 12×", most <= 12 * least)


def results() -> Iterator[Result]:
    many = simulate(MODEL, 10**7, seed=1).times
    million = many[: 10**6].copy()
    for intervals, factor in ((False, 20), (True, 5)):
        work = f"Moment fit of 1e6 spikes{' with intervals' * intervals}, beside mrestimator"
        ours, theirs = (partial(run, million, intervals) for run in (_by_pbnb, _by_mrestimator))
        require_agreement(work, ours(), theirs(), 0.2)  # two estimators, each with its own error
        our_time, their_time = seconds_in_turns(ours, theirs)
        yield faster(work, our_time, their_time, factor)

    large, small = (seconds(partial(fit, times), 9) for times in (many, million))
    yield at_most("Moment fit of 1e7 spikes, beside 1e6", large, small, 12)
    copies = _peak_bytes(lambda: fit(many).to_dict()) / many.nbytes
    work = "Peak extra memory of that fit, with intervals and checks"
    yield Result(work, f"{copies:.1f}× the array", "at most 4×", copies <= 4)

    yield from _pairs(many)

    fits = {n: partial(fit, many[:n], "likelihood", progress=False) for n in (20_000, 10**5, 10**6)}
    times = dict(zip(fits, seconds_in_turns(*fits.values(), rounds=2), strict=True))
    yield under("Likelihood fit of 2e4 spikes", times[20_000], 2)
    yield under("Likelihood fit of 1e5 spikes", times[100_000], 5)
    yield at_most("Likelihood fit of 1e6 spikes, beside 1e5", times[10**6], times[10**5], 12)
