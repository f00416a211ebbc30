"""Writers of each file format, for the tests and the benchmarks."""

import bz2
import gzip
import lzma
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from itertools import zip_longest
from pathlib import Path
from typing import Any

import h5py
import numpy as np

RATE = 20_000
PACKERS: dict[str, Any] = {
    "": bytes,
    ".gz": gzip.compress,
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
}


def train(n: int = 300, n_units: int = 4, seed: int = 0) -> tuple[Any, Any]:
    """Distinct sample numbers at RATE, and unit numbers from 2."""
    rng = np.random.default_rng(seed)
    return np.cumsum(rng.geometric(1 / 400, n)), rng.integers(2, 2 + n_units, n)


def by_unit(values: Any, units: Any) -> dict[Any, Any]:
    return {unit: values[units == unit] for unit in np.unique(units).tolist()}


def ragged(trains: Iterable[Any], padding: Any = "") -> list[tuple[Any, ...]]:
    return list(zip_longest(*(each.tolist() for each in trains), fillvalue=padding))


def text(
    path: Path,
    rows: Iterable[Any],
    *,
    above: Sequence[str] = (),
    separator: str = ",",
    decimal: str = ".",
    newline: str = "\n",
    encoding: str = "utf-8",
) -> Path:
    """Compressed if the name says so."""

    def cell(value: Any) -> str:
        spelled = str(value).replace(".", decimal) if isinstance(value, float) else str(value)
        return f'"{spelled}"' if separator in spelled else spelled

    lines = [*above, *(separator.join(map(cell, row)) for row in rows), ""]
    path.write_bytes(PACKERS.get(path.suffix, bytes)(newline.join(lines).encode(encoding)))
    return path


def xlsx(path: Path, **sheets: Iterable[Any]) -> Path:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def npy(path: Path, array: Any) -> Path:
    np.save(path, array)
    return path


def axion(path: Path, times: Any, electrodes: Any, *, footer: bool = False) -> Path:
    settings = [
        ("Recording Name", "plate, day 3"),
        ("", ""),
        ("   Threshold", 6),
        ("Filter", "None"),
    ]
    spikes = [(t, e, 0.031) for t, e in zip(times.tolist(), electrodes, strict=True)]
    rows: list[Any] = [("Investigator", "", "Time (s)", "Electrode", "Amplitude(mV)")]
    rows += [
        (*(left or ("", "")), *(right or ("",) * 3))
        for left, right in zip_longest(settings, spikes)
    ]
    if footer:
        rows += [(), ("Well Information",), ("Well", "A1", "A2", "A3", "B1", "B2", "B3")]
        rows += [("Treatment", *["TTX"] * 6), ("Concentration", 0.5, 1.5, 2.5, 3.5, 4.5, 5.5)]
    return text(path, rows, newline="\r\n")


def eglen(path: Path, trains: Mapping[Any, Any], **more: Any) -> Path:
    with h5py.File(path, "w") as file:
        file["spikes"] = np.concatenate(list(trains.values()))
        file["sCount"] = [len(each) for each in trains.values()]
        file["names"] = np.array([str(name) for name in trains], "S")
        file.update(more)
    return path


def neuroscope(folder: Path, shanks: Mapping[int, tuple[Any, Any]], base: str = "rat.1") -> Path:
    for shank, (samples, clusters) in shanks.items():
        for kind, values in ("res", samples), ("clu", np.r_[len(np.unique(clusters)), clusters]):
            lines = "".join(f"{value:.0f}\n" for value in values.tolist())
            (folder / f"{base}.{kind}.{shank}").write_text(lines)
    group = "<group><channels><channel>0</channel></channels></group>"
    path = folder / f"{base}.xml"
    path.write_text(
        "<?xml version='1.0'?><parameters><video><samplingRate>39.06</samplingRate></video>"
        "<acquisitionSystem><nBits>16</nBits><nChannels>1</nChannels>"
        f"<samplingRate>{RATE}</samplingRate></acquisitionSystem>"
        f"<spikeDetection><channelGroups>{group * max(shanks)}</channelGroups></spikeDetection>"
        "</parameters>"
    )
    return path


def kilosort(folder: Path, samples: Any, clusters: Any, *, params: bool = True) -> Path:
    folder.mkdir(exist_ok=True)
    np.save(folder / "spike_times.npy", samples)
    np.save(folder / "spike_clusters.npy", clusters)
    if params:
        (folder / "params.py").write_text(f"dat_path = 'raw.bin'\nsample_rate = {RATE}.\n")
    return folder


def nwb(
    path: Path,
    trains: Mapping[int, Any],
    *,
    observed: Sequence[Any] | None = None,
    shanks: Sequence[str] | None = None,
    invalid: Sequence[tuple[float, float]] = (),
) -> Path:
    import pynwb

    file = pynwb.NWBFile("simulated", "simulated", datetime(2020, 1, 1, tzinfo=UTC))
    device = file.create_device("probe")
    for name in set(shanks or ()):
        file.create_electrode_group(name, description="", location="CA1", device=device)
    for i, (unit, times) in enumerate(trains.items()):
        more = {"obs_intervals": observed[i]} if observed else {}
        more |= {"electrode_group": file.electrode_groups[shanks[i]]} if shanks else {}
        file.add_unit(id=unit, spike_times=times, **more)
    for start, stop in invalid:
        file.add_invalid_time_interval(start, stop)
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(file)
    return path


def matlab(path: Path, version: str, **variables: Any) -> Path:
    """Version '5', '7' (compressed) or '7.3'. A list becomes a cell, and a dict a struct."""
    if version != "7.3":
        from scipy.io import savemat

        savemat(path, _for_scipy(variables), do_compression=version == "7")
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _put(file, name, value)
    with path.open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\0\2IM")
    return path


def _for_scipy(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _for_scipy(each) for name, each in value.items()}
    if not isinstance(value, list):
        return value
    cell = np.empty(len(value), object)
    for i, each in enumerate(value):
        cell[i] = _for_scipy(each)
    return cell


def _put(group: Any, name: str, value: Any) -> Any:
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, each in value.items():
            _put(node, field, each)
    elif isinstance(value, list):
        store = group.file.require_group("#refs#")
        targets = [
            _put(store, f"{name}.{group.name.replace('/', '.')}{i}", v) for i, v in enumerate(value)
        ]
        references = np.array([[target.ref] for target in targets], h5py.ref_dtype)
        node, kind = group.create_dataset(name, data=references), "cell"
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=[[ord(c)] for c in value], dtype="u2"), "char"
    elif np.size(value) == 0:  # stored as its shape, which must not pass for two spikes
        node, kind = group.create_dataset(name, data=[0, 1], dtype="u8"), "double"
        node.attrs["MATLAB_empty"] = 1
    else:
        node, kind = group.create_dataset(name, data=np.atleast_2d(value).T, dtype=float), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def hdf5(path: Path, arrays: Mapping[str, Any]) -> Path:
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            is_text = np.asarray(values).dtype.kind == "U"
            file[name] = np.asarray(values).astype("S") if is_text else values
    return path
