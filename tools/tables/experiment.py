"""The drug experiment: each recording's fits, and a closer look at one culture."""

import numpy as np
import pandas as pd

from pbnb import Spikes
from pbnb.recordings import catalogue
from pbnb.spikes._train import coded_labels
from tools.studies import METHODS, Row
from tools.tables import Read
from tools.tables.coupling import curve_table, summary

# The first culture by name, so that it is not chosen for its result.
EXAMPLE = min(str(entry.culture) for entry in catalogue(experiment=True).values())
LIVE_RATE = 0.1  # spikes per second, from which an electrode counts as live


def row(name: str, spikes: Spikes, method: str) -> Row:
    culture, condition = name.split("/")
    counts = np.bincount(coded_labels(spikes)["units"].codes)
    live = int(np.sum(counts >= LIVE_RATE * np.ptp(spikes.times)))
    found = {"culture": culture, "condition": condition, "n_spikes": len(spikes), "live": live}
    return found | summary(spikes, method, checked=True)


def _rates(name: str, spikes: Spikes) -> pd.DataFrame:
    counts = np.bincount(spikes.times.astype(int))
    return pd.DataFrame({"name": name, "second": range(len(counts)), "spikes": counts})


def tables(read: Read) -> dict[str, pd.DataFrame]:
    names = list(catalogue(experiment=True))
    example = [name for name in names if name.startswith(f"{EXAMPLE}/")]
    fits = pd.DataFrame(row(name, read(name), method) for name in names for method in METHODS)
    return {
        # The likelihood's search stops short of the last digits.
        "experiment_fits.csv": fits.map(lambda x: float(f"{x:.5g}") if type(x) is float else x),
        "experiment_curves.csv": pd.concat(curve_table(name, read(name)) for name in example),
        "experiment_rates.csv": pd.concat(_rates(name, read(name)) for name in example),
    }
