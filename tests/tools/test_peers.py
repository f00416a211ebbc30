"""The comparison with mrestimator: the stored table is what its seeds give."""

import math

import numpy as np
import pandas as pd
import pytest

from tools.studies import peers
from tools.tables import DATA


@pytest.mark.parametrize(
    "key",
    [
        ("in vitro", "moments"),
        ("in vivo, dead time 0.2 ms", "likelihood"),
        ("discrete time", "mrestimator", 0.004),
    ],
)
def test_stored_rows_are_recomputed(key):
    if "mrestimator" in key:
        pytest.importorskip("mrestimator")
    jobs, table = peers.rows(), pd.read_csv(DATA / "study_peers.csv")
    assert len(jobs) == len(table)
    index = [job.args[: len(key)] for job in jobs].index(key)
    fresh, stored = jobs[index](), table.iloc[index].to_dict()
    assert (stored.pop("case"), stored.pop("method")) == key[:2]
    assert {name: fresh[name] for name in stored} == pytest.approx(stored, rel=1e-3, nan_ok=True)


def test_failed_runs_are_counted_and_spoil_the_median(monkeypatch):
    _, r_over_s, relaxation_time = peers.CASES["in vivo"]
    answers = iter([(r_over_s * math.e, relaxation_time)] * 2 + [(math.nan, math.nan)] * 3)
    monkeypatch.setattr(peers, "_trains", lambda case: range(5))
    monkeypatch.setattr(peers, "_by_pbnb", lambda spikes, method: next(answers))
    row = peers.row("in vivo", "moments")
    assert (row["failed"], row["r_over_s_median_error"]) == (3, np.inf)
    assert (row["r_over_s_bias"], row["r_over_s_rms"]) == pytest.approx((1, 1))
