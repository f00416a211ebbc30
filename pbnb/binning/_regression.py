"""Regression of binned counts on their past: the estimate of m that most labs use."""

from dataclasses import dataclass

import numpy as np

from pbnb._basics.numbers import Floats, Real, plain, whole_numbers
from pbnb.binning._grid import Counts


@dataclass(frozen=True, eq=False)
class Regression:
    """The discrete-time branching process that a regression sees, one generation per bin.

    Attributes
    ----------
    m
        Spikes in the next bin per spike in this one. It depends on the bin width, and is not
        the model's m = 1 − r/s.
    h
        Spikes per bin that are put down to input from outside.
    slopes
        The slope of a later count against the present one, at lags of 1, 2, … bins.
    bin_width
        In seconds.

    Examples
    --------
    >>> from pbnb import Model
    >>> from pbnb.binning import expected_regression
    >>> regression = expected_regression(Model(r=0.1, gamma=0.6), 2.0, steps=20)
    >>> round(regression.m, 4), round(regression.relaxation_time, 4)
    (0.8187, 10.0)
    """

    m: Real
    h: Real
    slopes: Floats
    bin_width: Real

    @property
    def relaxation_time(self) -> Real:
        """−bin_width / ln m in seconds. It is 0 for m ≤ 0 (no memory), inf for m ≥ 1 (no decay)."""
        with np.errstate(divide="ignore"):
            return plain(self.bin_width / np.abs(np.log(np.clip(self.m, 0, 1))))


def regress(counts: Counts, *, steps: int = 1) -> Regression:
    """Estimate m and h from binned counts, by one-step or multistep regression.

    With one step, m and h are the slope and intercept of each count against the one before.
    With more, b mˡ is fitted to the slopes at lags l = 1 … ``steps`` by least squares, with
    b ≥ 0, and h is the input that keeps the mean count steady at that m. If no such curve fits
    better than zero, m is 0. This is mrestimator's ``stationarymean`` method with its plain
    exponential. Epochs are pooled, and no pair of bins spans the gap between two of them.

    Parameters
    ----------
    counts
        From :func:`count_spikes`.
    steps
        The longest lag, in bins. For a multistep estimate, cover a few relaxation times.

    Returns
    -------
    Regression

    Examples
    --------
    >>> import pbnb
    >>> spikes = pbnb.simulate(pbnb.Model(r=0.1, gamma=0.6), n_spikes=10**6, seed=1)
    >>> counts = pbnb.binning.count_spikes(spikes, 1.0)
    >>> round(regress(counts).m, 1), round(regress(counts, steps=20).m, 1)
    (0.7, 0.9)
    """
    if not isinstance(counts, Counts):
        raise TypeError(
            f"regress takes the result of count_spikes(spikes, bin_width), not a "
            f"{type(counts).__name__}: it has to know the bin width and the epochs."
        )
    slopes, mean_now, mean_next = _slopes(counts, checked_steps(steps))
    m = float(slopes[0]) if steps == 1 else _decay_per_step(slopes)
    return Regression(m, mean_next - m * mean_now, slopes, counts.bin_width)


def checked_steps(steps: int) -> int:
    """One whole number of bins, from 1 up."""
    if np.ndim(steps):
        raise TypeError(f"steps must be one number, the longest lag in bins, not {steps!r}.")
    return int(whole_numbers("steps", steps, 1))


def _slopes(counts: Counts, steps: int) -> tuple[Floats, float, float]:
    """The least-squares slope at each lag, and the two means of the pairs at lag 1."""
    from scipy.signal import correlate

    if np.maximum(counts.bins_per_epoch - steps, 0).sum() < 2:
        raise ValueError(
            f"A lag of {steps} bins leaves fewer than two pairs: the longest epoch has "
            f"{counts.bins_per_epoch.max()} bins. Use fewer steps or a narrower bin."
        )
    # Centring keeps the sums small. A whole number keeps all but the FFT's products exact.
    centre = round(float(counts.values.mean()))
    sums = np.zeros((5, steps))
    for values in np.split(counts.values, np.cumsum(counts.bins_per_epoch)[:-1]):
        reach = min(steps, len(values) - 1)
        if reach < 1:
            continue
        x = values - float(centre)
        head, tail = x[:reach], x[: -reach - 1 : -1]
        sums[:, :reach] += (
            len(x) - np.arange(1, reach + 1),
            x.sum() - np.cumsum(tail),
            x.sum() - np.cumsum(head),
            x @ x - np.cumsum(tail**2),
            correlate(np.append(x[1:], np.zeros(reach)), x, mode="valid"),
        )
    now, later, square, product = sums[1:] / sums[0]
    variance = square - now**2
    if not np.all(variance > 0):
        raise ValueError(
            "The counts do not vary from bin to bin, so they have no slope. "
            "Use another bin width, fewer steps or a longer recording."
        )
    return (product - now * later) / variance, centre + float(now[0]), centre + float(later[0])


def _decay_per_step(slopes: Floats) -> float:
    """The m of the least-squares fit of b mˡ. For each m the best b is a projection."""
    from scipy.optimize import brentq

    lags = np.arange(len(slopes))

    def curve(rate: float) -> Floats:
        values = np.exp(-rate * lags - max(0.0, -rate * lags[-1]))
        return values / np.linalg.norm(values)

    def gradient(rate: float) -> float:
        unit = curve(rate)
        return float((lags * unit) @ (slopes - unit * (unit @ slopes)))

    # Noisy slopes have several local optima, so scan first. Negative rates mean m > 1.
    rates = np.geomspace(0.01 / len(slopes), 30, 80)
    rates = np.concatenate([-rates[::-1], rates])
    projections = [curve(rate) @ slopes for rate in rates]
    best = int(np.argmax(projections))
    if projections[best] <= 0:
        return 0.0
    low, high = rates[max(best - 1, 0)], rates[min(best + 1, len(rates) - 1)]
    bracketed = gradient(low) < 0 < gradient(high)
    return float(np.exp(-(brentq(gradient, low, high, xtol=1e-15) if bracketed else rates[best])))
