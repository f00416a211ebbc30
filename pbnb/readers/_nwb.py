"""NWB 2: the units table, with the times at which its units were observed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb.readers._found import Found, Options
from pbnb.readers._hdf5 import load, member, run_lengths, vector
from pbnb.readers._in_memory import observe_together
from pbnb.spikes import _epochs
from pbnb.spikes._labels import Labels
from pbnb.spikes._times import as_numbers


def read_nwb(file: Any, options: Options) -> Found:
    times = vector(file, "units/spike_times")
    if times is None:
        raise ValueError(
            "This NWB file has no spike times in a units table (/units/spike_times, NWB 2). "
            "It may hold only raw signals, which need spike sorting first."
        )
    counts = _lengths(file, "spike_times", len(times))
    ids = vector(file, "units/id")
    if ids is None or len(ids) != len(counts):
        raise ValueError("The units table does not have one id per unit: the file is damaged.")
    found = Found(as_numbers(times), "s")
    if len(np.unique(ids)) < len(ids):
        ids = np.arange(len(ids))
        found.notes.append("Unit ids repeat, so the units are numbered by row, from 0.")
    found.units = Labels.runs(ids, counts)
    if (groups := _electrode_groups(file)) is not None and len(groups) == len(counts):
        found.groups = Labels.runs(groups, counts)
    if (dataset := member(file, "units/obs_intervals")) is not None:
        rows = load(dataset).reshape(-1, 2)
        lengths = _lengths(file, "obs_intervals", len(rows))
        trains, epochs = np.split(times, counts.cumsum()), np.split(rows, lengths.cumsum())
        observe_together(found, list(zip(trains, epochs, strict=True)), options)
    _leave_out_invalid_times(file, found)
    return found


def _lengths(file: Any, column: str, total: int) -> NDArray[np.int64]:
    ends = vector(file, f"units/{column}_index")
    if ends is None:
        raise ValueError(f"The units table has no {column}_index: the file is damaged.")
    return run_lengths(np.diff(ends.astype(np.int64), prepend=0), total, f"{column}_index")


def _electrode_groups(file: Any) -> Any:
    """The group of each unit, stated directly or by its first electrode."""
    if (references := vector(file, "units/electrode_group")) is not None:
        return [str(file[each].name).rpartition("/")[2] if each else "" for each in references]
    rows = vector(file, "units/electrodes")
    names = vector(file, "general/extracellular_ephys/electrodes/group_name")
    if rows is None or names is None or not len(rows) or rows.max() >= len(names):
        return None
    if (ends := vector(file, "units/electrodes_index")) is not None:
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
        raise ValueError("The file marks all of the observed time as invalid.")
    found.notes.append(f"Periods that the file marks as invalid were left out: {len(invalid)}.")
