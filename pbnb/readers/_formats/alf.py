"""An ALF folder, as the International Brain Laboratory writes: spikes.times.npy and its kin."""

import re
from pathlib import Path

from pbnb._basics.errors import InputError
from pbnb.readers._found import Found, Options
from pbnb.readers._named import from_named
from pbnb.readers._storage.leaves import Leaf
from pbnb.readers._storage.npy import load_npy
from pbnb.spikes._labels import listing


def _parts(folder: Path, attribute: str) -> list[Path]:
    form = rf"(_\w+_)?spikes\.{attribute}(\.[\w-]+)?\.npy"
    return sorted(path for path in folder.glob("*spikes.*.npy") if re.fullmatch(form, path.name))


def holds(folder: Path) -> bool:
    return bool(_parts(folder, "times"))


def recognises(path: Path, start: bytes) -> bool:
    return "spikes.times" in path.name and _parts(path.parent, "times") == [path]


def read(path: Path, options: Options) -> Found:
    folder = path if path.is_dir() else path.parent
    leaves = []
    for attribute in ("times", "clusters"):
        if len(found := _parts(folder, attribute)) > 1:
            raise InputError(f"This folder holds {listing(p.name for p in found)}. Keep one set.")
        leaves += [Leaf(f"spikes.{attribute}", load_npy(each), unit="s") for each in found]
    if len({leaf.size for leaf in leaves}) > 1:
        raise InputError("spikes.times and spikes.clusters differ in length: one is cut off.")
    return from_named(leaves, Options(variable="spikes.times"))
