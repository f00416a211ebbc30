"""Avalanches of a spike train: the runs of activity that time bins create."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.numbers import Floats
from pbnb.binning._grid import Stretch, checked_width, stretches
from pbnb.readers._door import as_spikes

Bins: TypeAlias = Literal["attached", "grid"]


@dataclass(frozen=True, eq=False)
class Avalanches:
    """The complete avalanches of a train, as :func:`find_avalanches` returns them.

    Attributes
    ----------
    start
        The time at which each avalanche's first bin begins, in seconds.
    duration
        Seconds from there to the end of its last bin.
    n_spikes
        Its number of spikes.
    bin_width
        In seconds.
    avalanches_left_out
        Avalanches that an end of the recording, or of an epoch, may have cut.
    spikes_left_out
        The spikes in those. With ``n_spikes`` they add up to the whole train.

    Examples
    --------
    >>> avalanches = find_avalanches([0.0, 2.0, 2.25, 5.0, 9.0], 0.5)
    >>> len(avalanches), avalanches.start, avalanches.area
    (2, array([2., 5.]), array([1. , 0.5]))
    """

    start: Floats
    duration: Floats
    n_spikes: NDArray[np.int64]
    bin_width: float
    avalanches_left_out: int
    spikes_left_out: int

    def __len__(self) -> int:
        return len(self.start)

    @property
    def area(self) -> Floats:
        """∫N dt in particle-seconds, a bin width per spike. The paper calls it size."""
        return self.n_spikes.astype(float) * self.bin_width


class _Runs(NamedTuple):
    start: Floats
    duration: Floats
    n_spikes: NDArray[np.int64]
    complete: NDArray[np.bool_]


def find_avalanches(spikes: Any, bin_width: float, *, bins: Bins = "attached") -> Avalanches:
    """Group the spikes into avalanches, in memory proportional to the number of spikes.

    An avalanche is complete if the silence that delimits it was observed on both sides. One that
    an end of the recording or of an epoch may have cut is left out and counted, so none spans a
    gap between epochs. A train with no epochs is taken to run from its first spike to its last,
    and so loses its first and last avalanche.

    Parameters
    ----------
    spikes
        A :class:`pbnb.Spikes`, or spike times in seconds.
    bin_width
        In seconds.
    bins
        ``"attached"`` starts a bin at each spike, as the paper does: an interval longer than
        ``bin_width`` ends the avalanche, and one equal to it within rounding does not.
        ``"grid"`` uses the bins of :func:`count_spikes`: an empty bin ends the avalanche.

    Returns
    -------
    Avalanches

    Examples
    --------
    >>> times = [0.0, 3.1, 3.2, 4.9, 8.0]
    >>> find_avalanches(times, 1.0).n_spikes
    array([2, 1])
    >>> on_grid = find_avalanches(times, 1.0, bins="grid")
    >>> on_grid.n_spikes, on_grid.avalanches_left_out
    (array([3]), 2)
    """
    train, bin_width = as_spikes(spikes), checked_width(bin_width)
    find = _attached if is_attached(bins) else _on_grid
    parts = [find(epoch, bin_width) for epoch in stretches(train, bin_width)]
    start, duration, n_spikes, complete = map(np.concatenate, zip(*parts, strict=True))
    return Avalanches(
        start=start[complete],
        duration=duration[complete],
        n_spikes=n_spikes[complete],
        bin_width=bin_width,
        avalanches_left_out=int(np.sum(~complete)),
        spikes_left_out=int(n_spikes[~complete].sum()),
    )


def is_attached(bins: Bins) -> bool:
    """Whether the option asks for attached bins, refusing any value but the two known."""
    if bins not in ("attached", "grid"):
        raise ValueError(f'bins must be "attached" or "grid", not {bins!r}.')
    return bins == "attached"


def _first_and_last(places: NDArray[Any], longest_step: float) -> tuple[NDArray[np.int64], ...]:
    """Indices of the two ends of each run of sorted places that no longer step interrupts."""
    if not len(places):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    breaks = np.flatnonzero(np.diff(places) > longest_step)
    return np.append(0, breaks + 1), np.append(breaks, len(places) - 1)


def _attached(epoch: Stretch, bin_width: float) -> _Runs:
    first, last = _first_and_last(epoch.times, bin_width + epoch.slack)
    start, end = epoch.times[first], epoch.times[last] + bin_width
    complete = (start - bin_width >= epoch.start - epoch.slack) & (end <= epoch.stop + epoch.slack)
    return _Runs(start, end - start, last - first + 1, complete)


def _on_grid(epoch: Stretch, bin_width: float) -> _Runs:
    bins = epoch.bin_of(epoch.times, bin_width)
    first, last = _first_and_last(bins, 1)
    first_bin, end_bin = epoch.whole_bins(bin_width)
    return _Runs(
        start=epoch.origin + bins[first] * bin_width,
        duration=(bins[last] - bins[first] + 1) * bin_width,
        n_spikes=last - first + 1,
        complete=(bins[first] > first_bin) & (bins[last] + 1 < end_bin),
    )
