"""The simulated example of the chapter `your_recording`."""

import pytest

import pbnb
from tools import example


def test_the_example_is_what_its_tool_writes():
    lines = example.PATH.read_text(encoding="utf-8").splitlines()
    assert lines == example.text().splitlines() and "SIMULATED" in lines[0]


def test_the_example_holds_the_truth_that_it_states():
    spikes = pbnb.read(example.PATH)
    assert spikes.times[-1] == pytest.approx(example.DURATION, abs=1)
    assert spikes.n_duplicates >= example.N_DUPLICATES
    fit = pbnb.fit(spikes.drop_duplicates(), method="likelihood", progress=False)
    for name in ("r_over_s", "gamma_over_s", "s"):
        low, high = fit.confidence_interval(name, level=0.999)
        assert low < getattr(example.TRUTH, name) < high
