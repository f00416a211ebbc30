"""One array, or an array for each unit, whatever held them."""

from typing import Any

import numpy as np

from pbnb._basics.errors import InputError
from pbnb.readers._found import ALL_CLUSTERS, Found, Options
from pbnb.readers._rasters import from_raster, is_binned
from pbnb.readers._tables import from_table
from pbnb.readers._tables.cells import Column, Table, as_cells
from pbnb.spikes import _epochs
from pbnb.spikes._labels import Labels
from pbnb.spikes._times import as_numbers


def from_array(array: Any, options: Options) -> Found:
    if hasattr(array, "tocoo") or (options.time_column is None and is_binned(array)):
        return from_raster(array, options)
    if array.dtype.names:
        fields = [name for name in array.dtype.names if array[name].size == array.size]
        columns = [Column(i, n, as_cells(array[n].ravel())) for i, n in enumerate(fields, 1)]
        return from_table(Table(columns), options)
    array = as_numbers(array)
    if array.ndim and array.size in (0, max(array.shape)):
        return Found(array.reshape(-1))
    if array.ndim != 2 or min(array.shape) > 10_000:
        raise InputError(f"An array of shape {array.shape} is not a list or a table of spikes.")
    return from_table(Table.of(array, options), options)


def from_trains(names: list[Any], arrays: list[Any], options: Options) -> Found:
    trains, rasters = [], set()
    for name, array in zip(names, arrays, strict=True):
        if sum(side > 1 for side in array.shape) > 1 and 0 not in array.shape:
            raise InputError(f"Train {name} must be one row of times, not of shape {array.shape}.")
        if hasattr(array, "tocoo") or is_binned(array):
            trains.append(from_raster(array, Options()).values)
            rasters.add(max(array.shape))
        else:
            trains.append(_without_padding(array.ravel()))
    if rasters:  # a silent unit is all zeros
        trains = [t[:0] if len(t) in rasters and not t.any() else t for t in trains]
    if len({len(train) for train in trains}) == 1 and len(trains[0]) > 50 and not options.layout:
        rising = [bool(np.mean(train[1:] < train[:-1]) < 0.3) for train in trains]
        if any(rising) and not all(rising):
            raise InputError(
                f"{names[rising.index(True)]} rises and {names[rising.index(False)]} does not, so "
                "they look like the columns of a table and not like trains. Call the times 'time', "
                "or give layout='columns'."
            )
    counts = [len(train) for train in trains]
    values = np.concatenate([train for train in trains if len(train)] or [np.empty(0)])
    units = Labels.runs(np.array(names, object), counts)
    return Found(values, units=units, counts=counts, is_raster=bool(rasters))


def _without_padding(train: Any) -> Any:
    if len(train) and train.dtype.kind == "f" and np.isnan(train[-1]):
        return train[: np.flatnonzero(~np.isnan(train)).max(initial=-1) + 1]
    return train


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
    remedy = f"pbnb.read with {ALL_CLUSTERS} keeps all the observed time."
    if not len(found.epochs):
        raise InputError(f"There is no time at which all units were observed. {remedy}")
    found.warnings.append(
        "The units were observed at different times. Only the "
        f"{np.diff(found.epochs).sum():,.6g} s that they share were kept; {remedy}"
    )
