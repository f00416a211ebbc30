"""Whether a table has a spike per row or a train per column, and which column holds the times."""

import re

import numpy as np

from pbnb._basics.errors import InputError
from pbnb.readers._found import TIME_UNIT, Found, Options
from pbnb.readers._rasters import from_raster, is_binned
from pbnb.readers._tables import headers
from pbnb.readers._tables.cells import (
    TIME_COLUMN,
    UNIT_COLUMN,
    Column,
    Table,
    is_regular,
    is_sorted,
    looks_like_labels,
    refuse_time_axis,
    unpadded,
)
from pbnb.readers._tables.spike_per_row import spike_per_row
from pbnb.readers._tables.train_per_column import train_per_column
from pbnb.spikes._labels import is_whole, listing


def from_table(table: Table, options: Options) -> Found:
    columns = [column for column in table.columns if len(column.values)]
    if not columns:
        raise InputError("The table holds no spike times: its cells are empty or NaN.")
    if any(headers.words(column.name) == ["size", "spikes"] for column in columns):
        raise InputError("This is a list of bursts, not of spikes. Export the spike list instead.")
    if options.time_column is None and (raster := _as_raster(columns, options)) is not None:
        return raster
    if (peaks := _below_a_length(columns, options)) is not None:
        return peaks
    if options.time_column is not None:
        time: Column | None = table.named(options.time_column, TIME_COLUMN)
    else:
        every, columns = columns, [c for c in columns if not _is_index(c)] or columns[-1:]
        time = None if options.layout else _time_column(table, columns, options)
        if time is not None:
            _refuse_what_is_no_time(time, every)
    if time is None:
        found = train_per_column(table, columns)
    else:
        found = spike_per_row(table, time, [c for c in columns if c is not time], options)
    found.time_unit = _stated_unit([time] if time else columns, options) or found.time_unit
    found.notes += table.notes
    return found


def _as_raster(columns: list[Column], options: Options) -> Found | None:
    """Columns of 0 and 1, perhaps beside a time axis."""
    axes = [c for c in columns if not c.has_text and is_regular(c.values) and len(columns) > 1]
    axis = next((c for c in axes if not _is_index(c)), None)
    lanes = [c for c in columns if c not in axes and not c.has_text]
    if not lanes or (not axes and len(lanes) < len(columns)):
        return None
    labelled = any(headers.role(c.name) in headers.LABELS for c in lanes)
    if labelled or not all(is_whole(c.values[:64]) and c.values[:64].max() < 1000 for c in lanes):
        return None
    if any(len(c.values) != len(columns[0].values) for c in [*axes, *lanes]):
        if axis is not None and is_binned(lanes[0].values):
            raise InputError("This is a raster with empty cells. Fill them, or remove their rows.")
        return None
    if not is_binned(raster := np.column_stack([c.values for c in lanes])):
        return None
    found = from_raster(raster, Options(), [c.name or c.position for c in lanes])
    if axis is not None:
        found.put_on_axis(axis.values, headers.stated_unit(axis.name))
    return found


def _below_a_length(columns: list[Column], options: Options) -> Found | None:
    """A peak train, whose first row holds the recording's length and perhaps a zero."""
    if any(c.has_text or (c.name and headers.role(c.name)) for c in columns):
        return None
    if options.time_column not in (None, 1, "1") or headers.stated_unit(columns[0].name):
        return None
    values, beside = columns[0].values, columns[1:]
    if len(values) < (2 if beside else 10) or len(beside) > 1 or options.layout:
        return None
    if columns[0].name and not beside:
        return None
    if any(len(c.values) != len(values) or c.values[0] or not c.values[1:].all() for c in beside):
        return None
    first, is_count = values[0], values[0] == len(values) - 1 and not beside
    if not (first > values[-1] or (is_count and first > values[1])) or first % 1:
        return None
    if not is_sorted(values[1:]):
        return None
    found = Found(values[1:], epochs=None if is_count else np.array([[min(values[1], 0), first]]))
    said = "The first row was taken for the recording's length. The times are column 1."
    (found.notes if beside else found.warnings).append(said)
    return found


def _refuse_what_is_no_time(time: Column, columns: list[Column]) -> None:
    """The last numbers standing are not the times merely because no other column could be read."""
    if time.has_text:
        return
    others = [c for c in columns if c is not time]
    if not any(headers.role(c.name) in headers.LABELS for c in others):
        refuse_time_axis(time.values, f"Column {time}", TIME_COLUMN, 10 if others else 50)
    if headers.is_time(time.name):
        return
    values = time.values[:1000]
    in_no_order = len(values) > 20 and np.mean(values[1:] < values[:-1]) > 0.3
    clocks = [
        c
        for c in others
        if c.has_dates
        or (_is_index(c) and is_sorted(c.values) and np.ptp(c.values) > 5 * len(c.values))
    ]
    intervals = {"isi", "isis", "interval", "intervals"} & set(headers.words(time.name))
    if (headers.is_measure(time.name) and not intervals) or (in_no_order and clocks):
        raise InputError(
            f"Column {time} does not look like spike times. Name the column that holds them, of "
            f"{listing(columns)}, with {TIME_COLUMN}."
        )


