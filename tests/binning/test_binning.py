"""Binning against integer arithmetic and mrestimator; its closed forms against simulation."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pbnb import Model, Spikes, simulate
from pbnb.binning import (
    count_covariance,
    count_spikes,
    expected_avalanche,
    expected_regression,
    find_avalanches,
    regress,
)

MODEL = Model(r=4.0, gamma=18.0, s=30.0)
BATCHES = 40


@pytest.fixture(scope="module")
def trains():
    return [simulate(MODEL, duration=300, seed=seed) for seed in range(BATCHES)]


def assert_within_error(samples, expected):
    samples = np.asarray(samples)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    assert np.all(error < 0.03 * np.abs(expected)), "too noisy to be a test"
    assert np.all(np.abs(samples.mean(axis=0) - expected) < 4 * error)


def from_counts(rows, gap=7):
    """A train with one epoch per row, and that row as its counts in bins of one second."""
    starts = np.cumsum([0] + [len(row) + gap for row in rows[:-1]])
    parts = list(zip(starts, rows, strict=True))
    times = [start + 0.5 + np.repeat(np.arange(len(row)), row) for start, row in parts]
    return Spikes(np.concatenate(times), epochs=[(start, start + len(row)) for start, row in parts])


@st.composite
def clocked_trains(draw):
    """Sample numbers in epochs, with a bin of a whole number of samples."""
    rate = draw(st.sampled_from([1000, 12_500, 20_000, 25_000, 30_000, 24_414.0625]))
    width = draw(st.integers(1, 12))
    now = draw(st.sampled_from([0, -500, 10**6, 10**11]))
    epochs = []
    for _ in range(draw(st.integers(1, 3))):
        length = draw(st.integers(width, 150))
        offsets = draw(st.lists(st.integers(0, length), min_size=0 if epochs else 1, max_size=25))
        epochs.append((now, now + length, now + np.sort(np.array(offsets, dtype=np.int64))))
        now += length + draw(st.integers(1, 20))
    spikes = Spikes(
        np.concatenate([samples for *_, samples in epochs]) / rate,
        epochs=np.array([epoch[:2] for epoch in epochs]) / rate,
    )
    return spikes, epochs, width, rate


properties = settings(derandomize=True, deadline=None, max_examples=150)


@properties
@given(clocked_trains())
def test_counts_equal_integer_arithmetic(case):
    spikes, epochs, width, rate = case
    edges, values, rest = [], [], 0
    for start, stop, samples in epochs:
        for edge in range(start, stop - width + 1, width):
            edges.append(edge)
            values.append(np.sum((samples >= edge) & (samples < edge + width)))
        rest += (stop - start) % width
    counts = count_spikes(spikes, width / rate)
    assert counts.values.tolist() == values
    assert counts.spikes_left_out == len(spikes) - sum(values)
    assert counts.times * rate == pytest.approx(edges, abs=1e-3, rel=0)
    assert counts.seconds_left_out * rate == pytest.approx(rest, abs=1e-3)


@properties
@given(clocked_trains(), st.sampled_from(["attached", "grid"]))
def test_avalanches_equal_the_runs_of_an_activity_drawn_tick_by_tick(case, bins):
    spikes, epochs, width, rate = case
    complete, cut = [], []
    for start, stop, samples in epochs:
        opens = samples if bins == "attached" else samples - (samples - start) % width
        active = sorted({tick for left in opens for tick in range(left, left + width)})
        for _, run in itertools.groupby(enumerate(active), lambda pair: pair[1] - pair[0]):
            ticks = [tick for _, tick in run]
            left, right = ticks[0], ticks[-1] + 1
            seen = left - width >= start and right + width * (bins == "grid") <= stop
            n_spikes = np.sum((samples >= left) & (samples < right))
            (complete if seen else cut).append((left, right - left, n_spikes))
    found = find_avalanches(spikes, width / rate, bins=bins)
    rows = np.column_stack([found.start * rate, found.duration * rate, found.n_spikes])
    np.testing.assert_allclose(rows, np.reshape(complete, (-1, 3)), atol=1e-3, rtol=0)
    assert found.avalanches_left_out == len(cut)
    assert found.spikes_left_out == sum(row[2] for row in cut)
    assert found.n_spikes.sum() + found.spikes_left_out == len(spikes)


@pytest.mark.parametrize("days", [0, 1, 365])
@pytest.mark.parametrize("to_seconds", [lambda n: n / 30_000, lambda n: n * (1 / 30_000)])
def test_spikes_on_edges_fall_in_the_right_bin_however_late(days, to_seconds):
    edges = days * 86_400 * 30_000 + 30 * np.arange(20_000)
    times = to_seconds(np.sort(np.concatenate([edges, edges + 29])))
    counts = count_spikes(times, 0.001)
    assert counts.values.tolist() == [2] * 19_999
    assert counts.spikes_left_out == 2
    # Intervals of exactly one bin do not end an avalanche; one sample more does.
    assert find_avalanches(to_seconds(edges), 0.001).avalanches_left_out == 1
    assert len(find_avalanches(to_seconds(edges), 29 / 30_000)) == 19_998


def test_plain_floor_fails_on_the_same_edges():
    edges = 30 * np.arange(20_000)
    assert np.mean(np.floor(edges / 30_000 / 0.001) != edges // 30) > 0.1


def test_a_train_without_epochs_is_binned_at_multiples_of_the_width():
    counts = count_spikes([-0.3, 0.1, 0.2, 1.1], 0.5)
    assert counts.times.tolist() == [-0.5, 0.0, 0.5]
    assert counts.values.tolist() == [1, 2, 0]
    assert (counts.spikes_left_out, counts.seconds_left_out) == (1, pytest.approx(0.1))


@pytest.mark.parametrize("bins", ["attached", "grid"])
def test_no_avalanche_spans_a_gap_shorter_than_the_bin(bins):
    times = [4.8, 5.2]
    whole = find_avalanches(Spikes(times, epochs=[(0, 10)]), 1.0, bins=bins)
    split = find_avalanches(Spikes(times, epochs=[(0, 4.9), (5.1, 10)]), 1.0, bins=bins)
    assert whole.n_spikes.tolist() == [2]
    assert (len(split), split.avalanches_left_out, split.spikes_left_out) == (0, 2, 2)


@pytest.mark.parametrize("bins", ["attached", "grid"])
def test_avalanches_take_memory_by_the_spike_not_by_the_bin(bins):
    spikes = Spikes(np.arange(10_000) * 100.0)  # 10¹² bins of a microsecond
    tracemalloc.start()
    found = find_avalanches(spikes, 1e-6, bins=bins)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(found) == 9_998
    assert peak < 20 * spikes.times.nbytes


def test_regression_pairs_stay_within_their_epoch():
    rng = np.random.default_rng(1)
    rows = [rng.poisson(mean, size) for mean, size in [(1, 40), (9, 3), (2, 1), (5, 25)]]
    counts = count_spikes(from_counts(rows), 1.0)
    lines = [
        np.polyfit(
            np.concatenate([row[:-lag] for row in rows]),
            np.concatenate([row[lag:] for row in rows]),
            1,
        )
        for lag in range(1, 7)
    ]
    assert regress(counts, steps=6).slopes == pytest.approx([line[0] for line in lines], rel=1e-10)
    assert (regress(counts).m, regress(counts).h) == pytest.approx(lines[0], rel=1e-10)


@pytest.mark.filterwarnings("ignore:overflow", "ignore:Covariance")  # the peer's bad starts
@pytest.mark.parametrize(("bin_width", "steps", "n_epochs"), [(0.004, 300, 1), (0.05, 20, 5)])
def test_multistep_regression_agrees_with_mrestimator(trains, bin_width, steps, n_epochs):
    mrestimator = pytest.importorskip("mrestimator")
    rows = [count_spikes(train, bin_width).values for train in trains[:n_epochs]]
    milliseconds = 1000 * bin_width  # mrestimator's starting values assume this unit
    slopes = mrestimator.coefficients(
        np.array(rows), steps=(1, steps), dt=milliseconds, method="stationarymean", numboot=0
    )
    theirs = mrestimator.fit(slopes, fitfunc="exponential")
    ours = regress(count_spikes(from_counts(rows), 1.0), steps=steps)
    assert ours.slopes == pytest.approx(slopes.coefficients, abs=1e-11)
    # Their optimiser stops at a relative change of 1e-8 in the squared error.
    assert ours.relaxation_time * milliseconds == pytest.approx(theirs.tau, rel=1e-4)
    assert 1 - ours.m == pytest.approx(1 - theirs.mre, rel=1e-4)


def test_regression_recovers_a_discrete_branching_process():
    rng = np.random.default_rng(2)
    activity = np.full((5200, BATCHES), 10)
    for step in range(1, len(activity)):
        activity[step] = rng.poisson(0.8 * activity[step - 1] + 2)
    counts = [count_spikes(from_counts([row]), 1.0) for row in activity[200:].T]
    for steps in (1, 10):
        fits = [regress(one, steps=steps) for one in counts]
        assert_within_error([(fit.m, fit.h) for fit in fits], [0.8, 2])


def test_growth_and_alternation_have_no_finite_relaxation_time():
    growing = count_spikes(from_counts([np.round(50 * 1.1 ** np.arange(50)).astype(int)]), 1.0)
    assert regress(growing, steps=5).m == pytest.approx(1.1, rel=1e-3)
    assert regress(growing, steps=5).relaxation_time == np.inf
    pulses = count_spikes(from_counts([np.tile([5, 0, 0, 0], 50)]), 1.0)
    assert regress(pulses).m < 0
    assert regress(pulses, steps=3).m == 0
    assert regress(pulses).relaxation_time == 0


@pytest.mark.parametrize("bins", ["attached", "grid"])
@pytest.mark.parametrize("bin_width", [0.002, 1 / MODEL.spike_rate, 0.04])
def test_expected_avalanche_agrees_with_simulation(trains, bins, bin_width):
    found = [find_avalanches(train, bin_width, bins=bins) for train in trains]
    means = [(one.duration.mean(), one.area.mean(), one.n_spikes.mean()) for one in found]
    assert_within_error(means, expected_avalanche(MODEL, bin_width, bins=bins))


@pytest.mark.parametrize("bin_width", [0.005, 0.1])
def test_covariance_and_regression_agree_with_simulation(trains, bin_width):
    counts = [count_spikes(train, bin_width) for train in trains]
    excess = [one.values - MODEL.spike_rate * bin_width for one in counts]
    products = [[np.mean(x[lag:] * x[: len(x) - lag]) for lag in (0, 1, 3)] for x in excess]
    assert_within_error(products, count_covariance(MODEL, bin_width, [0, 1, 3]))
    for steps in (1, round(0.5 / bin_width)):
        expected = expected_regression(MODEL, bin_width, steps=steps)
        fits = [regress(one, steps=steps) for one in counts]
        assert_within_error(
            [(1 - fit.m, fit.h, fit.slopes[steps // 3]) for fit in fits],
            (1 - expected.m, expected.h, expected.slopes[steps // 3]),
        )


@pytest.mark.parametrize("x", [1e-9, 1e-3, 1.0, 2000.0])
def test_covariance_keeps_its_digits_in_narrow_and_wide_bins(x):
    import mpmath

    model = Model(r=1e-6, gamma=0.5)
    with mpmath.workdps(50):
        y, scale = mpmath.mpf(x), model.spike_rate**2 / model.k / model.r**2
        variance = model.spike_rate * y / model.r + 2 * scale * (y - 1 + mpmath.exp(-y))
        neighbour = scale * (2 * mpmath.sinh(y / 2)) ** 2 * mpmath.exp(-y)
    expected = [float(variance), float(neighbour)]
    assert count_covariance(model, x / model.r, [0, 1]) == pytest.approx(expected, rel=1e-12)


def test_poisson_limit():
    poisson, empty = Model(r=1.0, gamma=2.0), np.exp(-2.0 * 0.7)
    assert expected_avalanche(poisson, 0.7).n_spikes == pytest.approx(1 / empty)
    assert expected_avalanche(poisson, 0.7, bins="grid").duration == pytest.approx(0.7 / empty)
    assert count_covariance(poisson, 0.7, [0, 1]).tolist() == [1.4, 0]
    for steps in (1, 5):
        regression = expected_regression(poisson, 0.7, steps=steps)
        assert (regression.m, regression.h) == (0, 1.4)


def test_bins_of_one_lifetime_err_either_way():
    models = Model(r=np.array([0.1, 0.2, 0.04]), gamma=np.array([0.6, 1.5, 2.5]))
    true = ((models.extinction_rate / models.r) ** models.k - 1) / models.gamma
    binned = expected_avalanche(models, 1 / models.extinction_rate).duration
    assert binned / true == pytest.approx([0.92, 1.05, 1.57], abs=0.005)


def test_closed_forms_broadcast_and_reach_endless_avalanches():
    models, widths = Model(r=np.array([[0.1], [0.5]]), gamma=0.6), np.array([0.5, 1.0, 2.0])
    many = expected_regression(models, widths, steps=4)
    one = expected_regression(Model(r=0.5, gamma=0.6), 2.0, steps=4)
    assert many.slopes.shape == (2, 3, 4)
    assert many.slopes[1, 2] == pytest.approx(one.slopes)
    assert many.relaxation_time == pytest.approx(np.array([[10] * 3, [2] * 3]))
    for bins in ("attached", "grid"):
        assert expected_avalanche(models, widths, bins=bins).area.shape == (2, 3)
        assert expected_avalanche(MODEL, 1e4, bins=bins) == (np.inf,) * 3


@pytest.mark.parametrize("width", [0, -1.0, np.nan, np.inf])
def test_impossible_widths_are_refused(width):
    for function in (count_spikes, find_avalanches):
        with pytest.raises(ValueError, match="bin_width must be"):
            function([0.0, 5.0], width)
    with pytest.raises(ValueError, match="bin_width must be"):
        expected_avalanche(MODEL, [1.0, width])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: count_spikes([0.0, 3600.0], 1e-6), ValueError, "3,600,000,000 bins"),
        (lambda: count_spikes([0.0, 2.0], 4), ValueError, "No whole bin"),
        (lambda: count_spikes([0.0, 2.0], [1, 2]), TypeError, "one number"),
        (lambda: count_spikes([], 1.0), ValueError, "spikes"),
        (lambda: find_avalanches([0.0, 1e6], 1e-12), ValueError, "too narrow"),
        (lambda: find_avalanches([0.0, 2.0], 1, bins="fixed"), ValueError, '"attached" or "grid"'),
        (lambda: regress([1, 2, 3]), TypeError, "count_spikes"),
        (lambda: regress(count_spikes([0.0, 9.0], 1), steps=8), ValueError, "fewer steps"),
        (lambda: regress(count_spikes([0.0, 9.0], 1), steps=0), ValueError, "from 1 up"),
        (lambda: regress(count_spikes(np.arange(9.0), 1)), ValueError, "do not vary"),
    ],
)
def test_bad_requests_name_their_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()
