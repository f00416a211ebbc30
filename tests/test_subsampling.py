"""Thinning and superposition against simulation, the master equation and mpmath."""

from dataclasses import astuple

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import pbnb
from pbnb import Model, Spikes, simulate
from pbnb.ratio_map import locate, ratios
from pbnb.spike_statistics import isi_moment
from pbnb.subsampling import superposition_ratios, thin, thin_spikes, unthin

MODEL = Model(r=0.6, gamma=1.5, s=3.0)
BATCHES = 30


def assert_within_error(samples, expected):
    samples = np.asarray(samples)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    assert np.all(error < 0.03 * np.abs(expected)), "too noisy to be a test"
    assert np.all(np.abs(samples.mean(axis=0) - expected) < 4 * error)


def moments(intervals):
    return [np.mean(intervals**n) for n in (1, 2, 3, 4)]


def log_density_of_thinned_train(model, fraction, intervals, states=120):
    """From the master equation over N, in which a missed spike is a hidden step up."""
    n = np.arange(states)
    up = np.diag(model.gamma + model.branching_rate * n[:-1], -1)
    generator = up + np.diag(model.extinction_rate * n[1:], 1)
    generator -= np.diag(generator.sum(axis=0))
    seen = fraction * up
    p = seen @ linalg.null_space(generator)[:, 0]
    p /= p.sum()
    for interval in intervals:
        p = seen @ linalg.expm((generator - seen) * interval) @ p
    return np.log(p.sum())


@pytest.mark.parametrize(("fraction", "n"), [(0.5, 100_000), (0.1, 100_000), (0.01, 600_000)])
def test_thinned_intervals_have_the_moments_of_the_thinned_model(fraction, n):
    rng = np.random.default_rng(1)
    trains = (simulate(MODEL, n_spikes=n, seed=rng) for _ in range(BATCHES))
    samples = [moments(thin_spikes(train, fraction, seed=rng).intervals) for train in trains]
    assert_within_error(samples, isi_moment(thin(MODEL, fraction), [1, 2, 3, 4]))


@pytest.mark.parametrize("fraction", [0.7, 0.1, 0.003])
def test_a_whole_thinned_train_has_the_likelihood_of_the_thinned_model(fraction):
    intervals = np.random.default_rng(2).exponential(1.0, 25) ** 2
    expected = log_density_of_thinned_train(MODEL, fraction, intervals)
    times = np.cumsum([0, *intervals])
    found = pbnb.likelihood.log_likelihood(thin(MODEL, fraction), times)
    assert found == pytest.approx(expected, rel=1e-9)


def test_a_thinned_simulation_is_as_likely_as_a_simulation_of_the_thinned_model():
    """Two-sample test of a score that depends on the order of the intervals."""
    rng, seen = np.random.default_rng(3), thin(MODEL, 0.1)

    def score(times):
        return pbnb.likelihood.log_likelihood(seen, times[:5000])

    direct = [score(simulate(seen, n_spikes=5000, seed=rng).times) for _ in range(BATCHES)]
    thinned = [
        thin_spikes(simulate(MODEL, n_spikes=60_000, seed=rng), 0.1, seed=rng).times[:5000]
        for _ in range(BATCHES)
    ]
    shuffled = [np.cumsum([0, *rng.permutation(np.diff(times))]) for times in thinned]
    scores = [score(times) for times in thinned]
    assert abs(stats.ttest_ind(direct, scores).statistic) < 4
    assert stats.ttest_rel(scores, [score(times) for times in shuffled]).statistic > 4


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


@settings(derandomize=True, deadline=None)
@given(decades(-6, -0.01), decades(-4, 2), decades(-3, 3), decades(-4, 0), decades(-2, 0))
def test_thinning_keeps_r_and_k_composes_and_is_undone(r_over_s, gamma_over_s, s, first, second):
    model = Model(r=r_over_s * s, gamma=gamma_over_s * s, s=s)
    seen = thin(model, first)
    assert (seen.r, seen.k) == pytest.approx((model.r, model.k), rel=1e-9)
    assert seen.spike_rate == pytest.approx(first * model.spike_rate, rel=1e-12)
    assert seen.r_over_s >= model.r_over_s * (1 - 1e-15)
    both = astuple(thin(model, first * second))
    assert astuple(thin(seen, second)) == pytest.approx(both, rel=1e-9)
    assert astuple(unthin(seen, first)) == pytest.approx(astuple(model), rel=1e-9)