def _is_index(column: Column) -> bool:
    """Row numbers, in any order."""
    values = column.values
    role = headers.role(column.name) if column.name else None
    if column.has_text or not is_whole(values) or headers.is_time(column.name):
        return False
    if role == "index":
        return not looks_like_labels(values)
    if role or column.position > 1 or values.min() not in (0, 1) or len(values) < 3:
        return False
    return values.max() - values.min() == len(values) - 1 == len(np.unique(values)) - 1


def _time_column(table: Table, columns: list[Column], options: Options) -> Column | None:
    """The one column of times, or None if each column is a train."""
    if len(columns) == 1:
        return columns[0]
    named = [c for c in columns if headers.is_time(c.name)]
    plain = [c for c in named if headers.is_plain_time(c.name) and c.name not in ("T", "t")]
    if len(plain) == 1 and all(len(c.values) == len(plain[0].values) for c in named):
        return plain[0]
    for column in columns:
        if column.is_damaged and not named:
            table.numbers(column)
    numeric = [
        c
        for c in columns
        if not c.has_text
        and headers.role(c.name) in (None, "index")
        and not headers.is_measure(c.name)
    ]
    if len(dates := [c for c in columns if c.has_dates]) == 1 and not numeric:
        return dates[0]
    if options.unit_column is not None:
        numeric = [c for c in numeric if c is not table.named(options.unit_column, UNIT_COLUMN)]
    if _are_trains(table, numeric, columns):
        return None
    time = _by_values(numeric)
    if time and (not named or named == [time]):
        return time
    if len(named) == 1 and (named[0].has_text or sum(not is_whole(c.values) for c in numeric) < 2):
        return named[0]
    raise InputError(
        f"From {table.place(0)} on, it is not clear which of the columns {listing(columns)} holds "
        f"the spike times. Name it with {TIME_COLUMN}. If each column, or each row, is the train "
        "of one channel, say so with layout='columns' or 'rows' / --layout."
    )


def _are_trains(table: Table, numeric: list[Column], columns: list[Column]) -> bool:
    if any(headers.role(c.name) in headers.LABELS for c in columns if c.name):
        return False
    # Without a first row of names, or the padding.
    trains = [unpadded(c.values[int(table.may_hide_header) :]) for c in numeric]
    if not all(map(len, trains)) and sum(map(bool, map(len, trains))) < 2:
        return False
    # In a short train of samples, a few ties would pass for recurring labels.
    if any(looks_like_labels(t) and (len(t) > 50 or t.max() < 1000) for t in trains if len(t) > 5):
        return False
    if len(numeric) < 2:
        return any(headers.role(c.name) == "start" for c in columns)
    spread = np.ptp([len(train) for train in trains])
    numbered = all(any(map(str.isdigit, c.name)) for c in numeric)
    if all(map(is_sorted, trains)):
        alike = len({re.sub(r"\d|^[A-P](?=\d)", "", c.name) for c in numeric}) == 1
        return bool(spread or (numbered and alike))  # 'Culture 7, day 14' is a title
    return bool(spread and numbered)  # rows out of order


def _by_values(numeric: list[Column]) -> Column | None:
    """With no name to go by: times have fractions, or at least they rise and seldom recur."""
    fractional = [c for c in numeric if not is_whole(c.values)]
    free = [c for c in numeric if c in fractional or not looks_like_labels(c.values)]
    candidates = fractional or free
    if len(candidates) > 1:
        lengths = {len(c.values) for c in candidates}
        if len(lengths) > 1 or lengths == {1} or len(candidates) > 4:
            return None
        # Amplitudes fall about as often as they rise.
        candidates = [c for c in candidates if np.mean(c.values[1:] < c.values[:-1]) < 0.2]
        if not all(is_sorted(c.values) for c in candidates):
            return None
    if len(candidates) != 1:
        return None
    # Samples beside fractional amplitudes would otherwise pass for labels beside times.
    rivals = (is_sorted(c.values) or c.values.max() > 1e4 for c in free if c not in candidates)
    return None if any(rivals) and not is_sorted(candidates[0].values) else candidates[0]


def _stated_unit(columns: list[Column], options: Options) -> str | None:
    for column in columns:
        intervals = {"isi", "isis", "interval", "intervals"} & set(headers.words(column.name))
        if intervals and options.time_column is None:
            raise InputError(
                f"Column {column} seems to hold intervals, not times. Save their cumulative sum, "
                f"or insist on this column with {TIME_COLUMN}."
            )
        if headers.has_unknown_unit(column.name):
            if options.time_unit is None and options.sampling_rate is None:
                raise InputError(
                    f"The time unit in the header of column {column} is not known. Give it with "
                    f"{TIME_UNIT}, or the steps per second with sampling_rate= / --sampling-rate."
                )
            return options.time_unit or "samples"
    units = {headers.stated_unit(column.name) for column in columns} - {None}
    if len(units) > 1:
        raise InputError(f"The columns differ in time unit. Choose one with {TIME_COLUMN}.")
    return units.pop() if units else None
