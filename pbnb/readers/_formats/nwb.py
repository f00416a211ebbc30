"""NWB 2: the units table, with the times at which its units were observed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.errors import InputError
from pbnb.readers._arrays import from_trains, observe_together
from pbnb.readers._clocks import separate
from pbnb.readers._found import Found, Options
from pbnb.readers._storage.hdf5 import load, member, run_lengths, vector, walk
from pbnb.readers._tables import headers
from pbnb.spikes import _epochs
from pbnb.spikes._labels import Labels, listing
from pbnb.spikes._times import as_numbers

_QUALITY = ("quality", "unit_quality", "group", "cluster_group", "label", "KSLabel")


def read_units(file: Any, options: Options) -> Found:
    table = _units_table(file, options)
    times = as_numbers(load(member(table, "spike_times")).ravel())
    counts = _lengths(table, "spike_times", len(times))
    ids = vector(table, "id")
    if ids is None or len(ids) != len(counts):
        raise InputError("The units table does not have one id per unit: the file is damaged.")
    repeated = len(np.unique(ids)) < len(ids)
    names = list(range(len(ids))) if repeated else ids.tolist()
    trains = np.split(times, counts.cumsum())[:-1]
    found = from_trains(names, trains, Options(layout="columns"))
    found.time_unit = "s"
    if repeated:
        found.notes.append("Unit ids repeat, so the units are numbered by row, from 0.")
    if table.name != "/units":
        found.notes.append(f"The spike times were read from {table.name}.")
    if (groups := _electrode_groups(table)) is not None and len(groups) == len(counts):
        found.groups = Labels.runs(groups, found.counts)
    _separate_clocks(table, found)
    quality = next(filter(None, (_per_unit(table, name, len(ids)) for name in _QUALITY)), None)
    if quality and not options.all_clusters:
        found.leave_out_noise(np.array(quality, object))
    if (dataset := member(table, "obs_intervals")) is not None:
        rows = load(dataset).reshape(-1, 2)
        lengths = _lengths(table, "obs_intervals", len(rows))
        epochs = np.split(rows, lengths.cumsum())[:-1]
        observe_together(found, list(zip(trains, epochs, strict=True)), options)
    _leave_out_invalid_times(file, found)
    return found


def _units_table(file: Any, options: Options) -> Any:
    """/units, or else the one table of units in a processing module."""
    wanted = str(options.variable).strip("/").replace(".", "/").removesuffix("/spike_times")
    if options.variable and member(file, f"{wanted}/spike_times_index") is not None:
        return member(file, wanted)
    if member(file, "units/spike_times") is not None:
        return member(file, "units")
    tables = [
        path.rpartition("/")[0] for path, _ in walk(file) if path.endswith("/spike_times_index")
    ]
    if len(tables) == 1:
        return member(file, tables[0])
    raise InputError(
        f"This NWB file has several tables of units: {listing(tables)}. Choose one with "
        "variable= / --variable."
        if tables
        else "This NWB file has no spike times in a units table (/units/spike_times, NWB 2). "
        "It may hold only raw signals, which need spike sorting first."
    )


def _per_unit(table: Any, name: str, n_units: int) -> list[Any] | None:
    column = member(table, name)
    return load(column).tolist() if getattr(column, "shape", None) == (n_units,) else None


def _separate_clocks(table: Any, found: Found) -> None:
    """Honour a column such as well or session, with a value for each unit."""
    repeats = []
    for name in table:
        role = headers.role(name)
        wanted = role in ("well", "repeat") and not name.endswith("_index")
        if wanted and (values := _per_unit(table, name, len(found.counts))):
            labels = Labels.runs(np.array(values, object), found.counts)
            if role == "well":
                found.groups, found.independent_groups = labels, True
            else:
                repeats.append(labels)
    separate(found, repeats)


def _lengths(table: Any, column: str, total: int) -> NDArray[np.int64]:
    ends = vector(table, f"{column}_index")
    if ends is None:
        raise InputError(f"The units table has no {column}_index: the file is damaged.")
    return run_lengths(np.diff(ends.astype(np.int64), prepend=0), total, f"{column}_index")


def _electrode_groups(table: Any) -> Any:
    """The group of each unit, stated directly or by its first electrode."""
    file = table.file
    if (references := vector(table, "electrode_group")) is not None:
        return [str(file[each].name).rpartition("/")[2] if each else "" for each in references]
    rows = vector(table, "electrodes")
    names = vector(file, "general/extracellular_ephys/electrodes/group_name")
    if rows is None or names is None or not len(rows) or rows.max() >= len(names):
        return None
    if (ends := vector(table, "electrodes_index")) is not None:
        starts = np.r_[0, ends[:-1].astype(np.int64)]
        if np.any(starts >= ends) or ends[-1] > len(rows):
            return None
        rows = rows[starts]
    return names[rows]


def _leave_out_invalid_times(file: Any, found: Found) -> None:
    starts = vector(file, "intervals/invalid_times/start_time")
    stops = vector(file, "intervals/invalid_times/stop_time")
    if starts is None or stops is None or not len(starts):
        return
    invalid = _epochs.tidy(np.column_stack([starts, stops]))
    valid = np.r_[-np.inf, invalid.ravel(), np.inf].reshape(-1, 2)
    found.epochs = valid if found.epochs is None else _epochs.common(found.epochs, valid)
    if not len(found.epochs):
        raise InputError("The file marks all of the observed time as invalid.")
    found.notes.append(f"Periods that the file marks as invalid were left out: {len(invalid)}.")