def test_a_thinned_poisson_process_is_a_slower_one():
    assert thin(Model(r=2.0, gamma=4.0, s=2.0), 0.25) == Model(r=2.0, gamma=1.0, s=2.0)


def test_thin_broadcasts():
    seen = thin(Model(r=np.array([[0.1], [0.2]]), gamma=0.6), [1, 0.5, 0.1])
    assert seen.r_over_s.shape == (2, 3)
    assert seen.r_over_s[0, 2] == pytest.approx(0.302891, abs=1e-6)


def test_thin_spikes_keeps_labels_and_epochs_and_counts_what_it_drops():
    times = np.arange(2000.0)
    spikes = Spikes(times, units=times % 7, groups=times % 2, epochs=[(0, 900), (1000, 2000)])
    kept = thin_spikes(thin_spikes(spikes, 0.5, seed=1), 0.5, seed=2)
    assert np.array_equal(kept.units, kept.times % 7)
    assert np.array_equal(kept.groups, kept.times % 2)
    assert np.array_equal(kept.epochs, spikes.epochs)
    assert kept.left_out["dropped at random"] == len(spikes) - len(kept)
    assert abs(len(kept) - len(spikes) / 4) < 4 * np.sqrt(len(spikes) * 3 / 16)
    assert np.array_equal(*(thin_spikes(spikes, 0.5, seed=3).times for _ in range(2)))
    assert len(thin_spikes(spikes, 1)) == len(spikes)


def test_superposition_agrees_with_pooled_simulations():
    rng, parts = np.random.default_rng(4), [MODEL, Model(r=1.0, gamma=0.5, s=20.0)]
    samples = []
    for _ in range(BATCHES):
        times = np.concatenate([simulate(part, duration=20_000, seed=rng).times for part in parts])
        m1, m2, m3, m4 = moments(Spikes(times).intervals)
        samples.append((m3 / m1**3 - 6, m4 / m2**2 - 6))
    assert_within_error(samples, superposition_ratios(parts))


@pytest.mark.parametrize(
    "parts",
    [
        [Model(r=0.05, gamma=0.2), Model(r=0.3, gamma=0.4)],
        [Model(r=1e-4, gamma=1e-3), Model(r=50.0, gamma=0.01, s=1000.0)],
        [Model(r=1e-3, gamma=0.02), Model(r=0.5, gamma=300.0), Model(r=5.0, gamma=1.0, s=5e3)],
    ],
)
def test_superposition_agrees_with_mpmath(parts):
    def silence(t):
        value = mpmath.mpf(1)
        for p in parts:
            growth = -p.branching_rate * p.p2 * mpmath.expm1(-p.s * t) / p.r
            value *= mpmath.exp(-p.gamma * t) * (1 + growth) ** -p.k
        return value

    rate = sum(part.spike_rate for part in parts)
    cuts = [0, *np.geomspace(1e-6, 1e5, 12)]
    m2, m3, m4 = (
        n * (n - 1) / rate * mpmath.quad(lambda t, n=n: t ** (n - 2) * silence(t), cuts)
        for n in (2, 3, 4)
    )
    expected = float(m3 * rate**3 - 6), float(m4 / m2**2 - 6)
    assert superposition_ratios(parts) == pytest.approx(expected, rel=1e-9)


def test_equal_r_and_s_add_their_gamma_and_arrays_broadcast():
    gamma = np.array([0.01, 0.3, 5.0])
    pooled = superposition_ratios([Model(r=0.1, gamma=gamma), Model(r=0.1, gamma=0.2)])
    np.testing.assert_allclose(pooled, ratios(Model(r=0.1, gamma=gamma + 0.2)), rtol=1e-11)


def test_the_map_takes_a_superposition_for_one_process():
    r_over_s, gamma_over_s, s = 10 ** np.random.default_rng(5).uniform(-2, 0, (3, 2, 300))
    parts = map(Model, r_over_s * s, 3 * gamma_over_s * s, s)
    assert np.all(locate(*superposition_ratios(parts)) == "ok")


@pytest.mark.parametrize("fraction", [0, -0.1, 10, np.nan])
def test_impossible_fractions_are_refused(fraction):
    for function, subject in ((thin, MODEL), (unthin, MODEL), (thin_spikes, [1.0, 2.5])):
        with pytest.raises(ValueError, match="above 0 and at most 1"):
            function(subject, fraction)


@pytest.mark.parametrize("models", [[], MODEL, [MODEL, 0.5]])
def test_superposition_needs_a_list_of_models(models):
    with pytest.raises(ValueError, match="list of one or more Models"):
        superposition_ratios(models)
