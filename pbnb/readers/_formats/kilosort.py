"""A folder of Kilosort or Phy output."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.errors import InputError
from pbnb.readers._found import Found, Options, checked_rate
from pbnb.readers._storage import files
from pbnb.readers._storage.npy import load_npy
from pbnb.readers._storage.samples import unwrap
from pbnb.spikes._labels import Labels, number
from pbnb.spikes._times import as_numbers

# In each list, the first that exists counts: curation in Phy outranks the sorter's output.
_CLUSTERS = ("spike_clusters.npy", "spike_templates.npy")
_CURATION = ("cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv", "cluster_KSLabel.tsv")
FILES = ("spike_times.npy", "params.py", *_CLUSTERS, *_CURATION)


def holds(folder: Path) -> bool:
    return (folder / "spike_times.npy").is_file()


def recognises(path: Path, start: bytes) -> bool:
    # Alone, spike_times.npy could be anyone's array.
    accompanied = path.name in FILES and any((path.parent / name).is_file() for name in FILES[1:])
    return accompanied and holds(path.parent)


def read(path: Path, options: Options) -> Found:
    folder = path if path.is_dir() else path.parent
    found = Found(_per_spike(folder / "spike_times.npy"), "samples", _rate(folder / "params.py"))
    if found.values.dtype.kind == "f" and not np.array_equal(found.values, found.values.round()):
        found.time_unit = None  # not the sorter's own file: someone has converted it
        if options.time_unit is None and found.sampling_rate is not None:
            raise InputError(
                "spike_times.npy has fractions, where Kilosort writes whole samples. Say whether "
                "they are 's' or 'samples' with time_unit= / --time-unit."
            )
    found.origin = " in spike_times.npy"
    unwrap(found)
    labels = next((folder / name for name in _CLUSTERS if (folder / name).is_file()), None)
    if labels is None:
        found.notes.append("There is no spike_clusters.npy, so the spikes have no unit labels.")
        return found
    units = found.units = Labels.of(_per_spike(labels))
    if len(units.codes) != len(found.values):
        raise InputError(
            f"spike_times.npy has {len(found.values):,} spikes but {labels.name} has "
            f"{len(units.codes):,}. They do not come from the same sorting."
        )
    shanks = _cluster_column(folder / "cluster_info.tsv", ("sh", "shank"))
    if shanks and all(number(shanks.get(unit)) is not None for unit in units.present()):
        each = [number(shanks.get(unit)) or 0 for unit in units.names.tolist()]
        found.groups = Labels.of(each).take(units.codes)
    if not options.all_clusters:
        tables = (_cluster_column(folder / name, ("group", "kslabel")) for name in _CURATION)
        quality = next(filter(None, tables), {})
        if noise := [unit for unit, label in quality.items() if label.lower() == "noise"]:
            found.leave_out(np.isin(units.names, noise)[units.codes], "clusters labelled noise")
    return found


def _per_spike(path: Path) -> NDArray[Any]:
    array = as_numbers(load_npy(path))
    if array.size not in (0, max(array.shape, default=-1)):
        raise InputError(f"{path.name} should have the shape (n,) or (n, 1), not {array.shape}.")
    return array.reshape(-1)


def _rate(params: Path) -> float | None:
    """The number assigned to sample_rate. The file is code, and is never run."""
    if not params.is_file():
        return None
    text = files.utf8(files.content(params)).decode()
    assigned = re.findall(r"(?im)^[ \t]*sample_rate[ \t]*=([^#;\r\n]*)", text)
    literal = assigned and re.fullmatch(
        r"(?:(?:np\.)?float\d*\()?([^()]*)\)?", assigned[-1].strip()
    )
    if not literal or number(value := literal[1].strip("'\"")) is None:
        return None  # an expression: the user is asked
    return checked_rate(value, "sample_rate in params.py")


def _cluster_column(path: Path, names: tuple[str, ...]) -> dict[Any, str]:
    """By cluster, the first of the named columns that one of Phy's tables has."""
    lines = files.utf8(files.content(path)).decode().splitlines() if path.is_file() else []
    if not (lines := [line for line in lines if line.strip(' \t,;"')]):
        return {}
    separator = next((mark for mark in "\t;," if mark in lines[0]), " ")
    header, *rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    header = [name.strip().lower() for name in header]
    key = next((header.index(name) for name in ("cluster_id", "id") if name in header), None)
    if key is None:
        raise InputError(f"{path.name} has no column cluster_id in its first line.")
    column = next((header.index(name) for name in names if name in header), None)
    if column is None:
        return {}
    for row in rows:
        if len(row) <= key or number(row[key]) is None:
            raise InputError(f"{path.name} has a row without a cluster number: {str(row)[:60]}.")
    return {number(row[key]): row[column].strip() if column < len(row) else "" for row in rows}
