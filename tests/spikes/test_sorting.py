import numpy as np
import pytest

from pbnb.spikes._sorting import stable_sort

RNG = np.random.default_rng(1)


@pytest.mark.parametrize(
    "times",
    [
        RNG.uniform(-5, 1000, 5000),
        RNG.integers(0, 50, 5000) / 30000,
        np.append(RNG.uniform(0, 1e-9, 5000), 1e9),
        1.7e9 + RNG.uniform(0, 1e-3, 4096),
        np.array([3.0, 0.0, -0.0, 3.0]),
        np.array([2.0, np.nan, 1.0]),
        np.array([np.inf, 1.0, -np.inf]),
        np.array([1e308, -1e308, 0.0]),
        np.array([5e-324, 0.0]),
        RNG.integers(0, 10**9, 5000).astype(np.uint64),
    ],
    ids=["plain", "ties", "outlier", "date", "zeros", "nan", "infinite", "huge", "tiny", "samples"],
)
def test_the_order_is_that_of_a_stable_argsort(times):
    order, ordered = stable_sort(times)
    np.testing.assert_array_equal(order, np.argsort(times, kind="stable"))
    np.testing.assert_array_equal(ordered, np.sort(times))
