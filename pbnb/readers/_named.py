"""Named arrays, from MATLAB, HDF5, .npz, an ALF folder or a dict: which are times, and which
label them. Vectors beside the times become the columns of a table, and meet its rules."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from pbnb._basics.errors import InputError
from pbnb.readers import _choosing, _clocks
from pbnb.readers._arrays import from_array, from_trains
from pbnb.readers._choosing import Variables
from pbnb.readers._found import ELECTRODE, Found, Options, check_count, spelled_unit
from pbnb.readers._storage.leaves import Leaf
from pbnb.readers._tables import headers
from pbnb.readers._tables.cells import Column, Table, as_cells, refuse_time_axis
from pbnb.readers._tables.spike_per_row import attach, spike_per_row
from pbnb.spikes._labels import Labels, is_whole, listing, number

_UNIT_FIELD = r"((spike )?(times?|timestamps?|t) ?)?units?"
_BIN_FIELD = r"bin ?(size|width)( \w+)?"
_RATE_FIELD = r"fs|sr|sfreq|srate|sampl(e|ing) ?(rate|freq(uency)?)( hz)?"
_SETTINGS = r"(^|\.)(par|params?|parameters|meta|metadata|info|header|settings)$"


def from_named(leaves: Iterable[Leaf], options: Options, usual: str | None = None) -> Found:
    """``usual`` is the variable that the format's convention names, if the user names none."""
    variables: Variables = {}
    for leaf in leaves:
        variables.setdefault(leaf.name, []).append(leaf)
    names = _choosing.choose(variables, options, usual)
    chosen = [leaf for name in names for leaf in variables[name] if not leaf.is_text]
    check_count(sum(leaf.size for leaf in chosen))
    if len(chosen) == 1 and not chosen[0].index:
        found = _from_one(chosen[0], variables, options)
    else:
        found = _from_many(chosen, variables, options)
    stated = {leaf.unit or headers.stated_unit(leaf.last) for leaf in chosen}
    found.time_unit = (stated.pop() if len(stated) == 1 else None) or found.time_unit
    _read_settings(found, chosen[0], variables, options)
    found.origin = f" in {listing(names)}"
    found.notes.insert(0, f"The spike times were read from {listing(names)}.")
    return found


def _beside(times: Leaf, variables: Variables) -> Variables:
    return {
        each[0].last: each
        for each in variables.values()
        if each[0].parent == times.parent and each[0].name != times.name
    }


def _values(leaves: list[Leaf]) -> Any:
    """A vector, or a cell of texts or single numbers as one."""
    return np.concatenate([leaf.load().ravel() for leaf in leaves])


def _is_row_of(leaves: list[Leaf], length: int) -> bool:
    flat = leaves[0].is_vector if len(leaves) == 1 else len(leaves) == length
    return flat and not leaves[0].is_sparse and sum(leaf.size for leaf in leaves) == length


def _from_one(times: Leaf, variables: Variables, options: Options) -> Found:
    found = from_array(times.load(), options)
    if found.is_raster or not times.is_vector:
        length = max(times.shape) if found.is_raster else 0
        for last, leaves in _beside(times, variables).items():
            if headers.is_time(last) and _is_row_of(leaves, length):
                found.put_on_axis(_values(leaves), headers.stated_unit(last))
        return found
    others = {
        last: _values(leaves)
        for last, leaves in _beside(times, variables).items()
        if _is_row_of(leaves, times.size)
    }
    guessed = options.variable is None and options.time_column is None
    if guessed and not any(headers.role(name) in headers.LABELS for name in others):
        refuse_time_axis(found.values, times.name, _choosing.VARIABLE)
    if not others:
        return found
    cells = {times.last: found.values} | {name: as_cells(each) for name, each in others.items()}
    table = Table([Column(i, *column) for i, column in enumerate(cells.items(), 1)])
    found = spike_per_row(table, table.columns[0], table.columns[1:], options)
    found.notes = table.notes
    return found


