"""Spikes from separate clocks or cultures must never be pooled: trials, days, wells."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb.readers._found import ELECTRODE, Found
from pbnb.readers._tables import headers
from pbnb.spikes._labels import Labels


def find_wells(found: Found) -> None:
    """Take channel names such as A1_21 to mean a plate of separate cultures."""
    if found.units is None or found.independent_groups or found.units.names.dtype.kind != "U":
        return
    wells = [ELECTRODE.match(name) for name in found.units.names]
    if 2 * sum(map(bool, wells)) > np.count_nonzero(found.units.names):
        names = [well[1].upper() if well else "no well" for well in wells]
        found.groups, found.independent_groups = Labels.named(found.units.codes, names), True
        found.notes.append("Channel names of the form A1_21 were taken to begin with the well.")


def separate_by_unit_names(found: Found) -> None:
    """Trains that are called A1_21, well_3 or trial7 are not the units of one recording."""
    find_wells(found)
    units = found.units
    if units is None or found.independent_groups or units.names.dtype.kind != "U":
        return
    for role in ("well", "repeat"):
        parts = []
        for name in units.names.tolist():
            if not (part := headers.numbered(name, role)):
                break
            parts.append(part)
        else:
            labels = Labels.named(units.codes, parts)
            if role == "well":
                found.groups, found.independent_groups = labels, True
            else:
                separate(found, [labels])


def separate(found: Found, repeats: list[Labels]) -> None:
    """Keep trials or sessions apart, unless they only number stretches of one running clock."""
    repeats = sorted((r for r in repeats if len(r.present()) > 1), key=lambda r: len(r.present()))
    if not repeats:
        return
    find_wells(found)
    finest = repeats[0]
    for labels in repeats[1:]:
        finest = labels.within(finest)
    for labels in repeats:  # the coarsest first: each day may have one clock for all its trials
        outer = found.groups if found.independent_groups else None
        if not _overlap(found.values, finest, outer):
            found.warnings.append(
                "There are several trials or sessions, one after another. If the time between "
                "them was not recorded, choose epochs, so that no interval spans it."
            )
            return
        found.groups, found.independent_groups = labels.within(outer) if outer else labels, True


def _overlap(values: NDArray[Any], labels: Labels, outer: Labels | None) -> bool:
    """Whether the times of two labels overlap, within one outer group."""
    keys = labels.codes.astype(np.int64)
    if outer is not None:
        keys += outer.codes.astype(np.int64) * len(labels.names)
    each = Labels.of(keys)
    first, last = np.full(len(each.names), np.inf), np.full(len(each.names), -np.inf)
    np.minimum.at(first, each.codes, values)
    np.maximum.at(last, each.codes, values)
    group = each.names // len(labels.names)
    order = np.lexsort((last, first, group))
    order = order[np.isfinite(first[order])]
    return bool(np.any((first[order[1:]] < last[order[:-1]]) & (np.diff(group[order]) == 0)))


def disorder(found: Found) -> Iterator[str]:
    """What the order in which the times are stored gives away."""
    values = found.values
    falls = values[1:] < values[:-1]
    if len(values) < 20 or not falls.any():
        return
    if labels := [each.codes for each in (found.units, found.groups) if each is not None]:
        changes = np.any([codes[1:] != codes[:-1] for codes in labels], axis=0)
        n_trains = len((found.units or found.groups).names)  # type: ignore[union-attr]
        if np.count_nonzero(changes) >= n_trains:  # not stored train after train
            order = np.lexsort(labels)
            values = values[order]
            changes = np.any([np.diff(codes[order]) != 0 for codes in labels], axis=0)
            falls = values[1:] < values[:-1]
        falls &= ~changes
    n_steps = len(falls) - (np.count_nonzero(changes) if labels else 0)
    where = np.flatnonzero(falls)
    # In shuffled rows half the steps fall, give or take √(n/12).
    if len(where) >= min(0.4 * n_steps, n_steps / 2 - math.sqrt(n_steps)):
        if not labels and len(where) < 0.9 * n_steps:
            yield (
                "The values are in no order and have no labels. They were sorted, but are they "
                "amplitudes or intervals, and not times?"
            )
        return
    if not len(where):
        return
    drops = values[where].astype(float) - values[where + 1]
    if count := np.count_nonzero(drops > (float(values.max()) - float(values.min())) / 10):
        what = "a unit" if labels else "a train without labels"
        yield (
            f"The clock restarts {count:,} times within {what}. If these are trials or sessions, "
            "they now lie over each other, and the fit means nothing. Give each spike its trial, "
            "in a column or vector of that name."
        )
