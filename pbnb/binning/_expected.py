"""What the model expects of binned spikes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pbnb._basics.numbers import Floats, Real, plain, whole_numbers
from pbnb._formulas import log_silence
from pbnb.binning._avalanches import Bins, is_attached
from pbnb.binning._regression import Regression, checked_steps
from pbnb.model import Model
from pbnb.spike_statistics import isi_sf


class AvalancheMeans(NamedTuple):
    """The means of the attributes of :class:`Avalanches` with the same names.

    Examples
    --------
    >>> means = expected_avalanche(Model(r=0.1, gamma=0.6), 2.0)
    >>> means.area == 2.0 * means.n_spikes
    True
    """

    duration: Real
    """In seconds."""
    area: Real
    """In particle-seconds."""
    n_spikes: Real
    """The number of spikes."""


def expected_avalanche(
    model: Model, bin_width: ArrayLike, *, bins: Bins = "attached"
) -> AvalancheMeans:
    """The mean avalanche that :func:`find_avalanches` finds in an endless train of the model.

    If ν avalanches end per second, each has on average λ/ν spikes and lasts (1 − V(Δ))/ν. Here
    λ is the spike rate, Δ the bin width, and V(Δ) the chance that a bin is empty.

    Parameters
    ----------
    model
        The process that makes the spikes.
    bin_width
        In seconds. It broadcasts with the model's parameters.
    bins
        ``"attached"`` for the sliding bin, or ``"grid"``.

    Returns
    -------
    AvalancheMeans
        Duration, area and number of spikes. They are inf if avalanches practically never end.

    Examples
    --------
    >>> model = Model(r=0.1, gamma=0.6)
    >>> expected_avalanche(model, [0.3, 1.8]).n_spikes.round(1).tolist()
    [3.6, 47.5]
    """
    width = _widths(bin_width)
    log_v = log_silence(model.r_over_s, model.gamma_over_s, model.s * width)
    if is_attached(bins):
        # Each interval that is longer than the bin ends an avalanche: ν = λ S(Δ).
        ends_per_second = model.spike_rate * isi_sf(model, width)
    else:
        # One ends where an empty bin follows one with spikes: ν = (V(Δ) − V(2Δ))/Δ.
        log_v2 = log_silence(model.r_over_s, model.gamma_over_s, 2 * model.s * width)
        ends_per_bin = -np.exp(log_v) * np.expm1(log_v2 - log_v)
        ends_per_second = ends_per_bin / width
    busy_share = -np.expm1(log_v)  # 1 − V(Δ)
    with np.errstate(divide="ignore", over="ignore"):
        n_spikes = np.divide(model.spike_rate, ends_per_second)
        duration = busy_share / ends_per_second
        area = n_spikes * width
    return AvalancheMeans(duration=plain(duration), area=plain(area), n_spikes=plain(n_spikes))


def count_covariance(model: Model, bin_width: ArrayLike, lag: ArrayLike) -> Real:
    """Covariance of the spike counts in two bins of a grid. At lag 0 it is the variance.

    With the bin width Δ and x = rΔ, the variance is λΔ + 2λ² (x − 1 + e^(−x))/(k r²), where λΔ is
    the counting noise. At a lag of l bins the covariance is λ² (1 − e^(−x))² e^(−(l − 1)x)/(k r²).

    Parameters
    ----------
    model
        The process that makes the spikes.
    bin_width
        In seconds.
    lag
        In bins, from 0 up. Model, width and lag broadcast.

    Examples
    --------
    >>> count_covariance(Model(r=0.1, gamma=0.6), 1.0, [0, 1, 2]).round(3).tolist()
    [11.202, 7.396, 6.693]
    """
    from scipy.special import hyp1f1

    width, lag = _widths(bin_width), whole_numbers("lag", lag)
    x = model.r * width
    mean_count = model.spike_rate * width
    excess_pairs = mean_count**2 / model.k
    # ₁F₁(1; 3; −x) = 2 (x − 1 + e^(−x))/x², without that form's cancellation in narrow bins.
    variance = mean_count + excess_pairs * hyp1f1(1, 3, -x)
    of_neighbours = excess_pairs * (np.expm1(-x) / x) ** 2
    bins_between = np.maximum(lag - 1, 0)
    covariance = of_neighbours * np.exp(-x * bins_between)
    return plain(np.where(lag == 0, variance, covariance))


def expected_regression(model: Model, bin_width: ArrayLike, *, steps: int = 1) -> Regression:
    """What :func:`regress` finds in an endless train of the model.

    Any number of steps from 2 up gives m = e^(−r bin_width), which says nothing about s. The
    Poisson process has no correlation to follow, and gives m = 0.

    Parameters
    ----------
    model
        The process that makes the spikes.
    bin_width
        In seconds. It broadcasts with the model's parameters.
    steps
        The longest lag, in bins.

    Returns
    -------
    Regression
        Its slopes have the lag as their last axis.

    Examples
    --------
    >>> model = Model(r=0.1, gamma=0.6)  # its true m is 0.9
    >>> expected_regression(model, [0.3, 1.0, 3.0]).m.round(2).tolist()
    [0.42, 0.66, 0.72]
    """
    width, steps = _widths(bin_width), checked_steps(steps)
    variance = count_covariance(model, width, lag=0)
    first_slope = np.asarray(count_covariance(model, width, lag=1) / variance)
    decay_per_bin = np.where(first_slope > 0, np.exp(-model.r * width), 0.0)
    m = first_slope if steps == 1 else decay_per_bin
    return Regression(
        m=plain(m),
        h=plain(model.spike_rate * width * (1 - m)),
        slopes=first_slope[..., None] * decay_per_bin[..., None] ** np.arange(steps),
        bin_width=plain(width),
    )


def _widths(bin_width: ArrayLike) -> Floats:
    width = np.asarray(bin_width, dtype=float)
    valid = (width > 0) & np.isfinite(width)
    if not valid.all():
        raise ValueError(
            f"bin_width must be a finite number of seconds above 0, not {width[~valid].flat[0]:g}."
        )
    return width
