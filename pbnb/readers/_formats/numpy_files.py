"""NumPy's .npy and .npz, and the sortings that SpikeInterface saves as .npz."""

import re
from pathlib import Path

from pbnb.readers._arrays import from_array
from pbnb.readers._found import Found, Options
from pbnb.readers._named import from_named
from pbnb.readers._storage.leaves import Leaf
from pbnb.readers._storage.npy import load_npy, load_npz
from pbnb.readers._storage.samples import unwrap
from pbnb.readers._tables.cells import TIME_COLUMN, refuse_time_axis

_SORTING = {"indexes": "samples", "labels": "unit"}


def recognises(path: Path, start: bytes) -> bool:
    return bool(re.match(rb"(?s)\x93NUMPY|PK\x03\x04.{26}[^\0]{1,250}\.npy", start))


def read(path: Path, options: Options) -> Found:
    with path.open("rb") as file:
        if file.read(2) == b"PK":
            leaves = [_leaf(name, array) for name, array in load_npz(path)]
            is_sorting = any(leaf.name == "segment.samples" for leaf in leaves)
            return from_named(leaves, options, "segment.samples" if is_sorting else None)
    found = from_array(load_npy(path), options)
    if options.time_column is None and found.units is None and found.values.dtype.kind == "f":
        refuse_time_axis(found.values, "The array", f"{TIME_COLUMN} 1")
    if found.values.itemsize == 4:
        unwrap(found)
    return found


def _leaf(name: str, array: object) -> Leaf:
    if part := re.fullmatch(r"spike_(indexes|labels)_seg(\d+)", name):
        return Leaf(f"segment.{_SORTING[part[1]]}", array, (int(part[2]),), ("segment",))
    return Leaf(name, array)
