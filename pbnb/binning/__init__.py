"""What time bins make of a spike train: counts, avalanches and regression, measured and exact."""

from pbnb.binning._avalanches import Avalanches, find_avalanches
from pbnb.binning._expected import (
    AvalancheMeans,
    count_covariance,
    expected_avalanche,
    expected_regression,
)
from pbnb.binning._grid import Counts, count_spikes
from pbnb.binning._regression import Regression, regress

__all__ = [
    "AvalancheMeans",
    "Avalanches",
    "Counts",
    "Regression",
    "count_covariance",
    "count_spikes",
    "expected_avalanche",
    "expected_regression",
    "find_avalanches",
    "regress",
]
