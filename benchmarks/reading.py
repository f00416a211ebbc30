"""Reading each format, beside pynapple, neo or pandas on the same simulated file."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import neo
import numpy as np
import pandas as pd
import pynapple as nap
from scipy.io import loadmat

import pbnb
from benchmarks.timing import Result, at_most, require_agreement, seconds_in_turns
from pbnb._basics.numbers import Floats
from tests import spike_files as write

N_SPIKES = 10**6
N_UNITS = 60


def results() -> Iterator[Result]:
    """Both sides end with what an analysis starts from: pooled times in order, with their units."""
    samples, units = write.train(N_SPIKES, N_UNITS - 2)
    for name, (make, peer_name, peer) in _FORMATS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = make(Path(folder), samples, units)
            work = f"Reading {name}, beside {peer_name}"
            ours, theirs = partial(_pbnb, path), partial(peer, path)
            require_agreement(work, ours(), theirs(), 1e-9)
            our_time, their_time = seconds_in_turns(ours, theirs)
            yield at_most(work, our_time, their_time, 1)


def _pbnb(path: Path) -> Floats:
    return pbnb.read(path).times


def _rows(samples: Any, units: Any) -> Any:
    return zip((samples / write.RATE).tolist(), units.tolist(), strict=True)


def _trains(samples: Any, units: Any) -> dict[int, Floats]:
    return write.by_unit(samples / write.RATE, units)


def _in_order(frame: pd.DataFrame, time: Any) -> Floats:
    return frame.sort_values(time, kind="stable")[time].to_numpy()


def _pooled(trains: Any) -> Floats:
    return nap.TsGroup({i: nap.Ts(np.ravel(t)) for i, t in enumerate(trains)}).to_tsd().t


def _eglen(path: Path) -> Floats:
    with h5py.File(path) as file:
        return _pooled(np.split(file["spikes"][()], np.cumsum(file["sCount"])[:-1]))


def _matlab_73(path: Path) -> Floats:
    with h5py.File(path) as file:
        return _pooled(file[reference][()] for reference in file["spikes"][()].ravel())


def _nwb(path: Path) -> Floats:
    file = nap.load_file(path)
    times = file["units"].to_tsd().t
    file.close()
    return times


def _phy(folder: Path) -> Floats:
    trains = neo.io.PhyIO(folder).read_block().segments[0].spiketrains
    return np.sort(np.concatenate([train.magnitude for train in trains]), kind="stable")


def _phy_folder(folder: Path, samples: Any, units: Any) -> Path:
    np.save(folder / "spike_templates.npy", units.astype(np.int32))  # neo insists on it
    return write.kilosort(folder, samples.astype(np.uint64), units.astype(np.int32))


def _neuroscope(xml: Path) -> Floats:
    frame = pd.read_csv(xml.with_suffix(".res.1"), names=["time"]) / write.RATE
    frame["unit"] = pd.read_csv(xml.with_suffix(".clu.1")).to_numpy()
    return _in_order(frame[frame["unit"] >= 2], "time")


def _axion(path: Path) -> Floats:
    frame = pd.read_csv(path, usecols=["Time (s)", "Electrode"], dtype={"Electrode": "category"})
    return _in_order(frame, "Time (s)")


_FORMATS: dict[str, tuple[Callable[[Path, Any, Any], Path], str, Callable[[Path], Floats]]] = {
    "Wagenaar text": (
        lambda f, n, u: write.text(f / "a.spk.txt", _rows(n, u), separator=" "),
        "pandas",
        lambda path: _in_order(pd.read_csv(path, sep=" ", header=None), 0),
    ),
    "CSV, a spike per row": (
        lambda f, n, u: write.text(f / "a.csv", _rows(n, u), above=["time,channel"]),
        "pandas",
        lambda path: _in_order(pd.read_csv(path), "time"),
    ),
    "CSV, a channel per column": (
        lambda f, n, u: write.text(f / "a.csv", write.ragged(_trains(n, u).values())),
        "pandas",
        lambda path: _in_order(pd.read_csv(path, header=None).melt().dropna(), "value"),
    ),
    "Axion spike list": (
        lambda f, n, u: write.axion(
            f / "a.csv", n / write.RATE, [f"A{i // 4 + 1}_1{i % 4 + 1}" for i in u.tolist()]
        ),
        "pandas",
        _axion,
    ),
    "Neuroscope": (lambda f, n, u: write.neuroscope(f, {1: (n, u)}), "pandas", _neuroscope),
    "Kilosort": (_phy_folder, "neo", _phy),
    "NWB": (lambda f, n, u: write.nwb(f / "a.nwb", _trains(n, u)), "pynapple", _nwb),
    "Eglen HDF5": (
        lambda f, n, u: write.eglen(f / "a.h5", _trains(n, u)),
        "h5py and pynapple",
        _eglen,
    ),
    "MATLAB v5": (
        lambda f, n, u: write.matlab(f / "a.mat", "7", spikes=list(_trains(n, u).values())),
        "scipy and pynapple",
        lambda path: _pooled(loadmat(path)["spikes"].ravel()),
    ),
    "MATLAB v7.3": (
        lambda f, n, u: write.matlab(f / "a.mat", "7.3", spikes=list(_trains(n, u).values())),
        "h5py and pynapple",
        _matlab_73,
    ),
    ".npy": (
        lambda f, n, u: write.npy(f / "a.npy", n / write.RATE),
        "numpy and pynapple",
        lambda path: nap.Ts(np.load(path)).t,
    ),
    ".xlsx, a twentieth of the spikes": (
        lambda f, n, u: write.xlsx(f / "a.xlsx", A=_rows(n[::20], u[::20])),
        "pandas",
        lambda path: _in_order(pd.read_excel(path, header=None), 0),
    ),
}
