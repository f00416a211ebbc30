import matplotlib.pyplot as plt
import numpy as np
import pytest

from pbnb import Model, Spikes, fit, plots, simulate
from pbnb.coupling import expected_pair_curve, pair_curve
from pbnb.ratio_map import invert


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_each_level_line_holds_its_label_s_value():
    ax = plots.draw_map(r_over_s=[0.03], gamma_over_s=[0.7])
    assert [text.get_text() for text in ax.texts] == ["r/s = 0.03", "γ/s = 0.7"]
    assert invert(*ax.texts[0].xy)[0] == pytest.approx(0.03)
    assert invert(*ax.texts[1].xy)[1] == pytest.approx(0.7)


@pytest.mark.parametrize("clock", [None, 0.01])
def test_a_fit_s_plot_shows_its_point_and_a_density_on_the_model_s_line(clock):
    times = simulate(Model(0.3, 0.5), 100_000, seed=1).times
    result = fit(times if clock is None else clock * np.round(times / clock), "likelihood")
    place, density, _ = plots.plot_fit(result).axes
    assert place.containers[0][0].get_xydata().tolist() == [[result.X, result.Y]]
    (t, seen), _, (bars,) = density.containers[0][0].get_data(), *density.containers[0][1:]
    errors = np.array([np.ptp(bar[:, 1]) / 2 for bar in bars.get_segments()])
    expected = np.interp(t, *density.lines[-1].get_data())
    assert np.all(np.abs(seen - expected) < 5 * errors)


def test_a_fit_without_a_model_is_plotted_where_it_lies():
    result = fit(np.cumsum(np.random.default_rng(1).gamma(3, size=2000)))
    figure = plots.plot_fit(result)
    figure.canvas.draw()
    assert len(figure.axes) == 2
    assert figure.axes[0].get_xlim()[0] < result.X < 0


@pytest.mark.parametrize(("method", "panel"), [("moments", -1), ("pairs", 0)])
def test_labelled_spikes_show_their_pair_curve_under_the_model_s(method, panel):
    times = simulate(Model(20, 60, 200), 100_000, seed=1).times
    spikes = Spikes(times, units=np.random.default_rng(1).integers(9, size=len(times)))
    result, curve = fit(spikes, method), pair_curve(spikes)
    ax = plots.plot_fit(result).axes[panel]
    np.testing.assert_array_equal(ax.containers[0][0].get_data(), [curve.lags, curve.values])
    lags, line = ax.lines[-1].get_data()
    np.testing.assert_allclose(line, expected_pair_curve(result.model, lags))