def _from_many(chosen: list[Leaf], variables: Variables, options: Options) -> Found:
    """A train in each cell, entry of a struct, or variable that a pattern matched."""
    several = len({leaf.name for leaf in chosen}) > 1
    places: list[Any] = [(leaf.name, *leaf.index) if several else leaf.index for leaf in chosen]
    names = [place[0] if len(place) == 1 else ":".join(map(str, place)) for place in places]
    found = from_trains(names, [leaf.load() for leaf in chosen], options)
    assert found.units is not None
    counts = found.counts
    if all(len(place) > 1 for place in places):
        found.groups = Labels.runs([place[0] for place in places], counts)
    labels, repeats = {"unit": found.units}, []
    for title, values in _labels_of_trains(chosen, counts, variables):
        role = headers.role(title)
        if role == "repeat":
            repeats.append(values)
        elif role in ("unit", "channel", "label") and ELECTRODE.match(str(values.names[0])):
            labels["channel"] = values
        elif role == "well" or (role == "group" and found.groups is None):
            labels[role] = values
        elif role == "unit" and len(values.present()) > len(chosen):  # within each train
            labels["unit"] = values.within(found.units)
    attach(found, labels)
    _clocks.separate(found, repeats)
    if any(leaf.in_grid for leaf in chosen) and not found.independent_groups:
        found.warnings.append(
            "The cells form a matrix, and all were pooled as units. If one side counts trials or "
            "days, they now lie over each other. Save one, or a vector trial beside the times."
        )
    return found


def _labels_of_trains(
    chosen: list[Leaf], counts: list[int], variables: Variables
) -> Iterable[tuple[str, Labels]]:
    """Whatever labels every spike or every train, under its name."""
    first = chosen[0]
    # The name of a cell says what its entries are, as in trials{3}.
    for level, title in enumerate(first.index_names):
        if all(len(leaf.index) > level for leaf in chosen):
            yield title.rpartition(".")[2], Labels.runs([c.index[level] for c in chosen], counts)
    for last, leaves in _beside(first, variables).items():
        if headers.role(last) not in headers.LABELS:
            continue
        at = {(leaf.parent, leaf.index): leaf for leaf in _called(last, variables)}
        own = [at.get((leaf.parent, leaf.index)) for leaf in chosen]
        if all(each and each.size in (1, n) for each, n in zip(own, counts, strict=True)):
            pairs = zip(filter(None, own), counts, strict=True)
            yield last, Labels.of(np.concatenate([np.resize(e.load(), n) for e, n in pairs]))
        elif len(leaves) == 1 and leaves[0].is_vector and all(len(c.index) == 1 for c in chosen):
            rows = np.array([leaf.index[0] - 1 for leaf in chosen])
            if rows.max() < leaves[0].size:
                yield last, Labels.runs(_values(leaves)[rows], counts)


def _called(last: str, variables: Variables) -> list[Leaf]:
    return [leaf for each in variables.values() if each[0].last == last for leaf in each]


def _setting(form: str, times: Leaf, variables: Variables) -> tuple[str, Any]:
    """The name and value of the nearest single value that describes the times, if there is one."""
    near = [
        each[0]
        for each in variables.values()
        if each[0].size == 1
        and re.fullmatch(form, " ".join(headers.words(each[0].last)))
        and f".{times.name}.".startswith(
            f".{re.sub(_SETTINGS, '', each[0].parent)}.".replace("..", ".")
        )
    ]
    if not near:
        return "", None
    nearest = max(near, key=lambda leaf: len(leaf.parent))
    return nearest.last, nearest.load().item()


def _read_settings(found: Found, times: Leaf, variables: Variables, options: Options) -> None:
    if found.time_unit is None and not found.is_raster:
        found.time_unit = spelled_unit(str(_setting(_UNIT_FIELD, times, variables)[1]))
    if found.time_unit not in (None, "samples") or not is_whole(found.values):
        return
    name, size = _setting(_BIN_FIELD, times, variables)
    # A bin or a rate might belong to something else, so the user's word outranks it.
    unsaid = options.sampling_rate is None and (options.time_unit in (None, "samples"))
    sure = number(_setting("n ?bins", times, variables)[1])
    if (size := number(size)) and size > 0 and (unsaid or (sure and sure >= found.values.max())):
        unit = headers.stated_unit(name) or spelled_unit(name.rpartition("_")[2])
        if unit is None and size < 0.01:
            if unsaid:
                raise InputError(
                    f"{name} is {size:g}, which could be seconds or milliseconds. Give the bins "
                    "per second with sampling_rate= / --sampling-rate."
                )
            return
        found.count_bins(size, unit or "ms")
    elif unsaid and (rate := number(_setting(_RATE_FIELD, times, variables)[1])) and rate > 0:
        found.time_unit, found.sampling_rate = "samples", rate
