"""Exact, event-by-event simulation of the pumped branching process."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import psutil
from numpy.typing import ArrayLike, NDArray

from pbnb._basics.compiling import compiled
from pbnb._basics.numbers import Floats, whole_numbers
from pbnb._basics.units import converted
from pbnb._formulas.single import require_single
from pbnb.model import Model
from pbnb.spikes import Spikes

__all__ = ["Trajectory", "simulate", "simulate_trajectory"]

# Compiled code does not see Ctrl-C, so it returns to Python after this many stored values.
_VALUES_PER_CALL = 1 << 22
# Below this many bytes, asking the system for its free memory costs more than the run.
_SURELY_FITS = 1 << 26


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The whole path N(t) of a simulation.

    Attributes
    ----------
    times
        0, then the time of each creation or extinction, in seconds.
    states
        The number of particles from each of those times until the next.
    duration
        The end of the run, in seconds.
    """

    times: Floats
    states: NDArray[np.int64]
    duration: float

    @property
    def spikes(self) -> Spikes:
        """The creations alone, which an electrode would record."""
        return _simulated_spikes(self.times[1:][self.states[1:] > self.states[:-1]], self.duration)

    def at(self, t: ArrayLike) -> Any:
        """N(t), for times from 0 to the duration."""
        t = np.asarray(converted(t), dtype=float)
        if not np.all((t >= 0) & (t <= self.duration)):
            raise ValueError(f"t must lie in the simulated span, 0 to {self.duration:g} s.")
        return self.states[np.searchsorted(self.times, t, side="right") - 1]


def simulate(
    model: Model,
    n_spikes: int | None = None,
    *,
    duration: float | None = None,
    seed: int | np.random.Generator | None = None,
    start: int | None = None,
) -> Spikes:
    """Simulate the process exactly, and keep only its spikes.

    Parameters
    ----------
    model
        The process.
    n_spikes, duration
        When to stop: after this many spikes, or after this many seconds. Give one of them.
    seed
        The same seed gives the same spikes. A generator is used as it is.
    start
        The number of particles at time 0. By default it is drawn from the steady state.

    Examples
    --------
    >>> spikes = simulate(Model(r=0.1, gamma=0.6), n_spikes=10**6, seed=1)
    >>> round(float(spikes.intervals.mean()), 1)
    0.3
    """
    times, _, end = _run(model, n_spikes, duration, seed, start, keep_states=False)
    return _simulated_spikes(times, end)


def simulate_trajectory(
    model: Model,
    n_spikes: int | None = None,
    *,
    duration: float | None = None,
    seed: int | np.random.Generator | None = None,
    start: int | None = None,
) -> Trajectory:
    """Simulate as `simulate` does, with the same spikes for the same seed, and keep all of N(t).

    Examples
    --------
    >>> path = simulate_trajectory(Model(r=0.1, gamma=0.6), duration=50, start=3, seed=1)
    >>> int(path.at(0.0))
    3
    """
    return Trajectory(*_run(model, n_spikes, duration, seed, start, keep_states=True))


def _simulated_spikes(times: Floats, end: float) -> Spikes:
    return Spikes(times, epochs=np.array([[0.0, end]]))


def _run(
    model: Model,
    n_spikes: int | None,
    duration: float | None,
    seed: int | np.random.Generator | None,
    start: int | None,
    keep_states: bool,
) -> tuple[Floats, NDArray[np.int64], float]:
    require_single(model, "A simulation")
    wanted, end = _stopping_rule(n_spikes, converted(duration))
    rng = np.random.default_rng(seed)
    state = _steady_draw(model, rng) if start is None else int(whole_numbers("start", start))

    expected = wanted if duration is None else _expected_spikes(model, state, end)
    if keep_states:
        expected = 2 * expected + state
    bytes_each = 16 if keep_states else 8
    capacity = expected if duration is None and not keep_states else 1.1 * expected + 64
    _require_memory(capacity * bytes_each)
    times = np.empty(int(capacity))
    states = np.empty(int(capacity) if keep_states else 0, dtype=np.int64)
    filled = int(keep_states)
    times[:filled], states[:filled] = 0.0, state

    now, rates = 0.0, (model.gamma, model.branching_rate, model.s)
    while wanted > 0 and now < end:
        if filled == len(times):
            _require_memory(1.5 * filled * bytes_each)
            for array in (times, states):
                array.resize(int(1.5 * len(array)), refcheck=False)
        room = slice(filled, filled + _VALUES_PER_CALL)
        stored, now, state, wanted = _advance(
            rng, *rates, now, state, wanted, end, times[room], states[room]
        )
        filled += stored
    times.resize(filled, refcheck=False)
    states.resize(filled if keep_states else 0, refcheck=False)
    return times, states, now


def _stopping_rule(n_spikes: int | None, duration: float | None) -> tuple[int, float]:
    if n_spikes is not None and duration is None:
        return int(whole_numbers("n_spikes", n_spikes, minimum=1)), math.inf
    if duration is None or n_spikes is not None:
        raise ValueError("Say when to stop: give either n_spikes or duration, and not both.")
    if not 0 < duration < math.inf:
        raise ValueError(f"duration must be a finite number of seconds above 0, not {duration}.")
    return np.iinfo(np.int64).max, float(duration)


def _steady_draw(model: Model, rng: np.random.Generator) -> int:
    # A negative binomial number is Poisson with a gamma-distributed mean.
    mean = model.gamma / model.r
    if model.branching_rate > 0:
        mean *= rng.gamma(model.k) / model.k
    if mean > 1e18:
        raise ValueError(
            f"The steady state holds about {mean:.1g} particles, too many to count. "
            "Raise r, lower gamma, or give start=."
        )
    return int(rng.poisson(mean))


def _expected_spikes(model: Model, state: int, duration: float) -> float:
    surplus = (state - model.gamma / model.r) * -math.expm1(-model.r * duration) / model.r
    return max(model.spike_rate * duration + model.branching_rate * surplus, 0.0)


def _require_memory(n_bytes: float) -> None:
    if n_bytes > _SURELY_FITS and n_bytes > (free := psutil.virtual_memory().available):
        raise MemoryError(
            f"This simulation needs about {n_bytes / 1e9:.3g} GB, and {free / 1e9:.3g} GB are "
            "free. Ask for fewer spikes or a shorter duration."
        )


@compiled()
def _advance(
    rng: np.random.Generator,
    gamma: float,
    branching_rate: float,
    s: float,
    now: float,
    state: int,
    wanted: int,
    end: float,
    times: Floats,
    states: NDArray[np.int64],
) -> tuple[int, float, int, int]:
    """Gillespie's method, until ``times`` is full or the run is over."""
    keep_states = len(states) > 0
    stored = 0
    while wanted > 0 and stored < len(times):
        total_rate = gamma + s * state
        now += rng.standard_exponential() / total_rate
        if now > end:
            return stored, end, state, wanted
        # Arithmetic in place of an if: the outcome is a coin toss, which no processor predicts.
        spike = np.int64(rng.random() * total_rate < gamma + branching_rate * state)
        state += 2 * spike - 1  # type: ignore[assignment]
        wanted -= spike  # type: ignore[assignment]
        times[stored] = now
        if keep_states:
            states[stored] = state
        stored += 1 if keep_states else spike  # type: ignore[assignment]
    return stored, now, state, wanted
