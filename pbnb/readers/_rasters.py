"""Rasters: a 0 or 1 for each unit and bin of time. Counts above 1 have lost their times."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.errors import InputError
from pbnb.readers._found import Found, Options, check_count
from pbnb.spikes._labels import Labels, is_whole

_FEWEST_BINS, _LARGEST_COUNT = 50, 1000


def is_binned(array: NDArray[Any]) -> bool:
    """Small whole numbers that rise and fall many times, as no train or padded table does."""
    n_bins = max(array.shape, default=0)
    if array.dtype.kind == "b":
        return n_bins > 1
    if n_bins < _FEWEST_BINS or array.dtype.kind not in "iuf":
        return False
    head = array.flat[:64]
    if not is_whole(head) or head.max() > _LARGEST_COUNT or not is_whole(array):
        return False
    if array.min() < 0 or not 0 < array.max() <= min(_LARGEST_COUNT, n_bins / 10):
        return False
    if array.max() == 1:
        return True
    lanes = np.moveaxis(array, int(np.argmax(array.shape)), -1).reshape(-1, n_bins)
    return bool(np.all((lanes[:, 1:] < lanes[:, :-1]).any(axis=1) | ~lanes.any(axis=1)))


def from_raster(raster: Any, options: Options, names: list[Any] | None = None) -> Found:
    """From a dense or sparse raster. Time runs along its longer side, unless a layout is given."""
    shape = [side for side in raster.shape if side > 1]
    if len(shape) > 2:
        raise InputError(
            f"This is a raster of shape {raster.shape}, and one side may be trials. Pass one "
            "trial, as a matrix of units and bins."
        )
    places: tuple[Any, ...]
    if hasattr(raster, "tocoo"):
        entries = raster.tocoo()
        filled = entries.data != 0
        values, places = entries.data[filled], (entries.row[filled], entries.col[filled])
    else:
        raster = np.atleast_2d(raster.squeeze())
        places = np.nonzero(raster)
        values = raster[places]
    check_count(len(values))
    # A sparse peak train holds amplitudes, which are large or have fractions.
    amplitudes = hasattr(raster, "tocoo") and (not is_whole(values) or np.abs(values).mean() > 5)
    if len(values) and values.max() > 1 and not amplitudes:
        raise InputError(
            f"This is a raster of binned counts, up to {values.max():g} in a bin, or a list of "
            "labels. The spike times are lost in it. Use the times that it was made from."
        )
    by_rows = options.layout == "rows" or (
        not options.layout and raster.shape[0] < raster.shape[-1]
    )
    units, bins = places if by_rows or len(raster.shape) == 1 else places[::-1]
    found = Found(bins, is_raster=True)
    if len(shape) == 2:
        found.units = (
            Labels.of(np.array(names, object)).take(units) if names else Labels.of(units + 1)
        )
    return found
