"""A table with a ragged column of times for each channel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.errors import InputError
from pbnb.readers._found import Found
from pbnb.readers._tables import headers
from pbnb.readers._tables.cells import HEADER_LINE, Column, Table, unpadded
from pbnb.spikes._labels import Labels, is_whole, listing


def train_per_column(table: Table, columns: list[Column]) -> Found:
    sweeps = [c for c in columns if headers.role(c.name) in ("start", "stop")]
    remarks = [c for c in columns if _has_no_numbers(c)]
    columns = [c for c in columns if c not in sweeps + remarks] or remarks
    cells = [table.numbers(column) for column in columns]
    first = int(table.may_hide_header and _starts_with_names(cells))
    names: list[Any] = [c.name or c.position for c in columns]
    if first:
        names = [int(each[0]) for each in cells]
    trains, padding = [], 0
    for column, each in zip(columns, cells, strict=True):
        gaps = np.isnan(each)
        train = each[~gaps]
        if gaps[: len(train)].any():  # NaN may pad the end of a column, but nothing else
            row = table.spells_nan(np.flatnonzero(gaps[: np.flatnonzero(~gaps)[-1]]))
            if row is not None:
                raise InputError(f"The time in {table.place(row)}, column {column}, is NaN.")
        trains.append(unpadded(train[first:]))
        padding += len(train) - first - len(trains[-1])
    if len(set(names)) < len(names):
        names = [column.position for column in columns]
    found = Found(np.concatenate(trains), origin=f" from {table.place(first)} on")
    found.units = Labels.runs(np.array(names, object), [len(train) for train in trains])
    found.left_out["0 or -1 that pads a column"] = padding
    if first:
        found.warnings.append(
            f"The whole numbers in {table.place(0)} were taken as channel names. Give the line of "
            f"the header, or 0 for none, with {HEADER_LINE}."
        )
    ends = [each[~np.isnan(each)] for each in map(table.numbers, sweeps)]
    if len(ends) == 2 and len(ends[0]) == len(ends[1]) > 1:
        found.epochs = np.sort(np.column_stack(ends), axis=1)
    if sweeps or remarks:
        found.notes.append(f"Columns that are not spikes: {listing(sweeps + remarks)}.")
    return found


def _has_no_numbers(column: Column) -> bool:
    names = column.cells.names.astype(str) if isinstance(column.cells, Labels) else ["0"]
    return not any(name[:1].isdigit() for name in names)


def _starts_with_names(cells: list[NDArray[Any]]) -> bool:
    first = np.array([each[0] for each in cells])
    if np.isnan(first).any() or len(set(first)) < len(first):
        return False
    counted = first[0] in (0, 1) and np.all(np.diff(first) == 1)
    fractions = not all(is_whole(each[~np.isnan(each)]) for each in cells)
    return bool(counted or fractions or any(len(c) > 1 and c[0] > c[1] > 0 for c in cells))
