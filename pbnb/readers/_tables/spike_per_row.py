"""A table with a column of times, and perhaps columns of labels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb.readers._found import Found, Options, spelled_unit
from pbnb.readers._tables import headers
from pbnb.readers._tables.cells import (
    HEADER_LINE,
    TIME_COLUMN,
    UNIT_COLUMN,
    Column,
    Table,
    looks_like_labels,
)
from pbnb.spikes._labels import Labels, is_whole, listing
from pbnb.spikes._sorting import stable_sort


def spike_per_row(table: Table, time: Column, others: list[Column], options: Options) -> Found:
    values = table.numbers(time)
    roles = _label_columns(table, others, options)
    rows = _rows_with_a_spike(table, np.isnan(values), list(roles.values()), others)
    found = Found(values[rows], origin=f" in column {time}, from {table.place(0)} on,")
    labels = {}
    for role, column in roles.items():
        if isinstance(column.cells, Labels):
            labels[role] = column.cells.take(rows)
        else:
            labels[role] = Labels.of(column.cells[rows])
    if (units := labels.get("unit")) and units.names.dtype.kind == "U":
        names = [name for name in units.names if name]
        if len(names) == 1 and (unit := spelled_unit(names[0])):  # the other meaning of 'unit'
            found.time_unit = unit
            del labels["unit"]
    _attach(found, labels)
    _refuse_totals(table, others)
    if unused := [c for c in others if c not in roles.values()]:
        steps = np.diff(found.values[:1000])
        regular = len(steps) > 8 and np.ptp(steps) < 1e-3 * steps[0]
        if regular and options.time_column is None and not roles:
            raise ValueError(
                f"Column {time} rises in equal steps, so this looks like a sampled signal or "
                f"binned counts, not spike times. To read it anyway, name it with {TIME_COLUMN}."
            )
        found.notes.append(f"The times are column {time}. Not used: {listing(unused)}.")
    if table.may_hide_header and all(c.values[0] == c.position - 1 for c in [time, *others]):
        found.warnings.append(
            f"In {table.place(0)}, what was read as a spike could be the column numbers that "
            f"pandas writes. Give that line, or 0 for no header, with {HEADER_LINE}."
        )
    return found


def _rows_with_a_spike(
    table: Table, gaps: NDArray[np.bool_], labels: list[Column], others: list[Column]
) -> Any:
    """All but the empty rows. A row with half a spike is an error."""
    for column in labels:
        if (lacking := column.empty & ~gaps).any():
            raise ValueError(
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
        raise ValueError(f"The time in {table.place(row)} is missing or NaN. Mend that row.")
    return ~gaps


def _refuse_totals(table: Table, others: list[Column]) -> None:
    for column in others:
        if isinstance(column.cells, Labels):
            last = str(column.cells.names[column.values[-1]])
            if last.casefold().strip(":") in ("total", "totals", "sum", "mean", "average", "count"):
                row = int(np.flatnonzero(~column.empty)[-1])
                raise ValueError(f"{last!r} in {table.place(row)} is no spike. Remove that row.")


def _label_columns(table: Table, others: list[Column], options: Options) -> dict[str, Column]:
    roles: dict[str, Column] = {}
    for column in others:
        if (role := headers.role(column.name)) in headers.LABELS:
            roles.setdefault(role, column)
    fallback = roles.pop("label", None)
    if options.unit_column is not None:
        roles.pop("channel", None)
        roles["unit"] = table.named(options.unit_column, UNIT_COLUMN)
    elif not {"unit", "channel"} & set(roles):
        spare = [c for c in others if c not in roles.values() and _could_be_units(c)]
        if len(spare) > 1:
            spare = [c for c in spare if looks_like_labels(c.values)]
        if unit := fallback or next(iter(spare), None):
            roles["unit"] = unit
            if unit.name or len(others) > 1:
                table.notes.append(f"Column {unit} was taken to label the units.")
    return roles


def _could_be_units(column: Column) -> bool:
    if not is_whole(column.values) or column.is_damaged:
        return False
    if not column.name:
        return True
    measured = "(" in column.name or "amp" in column.name.casefold()
    return bool(not measured and column.empty.mean() < 0.5 and np.ptp(column.values))


def _attach(found: Found, labels: dict[str, Labels]) -> None:
    """Make units and groups of the label columns."""
    found.units = labels.get("unit") or labels.get("channel")
    if "unit" in labels and "channel" in labels:
        found.units, found.groups = _distinct(labels["unit"], labels["channel"]), labels["channel"]
        plate = Found(found.values, units=labels["channel"])
        plate.find_wells()
        if plate.groups:
            labels.setdefault("well", plate.groups)
    if outer := labels.get("well") or labels.get("group"):
        found.units = found.units and _distinct(found.units, outer)
        found.groups, found.independent_groups = outer, "well" in labels
    if not (repeats := labels.get("repeat")) or len(repeats.present()) < 2:
        return
    codes = repeats.codes[stable_sort(found.values)[0]]
    if np.count_nonzero(codes[1:] != codes[:-1]) < len(repeats.present()):
        found.warnings.append(
            "The table has several trials or sessions, one after another. If the time between "
            "them was not recorded, choose epochs, so that no interval spans it."
        )
        return
    found.find_wells()  # the clock starts afresh each time, so pooling would mix them
    wells = found.groups if found.independent_groups else None
    found.groups, found.independent_groups = wells.within(repeats) if wells else repeats, True


def _distinct(units: Labels, groups: Labels) -> Labels:
    """The units, renamed only if one name occurs in several groups."""
    renamed = units.within(groups)
    return renamed if len(renamed.present()) > len(units.present()) else units
