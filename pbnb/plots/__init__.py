"""Figures: the shared style, the moment-ratio map, and a fit at a glance."""

from collections.abc import Sequence

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pbnb._basics.numbers import Floats
from pbnb.coupling import expected_pair_curve, pair_curve
from pbnb.coupling._pairs import unit_codes
from pbnb.fitting import Fit
from pbnb.model import Model
from pbnb.plots import _style
from pbnb.ratio_map import lower_boundary, ratios, upper_boundary
from pbnb.spike_statistics import isi_sf

__all__ = ["draw_map", "plot_fit", "use_style"]

_BLUE, _RED, _GREEN = _style.COLOURS[:3]


def use_style() -> None:
    """Give all later figures the book's style."""
    mpl.rcParams.update(_style.settings())


def draw_map(
    ax: Axes | None = None,
    *,
    x_range: tuple[float, float] = (0.1, 1e7),
    y_range: tuple[float, float] = (0.1, 1e5),
    r_over_s: Sequence[float] = (0.001, 0.01, 0.1, 0.5),
    gamma_over_s: Sequence[float] = (0.1, 0.3, 1.0),
) -> Axes:
    """Draw the moment-ratio map on logarithmic axes, ready for points to be added.

    Parameters
    ----------
    ax
        Where to draw. By default, a new figure.
    x_range, y_range
        The limits of X and Y.
    r_over_s, gamma_over_s
        The values that get a labelled line: solid green for r/s, dashed blue for γ/s.
        What lies outside the model's region is grey.

    Examples
    --------
    >>> ax = draw_map()
    >>> point = ax.plot(*ratios(Model(r=0.1, gamma=0.6)), "o")
    >>> plt.close(ax.figure)
    """
    if ax is None:
        ax = plt.subplots(figsize=(6.4, 4.8))[1]
    if not (0 < x_range[0] < x_range[1] and 0 < y_range[0] < y_range[1]):
        raise ValueError("x_range and y_range must each be (low, high) with 0 < low < high.")
    ax.set(xscale="log", yscale="log", xlim=x_range, ylim=y_range)
    ax.set(xlabel="X (third-moment ratio)", ylabel="Y (fourth-moment ratio)")
    ax.minorticks_off()
    X = np.union1d(np.geomspace(*x_range, 200), 21 - np.geomspace(1e-9, 15, 80))
    lower, upper = lower_boundary(X), np.minimum(upper_boundary(X), 10 * y_range[1])
    for boundary, edge in ((lower, y_range[0] / 10), (upper, 10 * y_range[1])):
        ax.fill_between(X, boundary, edge, color="0.92", linewidth=0, zorder=0)
        ax.plot(X, boundary, color="0.25", linewidth=1.4, zorder=1)
    pumps, distances = np.geomspace(1e-4, 300, 120), np.geomspace(1e-9, 0.9999, 160)
    for value in r_over_s:
        line = np.array(ratios(Model(value, pumps)))
        _level_line(ax, line, f"r/s = {value:g}", _GREEN, "-", "left")
    for value in gamma_over_s:
        line = np.array(ratios(Model(distances, value)))
        _level_line(ax, line, f"γ/s = {value:g}", _BLUE, "--", "right")
    return ax


def _level_line(ax: Axes, line: Floats, label: str, colour: str, style: str, side: str) -> None:
    """Draw a line, and label it at the first of its points that leaves room for the text."""
    ax.plot(*line, color=colour, linestyle=style, linewidth=1, zorder=1)
    low, high = np.log([ax.get_xlim(), ax.get_ylim()]).T[:, :, None]
    x, y = (np.log(np.maximum(line, 1e-300)) - low) / (high - low)
    left, right = (0.0, 0.86) if side == "left" else (0.18, 0.98)
    room = np.flatnonzero((x > left) & (x < right) & (y > 0.06) & (y < 0.95))
    if room.size:
        ax.annotate(
            label,
            tuple(line[:, room[0]]),
            xytext=(3, -3) if side == "left" else (-3, 0),
            textcoords="offset points",
            ha=side,
            va="top" if side == "left" else "bottom",
            color=colour,
            fontsize=10,
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
            zorder=1.5,
        ).set_in_layout(False)


def plot_fit(fit: Fit) -> Figure:
    """Plot a fit: its place on the map, the interval density, the residuals and the pair curve.

    Only a fit with a model has residuals, and not one by pairs. The pair curve needs unit labels,
    unless the fit is by pairs.

    Examples
    --------
    >>> import pbnb
    >>> spikes = pbnb.simulate(Model(r=0.2, gamma=0.6), n_spikes=5000, seed=1)
    >>> figure = plot_fit(pbnb.fit(spikes))
    >>> len(figure.axes)
    3
    >>> plt.close(figure)
    """
    panels = [_draw_place, _draw_density]
    if fit.model is not None and fit.method != "pairs":
        panels.append(_draw_residuals)
    if fit.method == "pairs" or unit_codes(fit.spikes) is not None:
        panels.insert(0 if fit.method == "pairs" else len(panels), _draw_pairs)
    heights = [4 if draw is _draw_place else 3 for draw in panels]
    with mpl.rc_context(_style.settings()):
        figure, axes = plt.subplots(
            len(heights), figsize=(6.4, 0.9 * sum(heights)), height_ratios=heights
        )
        for draw, ax in zip(panels, axes, strict=True):
            draw(ax, fit)
    return figure


