"""Intervals when the model is wrong: the whole process runs at a speed that wanders."""

from functools import partial

import numpy as np

from pbnb import simulate
from pbnb._basics.numbers import Floats
from pbnb.fitting._likelihood import LikelihoodEstimate
from tools.studies import N_SPIKES, POINTS, Job, Row

RUNS = 100
MODEL = POINTS[3]
_SPIKES_PER_SPELL = 200


def train(spread: float, rng: np.random.Generator) -> Floats:
    """Each spell is stretched in time by a log-normal factor, whose logarithm has this spread."""
    intervals = simulate(MODEL, N_SPIKES + 1, seed=rng).intervals.reshape(-1, _SPIKES_PER_SPELL)
    return np.cumsum(intervals * rng.lognormal(0, spread, (len(intervals), 1)))


def row(spread: float, run: int) -> Row:
    estimate = LikelihoodEstimate([train(spread, np.random.default_rng([4, run]))], False)
    found: Row = {"spread": spread, "run": run, "status": estimate.status}
    found["r_over_s"] = estimate.model.r_over_s if estimate.model else np.nan
    for name, trust_model in (("default", False), ("trusting", True)):
        found[f"{name}_low"], found[f"{name}_high"] = estimate.interval(
            "r_over_s", 0.95, trust_model
        )
    return found


def rows() -> list[Job]:
    return [partial(row, spread, run) for spread in (0.0, 0.7) for run in range(RUNS)]
