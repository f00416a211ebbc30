"""Where the pair curve falls by more than chance allows."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.numbers import Floats
from pbnb.coupling._pairs import Pairs

# What fades within 2 ms can be cross-talk between electrodes. A step's middle is at β ≈ r/2.
FASTEST_RELAXATION = 512.0
_FEWEST_REPEATS = 8
# In standard errors. The blocks' own error is noisy, so it takes more of them to be sure.
_BY_BLOCKS, _BY_CHANCE = 7.0, 4.0
_SHUFFLES, _MOST_SHUFFLES = 6, 30


class Step(NamedTuple):
    rate: float  # β in its middle
    height: float


def _steps(curves: Floats) -> Floats:
    """The fall over two octaves of lag."""
    return curves[..., 2:] - curves[..., :-2]


class Evidence:
    """The tests of one pair curve. Shuffles are costly, so they are made only when in doubt."""

    def __init__(self, pairs: Pairs) -> None:
        self.pairs = pairs
        self._rng = np.random.default_rng(0)  # The same spikes always get the same verdict.
        self._shuffles: list[tuple[Floats, Floats]] = []

    @cached_property
    def largest_step(self) -> Step | None:
        """The largest clear step, or None if there is none."""
        pairs = self.pairs
        middles, noise = pairs.rates[1:-3], pairs.counting_errors[2:]
        # A step must lead down from an excess of pairs, and not into a deficit.
        heights = np.minimum(_steps(pairs.curve), pairs.curve[2:])
        possible = (middles <= FASTEST_RELAXATION / 2) & (
            middles * pairs.duration >= _FEWEST_REPEATS
        )
        possible &= heights > 2 * noise / np.sqrt(np.maximum(1 + heights, 1))
        own_errors = np.maximum(np.linalg.norm(_steps(pairs.block_pulls), axis=0), noise / 2)
        for i in np.argsort(3 * noise - heights):
            sure = heights[i] > _BY_BLOCKS * own_errors[i]
            if possible[i] and (sure or self._beat_chance(heights * possible, _steps)[i]):
                return Step(float(middles[i]), float(heights[i]))
        return None

    @cached_property
    def shares_anything(self) -> bool:
        """Whether there is a step, or an excess too slow to show one."""
        if self.largest_step is not None:
            return True
        excess = self.pairs.curve * (self.pairs.rates[:-2] <= FASTEST_RELAXATION)
        return bool(self._beat_chance(excess, np.asarray).any())

    def _beat_chance(self, found: Floats, measure: Callable[[Floats], Floats]) -> NDArray[np.bool_]:
        """Which values of a measure of the curve lie far beyond those of shuffled spikes."""
        for count in (_SHUFFLES, _MOST_SHUFFLES):
            while len(self._shuffles) < count:
                shuffled = self.pairs.shuffled(self._rng)
                self._shuffles.append((shuffled.curve, shuffled.block_pulls))
            curves, pulls = (measure(np.array(each)) for each in zip(*self._shuffles, strict=True))
            variances = np.maximum((pulls**2).sum(axis=1).mean(axis=0), (curves**2).mean(axis=0))
            scores = found / np.sqrt(np.maximum(variances, 1e-24))
            # Chance meetings of rare bursts have a long tail, which takes more shuffles to see.
            if not _BY_CHANCE < scores.max() < 5 * _BY_CHANCE:
                break
        return scores > _BY_CHANCE