def _draw_pairs(ax: Axes, fit: Fit) -> None:
    curve = pair_curve(fit.spikes)
    ax.axhline(0, color="0.6", linewidth=1)
    ax.errorbar(curve.lags, curve.values, curve.errors, fmt="o", color=_RED, label="spikes")
    if fit.model is not None:
        lags = np.geomspace(curve.lags[0], curve.lags[-1], 200)
        label = f"model, 1/r = {fit.model.relaxation_time:.3g} s"
        ax.plot(lags, expected_pair_curve(fit.model, lags), color=_BLUE, label=label)
    ax.set(xscale="log", xlabel="lag (s)", ylabel="excess of pairs\n(0 is chance)")
    ax.minorticks_off()
    ax.legend(loc="best")
    which = "all pairs" if unit_codes(fit.spikes) is None else "different units"
    ax.set_title(f"Pair curve ({which})")


def _draw_place(ax: Axes, fit: Fit) -> None:
    errors = {"xerr": fit.standard_error("X"), "yerr": fit.standard_error("Y")}
    if min(fit.X, fit.Y) > 0:
        x_range = (min(0.1, fit.X / 5), max(3e5, 50 * fit.X))
        y_range = (min(0.1, fit.Y / 5), max(1e4, 10 * fit.Y))
        # Only the lines that reach the lower boundary in view; the others' labels would collide.
        levels = [r for r in (1e-4, 0.001, 0.01, 0.1, 0.5) if 1.5 / r**2 < x_range[1] / 5]
        draw_map(ax, x_range=x_range, y_range=y_range, r_over_s=levels)
    else:
        # Logarithmic axes have no place for this point.
        reach = 1.5 * max(abs(fit.X) + errors["xerr"], abs(fit.Y) + errors["yerr"], 0.1)
        X = np.linspace(0, reach, 100)
        top = np.minimum(upper_boundary(X), reach)
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach), facecolor="0.92")
        ax.set(xlabel="X (third-moment ratio)", ylabel="Y (fourth-moment ratio)")
        ax.fill_between(X, lower_boundary(X), top, facecolor="white", edgecolor="0.25")
        ax.plot(0, 0, "k+", markersize=9, label="Poisson process")
    ax.errorbar(fit.X, fit.Y, **errors, fmt="o", color=_RED, label="spikes ± 1 s.e.")  # type: ignore[arg-type]
    if fit.method != "moments" and fit.model is not None and min(fit.X, fit.Y) > 0:
        ax.plot(*ratios(fit.model), "ks", fillstyle="none", label=f"fit by {fit.method}")
    ax.legend(loc="lower right")
    ax.set_title("Place on the map (grey: outside the model)")


def _draw_density(ax: Axes, fit: Fit) -> None:
    intervals = fit.spikes.intervals
    positive = intervals[intervals > 0]
    shortest = max(np.quantile(positive, 0.001), 1e-5 * fit.mean_isi)
    edges = np.geomspace(shortest / 2, positive.max() * 1.01, 36)
    # Intervals from a sampling clock are multiples of its tick; edges between them avoid a comb.
    tick = positive.min()
    if tick > 1e-6 * fit.mean_isi and np.ptp((positive[:999] / tick + 0.5) % 1) < 0.1:
        edges = (np.unique(np.ceil(edges / tick - 0.5)) + 0.5) * tick
    counts, widths = np.histogram(intervals, edges)[0], np.diff(edges)
    centres, scale = np.sqrt(edges[1:] * edges[:-1]), len(intervals) * widths
    seen = counts > 0
    density, error = (counts / scale)[seen], (np.sqrt(counts) / scale)[seen]
    ax.errorbar(centres[seen], density, error, fmt="o", color=_RED, markersize=4, label="spikes")
    model = fit.model or Model(r=1, gamma=1 / fit.mean_isi)
    label = "model" if fit.model else "Poisson process"
    ax.plot(centres, -np.diff(isi_sf(model, edges)) / widths, color=_BLUE, label=label)
    ax.set(xscale="log", yscale="log", xlabel="interval (s)", ylabel="density (per second)")
    ax.set_ylim(density.min() / 10, density.max() * 10)
    ax.minorticks_off()
    ax.legend(loc="lower left")
    ax.set_title(f"Intervals ({np.mean(intervals < edges[0]):.1%} are shorter than shown)")


def _draw_residuals(ax: Axes, fit: Fit) -> None:
    residuals = fit.residuals()
    uniform = np.sort(-np.expm1(-residuals.values))
    levels = np.linspace(0, 1, 501)
    excess = np.searchsorted(uniform, levels) / len(uniform) - levels
    band = 1.358 / np.sqrt(len(uniform))
    ax.axhspan(-band, band, color=_BLUE, alpha=0.2, linewidth=0, label="95% band of a true model")
    ax.plot(levels, excess, color=_RED)
    reach = 1.5 * max(band, residuals.ks_distance)
    ax.set(xlim=(0, 1), ylim=(-reach, reach), ylabel="observed − expected\nshare below")
    ax.set_xlabel("quantile of the rescaled interval (short → long)")
    ax.legend(loc="best")
    ax.set_title(
        f"Residuals: KS distance {residuals.ks_distance:.3f}, "
        f"serial correlation {residuals.serial_correlation:.3f}"
    )
