"""Sums of e^(−β lag) over all pairs of spikes, exactly and in linear time.

With d = e^(−β gap), the pairs that end at a spike add up to R ← d (R + 1). numpy cannot run that
along a train, so it runs along many short chunks at once, and the chunks are joined afterwards.
numba could, but importing it would double the time that `pbnb fit` takes.
"""

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.numbers import Floats

# Values per pass, few enough to stay in the processor's cache.
_TILE = 1 << 18


def decayed_sums(gaps: Floats, starts: NDArray[np.intp], slowest: float, n_rates: int) -> Floats:
    """For each stretch of spikes (rows) and β = slowest × 1, 2, 4, … the pairs that end in it.

    ``gaps`` holds the time before each spike, and inf where no pair may reach further back.
    ``starts`` holds the rising index of each stretch's first spike, from 0.
    """
    sizes = np.diff(starts, append=len(gaps))
    length = int(np.clip(sizes.mean() / 2, 8, 64))
    n_chunks = -(-sizes // length)
    last = np.cumsum(n_chunks) - 1
    # Copies of a stretch's last spike fill its last chunk. Their share is taken out again below.
    copies = np.zeros(last[-1] + 1)
    copies[last] = n_chunks * length - sizes
    padded = np.insert(gaps, np.repeat(starts + sizes, copies[last].astype(int)), 0.0)
    chunks = padded.reshape(-1, length)

    step = max(_TILE // (length * n_rates), 1)
    tiles = [_scan(chunks[i : i + step].T, slowest, n_rates) for i in range(0, len(chunks), step)]
    within, tail, head, fade = np.concatenate(tiles, axis=2)
    tail -= copies
    within -= copies * tail + copies * (copies - 1) / 2
    head -= copies * fade
    within[:, 1:] += _carried(tail, fade)[:, :-1] * head[:, 1:]
    return np.add.reduceat(within, last - n_chunks + 1, axis=1).T


def _scan(gaps: Floats, slowest: float, n_rates: int) -> Floats:
    """For each chunk, a column of ``gaps``: the sum over its own pairs, the weight of its spikes
    as seen from its end, the same from the spike before it, and the decay across it."""
    decays = np.empty((n_rates, *gaps.shape))
    np.exp(-slowest * gaps, out=decays[0])
    for octave in range(1, n_rates):
        np.square(decays[octave - 1], out=decays[octave])
    within, tail, head, fade = found = np.zeros((4, n_rates, gaps.shape[1]))
    fade += 1
    for decay in decays.transpose(1, 0, 2):
        tail *= decay
        within += tail
        tail += 1
        fade *= decay
        head += fade
    return found


def _carried(tail: Floats, fade: Floats) -> Floats:
    """The weight of all spikes so far at the end of each chunk. Each round doubles the reach."""
    reach = 1
    while reach < tail.shape[1]:
        alive = np.count_nonzero(fade[:, reach:].max(axis=1) > 1e-30)  # the slow rates come first
        tail[:alive, reach:] += fade[:alive, reach:] * tail[:alive, :-reach]
        fade[:alive, reach:] *= fade[:alive, :-reach].copy()
        reach *= 2
    return tail
