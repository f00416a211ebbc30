"""The pair curve of a recording, with what its errors and its null need."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.numbers import Floats
from pbnb.coupling._sums import decayed_sums
from pbnb.spikes import Spikes
from pbnb.spikes._train import coded_labels, segments

N_BLOCKS, _N_CELLS = 32, 256
# A window weighs a lag t by 2e^(−βt) − 3e^(−2βt) + e^(−4βt). That is the density of three
# exponential waits in a row, so it is positive and starts flat at 0, and its mean is 7/(4β).
MEAN_LAG = 7 / 4
_FASTEST = 2048.0  # β per second; the lags that are faster show electrodes, not neurons
_MOST_WINDOWS = 30
_MOST_LENGTHS = 32


def windowed(sums: Floats) -> Floats:
    """From sums at β, 2β, 4β, … along the last axis to sums under each window."""
    return 2 * sums[..., :-2] - 3 * sums[..., 1:-1] + sums[..., 2:]


@dataclass(frozen=True, eq=False)
class Pairs:
    """Spikes on a clock that runs only during the epochs, and their pairs from different units.

    Arrays over the windows run from the slowest to the fastest.
    """

    clock: Floats
    units: NDArray[Any] | None  # None if every pair counts
    lengths: Floats  # of the epochs
    epoch_starts: NDArray[np.intp]  # the index of the first spike of each epoch but the first
    rates: Floats  # β in octaves, two more than there are windows

    @classmethod
    def of(cls, spikes: Spikes) -> "Pairs":
        clock, epochs = observed_clock(spikes)
        lengths = epochs[:, 1] - epochs[:, 0]
        starts = np.searchsorted(spikes.times, epochs[1:, 0])
        return cls(clock, unit_codes(spikes), lengths, starts, _rates(clock, lengths))

    def shuffled(self, rng: np.random.Generator) -> "Pairs":
        """What chance could give: each unit shifted or, with no units, spikes at random times."""
        if self.units is None:
            clock, units = np.sort(rng.uniform(0, self.duration, len(self.clock))), None
        else:
            clock = shifted(self.clock, self.units, self.duration, rng)
            order = np.argsort(clock)
            clock, units = clock[order], self.units[order]
        starts = np.searchsorted(clock, np.cumsum(self.lengths)[:-1])
        return replace(self, clock=clock, units=units, epoch_starts=starts)

    @property
    def duration(self) -> float:
        return float(self.lengths.sum())

    @property
    def lags(self) -> Floats:
        return MEAN_LAG / self.rates[:-2]

    @cached_property
    def curve(self) -> Floats:
        """Pairs under each window over those that chance gives, less 1."""
        return self._block_sums.sum(axis=0) / self.chance - 1

    @cached_property
    def block_pulls(self) -> Floats:
        """How far each block of time (rows) pulls the curve. Their squares add up to its variance.

        A pair is filed under its later spike. So the pairs that a busy block makes by chance with
        the blocks after it are moved back to it.
        """
        shares = np.bincount(self._cells, self._partners, _N_CELLS) / self._partners.sum()
        # From the middle of each cell to each edge of a block: the share of a window that passes.
        cells = np.arange(0, _N_CELLS + 1, _N_CELLS // N_BLOCKS)[:, None] - np.arange(_N_CELLS)
        lags = (np.arange(_N_CELLS + 1) - 0.5).clip(0)[:, None] * self.duration / _N_CELLS
        passed = windowed(-np.expm1(-lags * self.rates) / self.rates)[cells.clip(0)]
        passed /= passed[-1].mean(axis=0)
        # A further spike starts pairs, and raises the number that chance is taken to give.
        per_spike = passed[-1] - 2 * (1 + self.curve)
        own = (shares - 1 / _N_CELLS)[:, None] * per_spike
        excess = self._block_sums / self.chance - np.diff(shares @ passed, axis=0)
        excess += own.reshape(N_BLOCKS, -1, len(self.lags)).sum(axis=1)
        return (excess - excess.mean(axis=0)) * math.sqrt(N_BLOCKS / (N_BLOCKS - 1))

    @property
    def errors(self) -> Floats:
        return np.linalg.norm(self.block_pulls, axis=0)

    @cached_property
    def block_pulls_on_rate(self) -> Floats:
        """The same for the logarithm of the spike rate."""
        shares = np.bincount(self._blocks, minlength=N_BLOCKS) / len(self.clock)
        return (shares - 1 / N_BLOCKS) * math.sqrt(N_BLOCKS / (N_BLOCKS - 1))

    @cached_property
    def counting_errors(self) -> Floats:
        """The curve's error if its pairs were independent. The true one is seldom smaller."""
        # A window's weight has the integral 3/4 and its square 7/40, both over β.
        return np.sqrt(7 / 30 * np.maximum(1 + self.curve, 1) / self.chance)

    @cached_property
    def own_pairs(self) -> tuple[Floats, Floats]:
        """Pairs within a unit under each window, and as many as chance gives."""
        own_share = len(self.clock) * (len(self.clock) - 1.0) / self._partners.sum() - 1
        return self._own_sums.sum(axis=0), own_share * self.chance

    def response(self, r: Floats) -> Floats:
        """The curve that c(t) = e^(−rt) would give in these epochs, a row for each r."""
        lengths = np.sort(self.lengths)
        groups = np.array_split(lengths, min(len(lengths), _MOST_LENGTHS))
        typical, counts = np.array([(group.mean(), len(group)) for group in groups]).T
        room = _room(self.rates + np.append(r, 0)[:, None], typical) @ counts
        return windowed(room[:-1]) / windowed(room[-1])

    @cached_property
    def _partners(self) -> Floats:
        """With how many other spikes each spike makes a pair that counts."""
        n_spikes = float(len(self.clock))
        if self.units is None:
            return np.full(len(self.clock), n_spikes - 1)
        return (n_spikes - np.bincount(self.units))[self.units]

    @cached_property
    def chance(self) -> Floats:
        room = _room(self.rates, self.lengths).sum(axis=-1)
        return self._partners.sum() / self.duration**2 * windowed(room)

    @cached_property
    def _cells(self) -> NDArray[np.uint8]:
        return np.minimum(self.clock * (_N_CELLS / self.duration), _N_CELLS - 1).astype(np.uint8)

    @cached_property
    def _blocks(self) -> NDArray[np.uint8]:
        return self._cells // (_N_CELLS // N_BLOCKS)

    @cached_property
    def _epoch_of(self) -> NDArray[np.int64]:
        counts = np.diff(self.epoch_starts, prepend=0, append=len(self.clock))
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def _block_sums(self) -> Floats:
        return self._sums(self.clock, self._blocks, self._epoch_of) - self._own_sums

    @cached_property
    def _own_sums(self) -> Floats:
        if self.units is None:
            return np.zeros((N_BLOCKS, len(self.lags)))
        order = np.argsort(self.units, kind="stable")
        trains = self._epoch_of + len(self.lengths) * self.units.astype(np.int64)
        return self._sums(self.clock[order], self._blocks[order], trains[order])

    def _sums(self, clock: Floats, blocks: NDArray[np.uint8], trains: NDArray[np.int64]) -> Floats:
        """By block, over the pairs within each train. The spikes come train after train."""
        gaps = np.diff(clock, prepend=-np.inf)
        gaps[1:][trains[1:] != trains[:-1]] = np.inf
        starts = np.flatnonzero(np.append(True, blocks[1:] != blocks[:-1]))
        found = decayed_sums(gaps, starts, self.rates[0], len(self.rates))
        by_rate = [np.bincount(blocks[starts], each, N_BLOCKS) for each in found.T]
        return windowed(np.column_stack(by_rate))


