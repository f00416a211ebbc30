"""A table with a column of times, and perhaps columns of labels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.errors import InputError
from pbnb.readers import _clocks
from pbnb.readers._found import Found, Options, spelled_unit
from pbnb.readers._tables import headers
from pbnb.readers._tables.cells import (
    HEADER_LINE,
    UNIT_COLUMN,
    Column,
    Table,
    looks_like_labels,
)
from pbnb.spikes._labels import Labels, is_whole, listing


def spike_per_row(table: Table, time: Column, others: list[Column], options: Options) -> Found:
    values = table.numbers(time)
    roles, repeats = _label_columns(table, others, options)
    used = [*roles.values(), *repeats]
    rows = _rows_with_a_spike(table, np.isnan(values), used, others)
    found = Found(values[rows], origin=f" in column {time}, from {table.place(0)} on,")
    found.time_unit = "s" if time.has_dates else None
    labels = {role: _labels(column, rows) for role, column in roles.items()}
    if (units := labels.get("unit")) and units.names.dtype.kind == "U":
        names = [name for name in units.names if name]
        if len(names) == 1 and (unit := spelled_unit(names[0])):  # the other meaning of 'unit'
            found.time_unit = unit
            del labels["unit"]
    attach(found, labels)
    _clocks.separate(found, [_labels(column, rows) for column in repeats])
    _refuse_totals(table, others)
    if others:
        unused = [column for column in others if column not in used]
        found.notes.append(f"The times are column {time}.")
        if unused:
            found.notes[-1] += f" Not used: {listing(unused)}."
    if table.may_hide_header and all(c.values[0] == c.position - 1 for c in [time, *others]):
        found.warnings.append(
            f"In {table.place(0)}, what was read as a spike could be the column numbers that "
            f"pandas writes. Give that line, or 0 for no header, with {HEADER_LINE}."
        )
    return found


def _labels(column: Column, rows: Any) -> Labels:
    cells = column.cells
    return cells.take(rows) if isinstance(cells, Labels) else Labels.of(cells[rows])


def _rows_with_a_spike(
    table: Table, gaps: NDArray[np.bool_], labels: list[Column], others: list[Column]
) -> Any:
    """All but the empty rows. A row with half a spike is an error."""
    for column in labels:
        if (lacking := column.empty & ~gaps).any():
            raise InputError(
                f"The spike in {table.place(int(lacking.argmax()))} has no label in column "
                f"{column}. Is the file cut off? Mend or remove that row."
            )
    if not gaps.any():
        return slice(None)
    filled = np.zeros_like(gaps)
    for column in others:
        filled |= gaps & ~column.empty
    row = int(filled.argmax()) if filled.any() else table.spells_nan(np.flatnonzero(gaps))
    if row is not None:
        raise InputError(f"The time in {table.place(row)} is missing or NaN. Mend that row.")
    return ~gaps


def _refuse_totals(table: Table, others: list[Column]) -> None:
    for column in others:
        if isinstance(column.cells, Labels):
            last = str(column.cells.names[column.values[-1]])
            if last.casefold().strip(":") in ("total", "totals", "sum", "mean", "average", "count"):
                row = int(np.flatnonzero(~column.empty)[-1])
                raise InputError(f"{last!r} in {table.place(row)} is no spike. Remove that row.")


def _label_columns(
    table: Table, others: list[Column], options: Options
) -> tuple[dict[str, Column], list[Column]]:
    """The column for each role, and those that number trials, days and the like."""
    roles: dict[str, Column] = {}
    repeats = []
    for column in others:
        role = headers.role(column.name)
        values = column.values[:1000]
        measured = not is_whole(values) and len(np.unique(values)) > max(len(values) / 2, 20)
        if role == "repeat" and not measured:
            repeats.append(column)
        elif role in headers.LABELS and not measured:
            roles.setdefault(role, column)
    fallback = roles.pop("label", None)
    if options.unit_column is not None:
        roles.pop("channel", None)
        roles["unit"] = table.named(options.unit_column, UNIT_COLUMN)
    elif not {"unit", "channel"} & set(roles):
        spare = [c for c in others if c not in [*roles.values(), *repeats] and _could_be_units(c)]
        if len(spare) > 1 or (spare and len(np.unique(spare[0].values[:5000])) == 5000):
            spare = [c for c in spare if looks_like_labels(c.values)]
        if unit := fallback or next(iter(spare), None):
            roles["unit"] = unit
            if unit.name or len(others) > 1:
                table.notes.append(f"Column {unit} was taken to label the units.")
    return roles, repeats


def _could_be_units(column: Column) -> bool:
    if not is_whole(column.values) or column.is_damaged:
        return False
    if not column.name:
        return True
    measured = "(" in column.name or "amp" in column.name.casefold() or column.has_dates
    measured = measured or headers.is_measure(column.name) or headers.is_time(column.name)
    return bool(not measured and column.empty.mean() < 0.5 and np.ptp(column.values))


def attach(found: Found, labels: dict[str, Labels]) -> None:
    """Make units and groups of the label columns."""
    found.units = labels.get("unit") or labels.get("channel")
    if "unit" in labels and "channel" in labels:
        found.units, found.groups = _distinct(labels["unit"], labels["channel"]), labels["channel"]
        plate = Found(found.values, units=labels["channel"])
        _clocks.find_wells(plate)
        if plate.groups:
            labels.setdefault("well", plate.groups)
    if outer := labels.get("well") or labels.get("group"):
        found.units = found.units and _distinct(found.units, outer)
        found.groups, found.independent_groups = outer, "well" in labels


def _distinct(units: Labels, groups: Labels) -> Labels:
    """The units, renamed only if one name occurs in several groups."""
    renamed = units.within(groups)
    return renamed if len(renamed.present()) > len(units.present()) else units
