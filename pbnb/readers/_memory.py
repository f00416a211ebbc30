"""Spikes from objects in memory. Those of other libraries are known by their shape."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from pbnb._basics.errors import InputError
from pbnb._basics.units import carries_unit, converted
from pbnb.readers._arrays import from_array, from_trains, observe_together
from pbnb.readers._found import Found, Options
from pbnb.readers._named import from_named
from pbnb.readers._storage.files import MAX_DEPTH
from pbnb.readers._storage.leaves import Leaf
from pbnb.readers._tables import from_table, headers
from pbnb.readers._tables.cells import Column, Table, as_cells, is_regular, looks_like_labels
from pbnb.spikes._labels import Labels, is_whole
from pbnb.spikes._times import as_numbers


def from_memory(source: Any, options: Options | None) -> Found:
    """Without options, as in ``pbnb.fit(array)``, bare numbers are seconds by definition."""
    if isinstance(source, str | os.PathLike):
        raise InputError(f"Spikes are needed, not a file name: use pbnb.read({str(source)!r}).")
    if hasattr(source, "columns") and hasattr(source, "iloc"):
        cells = source.get("spike_times")
        if (
            getattr(cells, "dtype", None) != np.dtype(object)
            or not len(cells)
            or not np.ndim(cells.iloc[0])
        ):
            return from_table(_frame_table(source), options or Options())
        source = cells.to_dict()  # a unit per row, as in pynwb's to_dataframe()
    found = _from_object(source, options or Options())
    if options is None and found.time_unit is None and not found.is_raster:
        found.usual_unit, found.whole_is_usual = "s", True
        if found.values.dtype.kind in "iu" and len(found.values):
            found.warnings.append(
                "The times are integers and were taken to be seconds. If they are samples, use "
                "pbnb.read(times, sampling_rate=...)."
            )
    return found


def _could_be_samples(index: Any) -> bool:
    rises = index.dtype.kind in "iu" and len(index) > 20 and index.is_monotonic_increasing
    return bool(rises and index.is_unique and index[-1] - index[0] > 5 * len(index))


def _frame_table(frame: Any) -> Table:
    index = [name for name in frame.index.names if isinstance(name, str)]
    if index or frame.index.dtype.kind in "fmM":  # times or labels may have been made the index
        frame = frame.reset_index(names=None if index else "time", allow_duplicates=True)
    elif _could_be_samples(frame.index):
        frame = frame.rename(columns=lambda name: "" if isinstance(name, int) else name)
        frame = frame.reset_index(names="index", allow_duplicates=True)
    numbered = list(frame.columns) == list(range(frame.shape[1]))
    columns = []
    for i, (name, values) in enumerate(frame.items(), 1):
        title = "" if numbered else str(name)
        if carries_unit(values) and not headers.is_measure(title):
            title, values = "time (s)", np.array(converted(values))
        elif values.dtype.kind == "M" and values.nunique() > len(values) / 2:
            title, values = "time (s)", converted(values - values.min())
        columns.append(Column(i, title, as_cells(values)))
    return Table(columns)


def _from_object(source: Any, options: Options) -> Found:
    if hasattr(source, "get_unit_spike_train"):
        return _from_sorting(source, options)
    if hasattr(source, "segments"):  # a neo Block
        if len(source.segments) != 1:
            raise InputError(
                f"This Block has {len(source.segments)} segments, whose clocks may differ. "
                "Pass one, as in block.segments[0]."
            )
        source = source.segments[0]
    source = getattr(source, "spiketrains", source)
    if hasattr(source, "time_support"):
        return _from_pynapple(source, options)
    if hasattr(source, "tocoo"):
        return from_array(source, options)
    if hasattr(source, "time_index") or hasattr(source, "bin_edges"):  # neo, Elephant
        raise InputError("This is a signal or binned counts, not spikes. Pass the spike trains.")
    if (
        not hasattr(source, "iloc")
        and not isinstance(source, list | tuple)
        and carries_unit(source)
    ):
        return _from_quantity(source)
    if hasattr(source, "iloc") and source.dtype.kind != "O":
        if source.index.dtype.kind in "fmM":  # as pynapple's as_series() gives
            title = "count" if is_regular(np.asarray(source.index, float)) else "unit"
            return from_table(_frame_table(source.to_frame(title)), options)
        if isinstance(source.index.name, str) or headers.is_measure(str(source.name)):
            title = "value" if headers.is_time(str(source.index.name)) else "time"
            return from_table(_frame_table(source.to_frame(source.name or title)), options)
        if _could_be_samples(source.index) and not headers.is_time(str(source.name)):
            return from_table(_frame_table(source.to_frame()), options)
        found = Found(as_numbers(source), headers.stated_unit(str(source.name)))
        found.time_unit = "s" if source.dtype.kind == "m" else found.time_unit
        return found
    if isinstance(source, Mapping):
        if any(_is_no_train(key, value) for key, value in source.items()) or options.variable:
            return from_named(_leaves(source, ""), options)
        return _from_several(list(source), list(source.values()), options)
    if hasattr(source, "__array__") and getattr(getattr(source, "dtype", None), "kind", "O") != "O":
        return from_array(np.asanyarray(source), options)
    if not hasattr(source, "__iter__"):
        raise InputError(f"Spike times must be an array or a list, not {type(source).__name__}.")
    items = list(source)
    if not items or not hasattr(items[0], "__len__") or getattr(items[0], "shape", None) == ():
        found = from_array(as_numbers(items), options)
        found.time_unit = "s" if carries_unit(items[:1]) else None
        return found
    if isinstance(items[0], str | bytes):
        raise InputError("Spike times must be real numbers, not text.")
    width = len(items[0])
    if width < min(len(items), 5) and all(
        isinstance(i, tuple | list) and len(i) == width for i in items
    ):
        cells = enumerate(zip(*items, strict=True), 1)  # rows, such as (time, unit)
        columns = [
            Column(i, "time (s)" if carries_unit(c) else "", as_cells(converted(c)))
            for i, c in cells
        ]
        return from_table(Table(columns), options)
    return _from_several(list(range(len(items))), items, options)


def _from_several(names: list[Any], sources: list[Any], options: Options) -> Found:
    parts = list(_each_train(names, sources, options))
    _refuse_labels_as_a_train(parts)
    found = from_trains(names, [part.values for part in parts], options)
    stated = {part.time_unit for part in parts if len(part.values)}
    if len(stated) > 1:
        raise InputError("Some trains carry a time unit and others do not. Give all the same.")
    found.time_unit = stated.pop() if stated else None
    titles: list[Any] = [getattr(source, "name", None) for source in sources]
    if all(isinstance(title, str) for title in titles) and len(set(titles)) == len(titles):
        found.units = Labels.runs(titles, found.counts)
    if all(part.epochs is not None for part in parts):
        observe_together(found, [(part.values, part.epochs) for part in parts], options)
    return found


def _each_train(names: list[Any], sources: list[Any], options: Options) -> Iterator[Found]:
    for name, source in zip(names, sources, strict=True):
        special = hasattr(source, "time_support") or carries_unit(source)
        if special or hasattr(source, "iloc"):
            yield _from_object(source, options)
        elif (train := _numbers_or_bits(source)).size in (0, max(train.shape, default=1)):
            yield Found(train.ravel())
        else:
            raise InputError(f"Train {name} must be one row of times, not of shape {train.shape}.")


def _numbers_or_bits(source: Any) -> Any:
    return source if getattr(source, "dtype", None) == np.dtype(bool) else as_numbers(source)


def _refuse_labels_as_a_train(parts: list[Found]) -> None:
    paired = len(parts) == 2 and len(parts[0].values) == len(parts[1].values) > 3
    if paired and sum(looks_like_labels(part.values) for part in parts) == 1:
        raise InputError(
            "One of these two arrays looks like labels, not times. If so, use "
            "pbnb.Spikes(times, units=labels)."
        )


def _is_no_train(key: Any, value: Any) -> bool:
    """Whether an entry shows that its dict holds columns or settings, and not a train per unit."""
    name = key if isinstance(key, str) else "0"
    plain_times = headers.is_plain_time(name) or headers.stated_unit(name) == "samples"
    if plain_times or headers.is_measure(name) or headers.role(name) in headers.LABELS:
        return not any(map(str.isdigit, name))
    single = np.isscalar(value) and name[-1:].isalpha() and len(name) > 1
    return single or (isinstance(value, Mapping) and not hasattr(value, "time_support"))


def _leaves(source: Mapping[Any, Any], parent: str) -> Iterator[Leaf]:
    if parent.count(".") > MAX_DEPTH:
        raise InputError(f"Dicts are nested past the limit of {MAX_DEPTH} levels.")
    for key, value in source.items():
        name = f"{parent}{key}"
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{name}.")
        elif isinstance(value, list | tuple) and value and np.ndim(value[0]):
            for i, train in enumerate(value, 1):
                yield _leaf(name, train, (i,))
        elif value is not None and not name.startswith("__"):
            yield _leaf(name, value, ())


def _leaf(name: str, value: Any, index: tuple[int, ...]) -> Leaf:
    """Times with a unit become seconds, and rates Hz. Other quantities are measurements."""
    unit = None
    for wanted in ("s", "Hz") if carries_unit(value) else ():
        with suppress(InputError):
            value, unit = converted(value, wanted), wanted
            break
    array = value if hasattr(value, "tocoo") else np.asarray(value)
    if array.dtype.kind == "O" and array.size and isinstance(array.flat[0], int | float):
        array = as_numbers(array)
    elif array.dtype.kind == "M":
        array, unit = converted(array - array.min()), "s"
    return Leaf(name, array, index, (name,) * len(index), unit="s" if unit == "s" else None)


def _from_quantity(train: Any) -> Found:
    found = Found(np.asarray(converted(train)), "s")
    if found.values.ndim != 1:
        raise InputError(f"Spike times must be one row of numbers, not of shape {train.shape}.")
    if hasattr(train, "t_stop"):
        found.epochs = np.array([converted([train.t_start, train.t_stop])])
    return found


def _from_sorting(sorting: Any, options: Options) -> Found:
    """A sorting of SpikeInterface. Each of its segments has a clock of its own."""
    units, segments = list(sorting.unit_ids), range(sorting.get_num_segments())
    places = [(unit, segment) for segment in segments for unit in units]
    trains = [np.asarray(sorting.get_unit_spike_train(*place)) for place in places]
    found = from_trains([unit for unit, _ in places], trains, options)
    found.time_unit, found.sampling_rate = "samples", float(sorting.sampling_frequency)
    if len(segments) > 1:
        found.groups = Labels.runs([segment for _, segment in places], found.counts)
        found.independent_groups = True
    elif (shanks := sorting.get_property("group")) is not None:
        found.groups = Labels.runs(shanks, found.counts)
    for name in ("quality", "KSLabel"):
        if (quality := sorting.get_property(name)) is not None and not options.all_clusters:
            found.leave_out_noise(np.tile(quality, len(segments)))
            break
    return found


def _from_pynapple(source: Any, options: Options) -> Found:
    if hasattr(source, "keys") and hasattr(source, "rates"):  # a TsGroup
        names = list(source.keys())
        found = from_trains(names, [np.asarray(source[name].t) for name in names], options)
        if "group" in source.metadata_columns:
            counts = [len(source[name]) for name in names]
            found.groups = Labels.runs(np.asarray(source.get_info("group")), counts)
    else:
        found = Found(np.asarray(source.t))
        if (values := getattr(source, "d", None)) is not None:  # a Tsd, as to_tsd() gives
            values = np.asarray(values)
            if values.ndim != 1 or not is_whole(values) or is_regular(found.values, at_least=5):
                raise InputError(
                    "This is a signal or binned counts, not spikes. Pass the Ts or TsGroup that it "
                    "was made from or, if its times are spikes, its .t."
                )
            found.units = Labels.of(values)
    found.time_unit = "s"
    if len(source.time_support):
        found.epochs = np.array(source.time_support.values, float)
    return found