def observed_clock(spikes: Spikes) -> tuple[Floats, Floats]:
    """The observed time that has passed at each spike, and the epochs in which it passes."""
    if len(spikes) < 2 or spikes.times[0] == spikes.times[-1]:
        raise ValueError("Pairs need spikes at two times or more. Choose more units or more time.")
    epochs = spikes.times[None, [0, -1]] if spikes.epochs is None else spikes.epochs
    ends = np.cumsum(epochs[:, 1] - epochs[:, 0])
    counts = [len(train) for train in segments(spikes)]
    return spikes.times - np.repeat(epochs[:, 1] - ends, counts), epochs


def unit_codes(spikes: Spikes) -> NDArray[Any] | None:
    """A small number for the unit of each spike, or None unless there are two units or more."""
    labels = coded_labels(spikes)
    units = labels.get("units") or labels.get("groups")
    if units is None or not len(spikes):
        return None
    if len(labels) == 2 and np.ptp(labels["groups"].codes):  # units may be numbered in each group
        units = units.within(labels["groups"])
    return units.codes if np.ptp(units.codes) else None


def shifted(clock: Floats, units: NDArray[Any], span: float, rng: np.random.Generator) -> Floats:
    """Each unit moved by its own random time, round the end."""
    return (clock + rng.uniform(0, span, int(units.max()) + 1)[units]) % span


def _room(rates: Floats, lengths: Floats) -> Floats:
    """∫ (T − t) e^(−βt) dt over an epoch of each length T, along a new last axis."""
    x = rates[..., None] * lengths
    return (x + np.expm1(-x)) / rates[..., None] ** 2


def _rates(clock: Floats, lengths: Floats) -> Floats:
    """Powers of two, from a quarter of the recording down to what its spikes can resolve."""
    duration = lengths.sum()
    slowest = math.ceil(math.log2(max(4 / duration, duration / (lengths @ lengths))))
    gaps = np.diff(clock)
    tick = gaps.min(where=gaps > 1e-9 * duration / len(clock), initial=duration)
    # Faster windows would hold under ten pairs by chance, or see the ticks of a coarse clock.
    fastest = min(_FASTEST, len(clock) ** 2 / duration / 10, 0.5 / tick)
    count = np.clip(math.floor(math.log2(fastest)) - slowest + 1, 4, _MOST_WINDOWS)
    return 2.0 ** (slowest + np.arange(count + 2))
