"""The simulator beside two others. Each gives N on the same grid of 2,000 times."""

import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import Result, at_most, faster, require_agreement, seconds
from pbnb import Model, simulate
from pbnb._basics.numbers import Floats
from pbnb.simulation import simulate_trajectory

MODEL = Model(r=0.1, gamma=0.6)
START = 6


def _by_pbnb(grid: Floats) -> Floats:
    return simulate_trajectory(MODEL, duration=grid[-1], start=START, seed=1).at(grid)


def _gillespy2(grid: Floats) -> Callable[[], Floats]:
    """The solver is compiled here, outside the timed call."""
    import gillespy2

    # GillesPy2 looks for its build tool on the PATH, not beside the interpreter.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    model = gillespy2.Model(name="pumped")
    model.add_species(gillespy2.Species(name="N", initial_value=START, mode="discrete"))
    for name, before, after, rate in (
        ("pump", {}, {"N": 1}, MODEL.gamma),
        ("branch", {"N": 1}, {"N": 2}, MODEL.branching_rate),
        ("die", {"N": 1}, {}, MODEL.extinction_rate),
    ):
        model.add_parameter(gillespy2.Parameter(name=f"{name}_rate", expression=rate))
        model.add_reaction(
            gillespy2.Reaction(name=name, reactants=before, products=after, rate=f"{name}_rate")
        )
    model.timespan(grid)
    solver = gillespy2.SSACSolver(model=model)
    return lambda: model.run(solver=solver, seed=1)[0]["N"]


def _birdepy(grid: Floats) -> Callable[[], Floats]:
    import birdepy

    rates = [MODEL.branching_rate, MODEL.extinction_rate, MODEL.gamma]
    return lambda: birdepy.simulate.discrete(rates, "linear-migration", START, grid, seed=1)


def results() -> Iterator[Result]:
    for peer, prepare, n_events, factor in (
        ("GillesPy2's compiled solver", _gillespy2, 1e7, 5),
        ("BirDePy", _birdepy, 1e6, 100),
    ):
        grid = np.linspace(0, n_events / (2 * MODEL.spike_rate), 2000)
        ours, theirs = partial(_by_pbnb, grid), prepare(grid)
        work = f"Simulating {n_events:,.0f} events, beside {peer}"
        mine, other = ours(), np.asarray(theirs())
        # The grid's states are independent, so their means differ by a known standard error.
        error = np.sqrt((mine.var() + other.var()) / len(grid))
        require_agreement(work, mine.mean(), other.mean(), 4 * error / other.mean())
        yield faster(work, seconds(ours), seconds(theirs, 2), factor)

    rng, n_events = np.random.default_rng(1), 10**7
    time = seconds(partial(simulate, MODEL, n_events // 2, seed=1))
    draws = seconds(lambda: (rng.random(n_events), rng.standard_exponential(n_events)))
    work = f"Simulating {n_events:,} events, beside numpy's drawing of their random numbers"
    yield at_most(work, time, draws, 3)
