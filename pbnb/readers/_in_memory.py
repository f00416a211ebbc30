"""Spikes from objects in memory. Those of pandas, pynapple and neo are known by their shape."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb.readers._found import Found, Options
from pbnb.readers._tables import from_table, headers
from pbnb.readers._tables.cells import Column, Table, as_cells, looks_like_labels
from pbnb.spikes import _epochs
from pbnb.spikes._labels import Labels
from pbnb.spikes._times import as_numbers


def from_memory(source: Any, options: Options | None) -> Found:
    """Without options, as in ``pbnb.fit(array)``, bare numbers are seconds by definition."""
    if isinstance(source, str | os.PathLike):
        raise ValueError(f"Spikes are needed, not a file name: use pbnb.read({str(source)!r}).")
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
    if options is None and found.time_unit is None:
        found.time_unit = "s"
        if found.values.dtype.kind in "iu" and len(found.values):
            found.warnings.append(
                "The times are integers and were taken to be seconds. If they are samples, use "
                "pbnb.read(times, sampling_rate=...)."
            )
    return found


def from_array(array: NDArray[Any], options: Options) -> Found:
    if array.dtype.names:
        fields = enumerate(array.dtype.names, 1)
        columns = [Column(i, name, as_cells(array[name].ravel())) for i, name in fields]
        return from_table(Table(columns), options)
    array = as_numbers(array)
    if array.ndim and array.size in (0, max(array.shape)):
        return Found(array.reshape(-1))
    if array.ndim != 2 or min(array.shape) > 10_000:
        raise ValueError(f"An array of shape {array.shape} is not a list or a table of spikes.")
    return from_table(Table.of(array, options), options)


def from_trains(names: list[Any], trains: list[NDArray[Any]]) -> Found:
    for name, train in zip(names, trains, strict=True):
        if train.size not in (0, max(train.shape, default=1)):
            raise ValueError(f"Train {name} must be one row of times, not of shape {train.shape}.")
    values = np.concatenate([train.ravel() for train in trains if train.size] or [np.empty(0)])
    return Found(values, units=Labels.runs(np.array(names, object), [t.size for t in trains]))


def _frame_table(frame: Any) -> Table:
    index = [name for name in frame.index.names if isinstance(name, str)]
    if index or frame.index.dtype.kind in "fm":  # times or labels may have been made the index
        frame = frame.reset_index(names=None if index else "time", allow_duplicates=True)
    numbered = list(frame.columns) == list(range(frame.shape[1]))
    columns = []
    for i, (name, values) in enumerate(frame.items(), 1):
        title = "" if numbered else str(name)
        columns.append(
            Column(i, "time (s)" if values.dtype.kind == "m" else title, as_cells(values))
        )
    return Table(columns)


def _from_object(source: Any, options: Options) -> Found:
    if hasattr(source, "segments"):  # a neo Block
        if len(source.segments) != 1:
            raise ValueError(
                f"This Block has {len(source.segments)} segments, whose clocks may differ. "
                "Pass one, as in block.segments[0]."
            )
        source = source.segments[0]
    source = getattr(source, "spiketrains", source)
    if hasattr(source, "time_support"):
        return _from_pynapple(source)
    if hasattr(source, "dimensionality"):
        return _from_quantity(source)
    if hasattr(source, "iloc") and source.dtype.kind != "O":
        if source.index.dtype.kind == "f":  # as pynapple's as_series() gives
            return from_table(_frame_table(source.to_frame("unit")), options)
        if isinstance(source.index.name, str):
            return from_table(_frame_table(source.to_frame(source.name or "time")), options)
        found = Found(as_numbers(source), headers.stated_unit(str(source.name)))
        found.time_unit = "s" if source.dtype.kind == "m" else found.time_unit
        return found
    if isinstance(source, Mapping):
        if any(headers.is_plain_time(str(key)) for key in source):
            fields = enumerate(source.items(), 1)
            return from_table(
                Table([Column(i, str(k), as_cells(v)) for i, (k, v) in fields]), options
            )
        return _from_several(list(source), list(source.values()), options)
    if hasattr(source, "__array__") and getattr(getattr(source, "dtype", None), "kind", "O") != "O":
        found = from_array(np.asanyarray(source), options)
        found.time_unit = "s" if source.dtype.kind == "m" else found.time_unit
        return found
    if not hasattr(source, "__iter__"):
        raise ValueError(f"Spike times must be an array or a list, not {type(source).__name__}.")
    items = list(source)
    if not items or not (hasattr(items[0], "__len__") or hasattr(items[0], "dimensionality")):
        return Found(as_numbers(items))
    if isinstance(items[0], str | bytes):
        raise ValueError("Spike times must be real numbers, not text.")
    if getattr(items[0], "shape", None) == ():  # list(train) of a neo train
        return Found(np.array([float(item.rescale("s")) for item in items]), "s")
    width = len(items[0])
    if width < min(len(items), 5) and all(
        isinstance(i, tuple | list) and len(i) == width for i in items
    ):
        cells = enumerate(zip(*items, strict=True), 1)  # rows, such as (time, unit)
        return from_table(Table([Column(i, "", as_cells(c)) for i, c in cells]), options)
    return _from_several(list(range(len(items))), items, options)


def _from_several(names: list[Any], sources: list[Any], options: Options) -> Found:
    parts = list(_each_train(names, sources, options))
    found = from_trains(names, [part.values for part in parts])
    stated = {part.time_unit for part in parts if len(part.values)}
    if len(stated) > 1:
        raise ValueError("Some trains carry a time unit and others do not. Give all the same.")
    found.time_unit = stated.pop() if stated else None
    paired = len(parts) == 2 and len(parts[0].values) == len(parts[1].values) > 3
    if paired and sum(looks_like_labels(part.values) for part in parts) == 1:
        raise ValueError(
            "One of these two arrays looks like labels, not times. If so, use "
            "pbnb.Spikes(times, units=labels)."
        )
    titles: list[Any] = [getattr(source, "name", None) for source in sources]
    if all(isinstance(title, str) for title in titles) and len(set(titles)) == len(titles):
        found.units = Labels.runs(titles, [len(part.values) for part in parts])
    if all(part.epochs is not None for part in parts):
        observe_together(found, [(part.values, part.epochs) for part in parts], options)
    found.find_wells()
    return found


def _each_train(names: list[Any], sources: list[Any], options: Options) -> Iterator[Found]:
    for name, source in zip(names, sources, strict=True):
        special = hasattr(source, "time_support") or hasattr(source, "dimensionality")
        if special or hasattr(source, "iloc"):
            yield _from_object(source, options)
        elif (train := as_numbers(source)).size in (0, max(train.shape, default=1)):
            yield Found(train.ravel())
        else:
            raise ValueError(f"Train {name} must be one row of times, not of shape {train.shape}.")


def observe_together(found: Found, trains: list[tuple[Any, Any]], options: Options) -> None:
    """From each train's times and epochs, keep the time in which every unit was observed.

    A population that changes would mimic bursts.
    """
    trains = [(times, epochs) for times, epochs in trains if len(times) and len(epochs)]
    if all(len(epochs) == 1 and epochs[0, 1] == times.max() for times, epochs in trains):
        return  # a stand-in made from the spikes themselves, which says nothing more
    distinct = [_epochs.tidy(each) for each in {e.tobytes(): e for _, e in trains}.values()]
    found.epochs = distinct[0]
    if len(distinct) == 1:
        return
    if options.all_clusters:
        found.epochs = _epochs.tidy(np.concatenate(distinct))
        found.warnings.append(
            "The units were observed at different times, so the pooled rate changes for that "
            "reason alone. Choose units and epochs that go together."
        )
        return
    for each in distinct[1:]:
        found.epochs = _epochs.common(found.epochs, each)
    remedy = "pbnb.read with all_clusters=True / --all-clusters keeps all the observed time."
    if not len(found.epochs):
        raise ValueError(f"There is no time at which all units were observed. {remedy}")
    found.warnings.append(
        "The units were observed at different times. Only the "
        f"{np.diff(found.epochs).sum():,.6g} s that they share were kept; {remedy}"
    )


def _from_quantity(train: Any) -> Found:
    try:
        factor = float(train.units.rescale("s"))
    except ValueError:
        raise ValueError(f"Spike times cannot be in {train.dimensionality}.") from None
    if train.ndim != 1:
        raise ValueError(f"Spike times must be one row of numbers, not of shape {train.shape}.")
    found = Found(np.multiply(train.magnitude, factor, dtype=float), "s")
    if hasattr(train, "t_stop"):
        ends = [
            float(end.magnitude) * float(end.units.rescale("s"))
            for end in (train.t_start, train.t_stop)
        ]
        found.epochs = np.array([ends])
    return found


def _from_pynapple(source: Any) -> Found:
    if hasattr(source, "keys") and hasattr(source, "rates"):  # a TsGroup
        names = list(source.keys())
        found = from_trains(names, [np.asarray(source[name].t) for name in names])
        if "group" in source.metadata_columns:
            counts = [len(source[name]) for name in names]
            found.groups = Labels.runs(np.asarray(source.get_info("group")), counts)
    else:
        found = Found(np.asarray(source.t))
        if (values := getattr(source, "d", None)) is not None:  # a Tsd, as to_tsd() gives
            values = np.asarray(values)
            if values.ndim != 1 or not np.array_equal(values, np.round(values)):
                raise ValueError("This is a signal, not spikes. If its times are spikes, pass .t.")
            found.units = Labels.of(values)
    found.time_unit = "s"
    if len(source.time_support):
        found.epochs = np.array(source.time_support.values, float)
    return found
