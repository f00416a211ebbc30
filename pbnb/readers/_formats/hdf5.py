"""HDF5: NWB and Eglen's layout by their own rules, and any other as named arrays."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pbnb.readers._formats import eglen, nwb, vendors
from pbnb.readers._found import Found, Options
from pbnb.readers._named import from_named
from pbnb.readers._storage.hdf5 import SIGNATURE, member, opened, walk
from pbnb.readers._storage.leaves import Leaf

_SONATA = re.compile(r"spikes(\.[^.]+)?\.timestamps")


def recognises(path: Path, start: bytes) -> bool:
    return bool(re.match(SIGNATURE, start))


def read(path: Path, options: Options) -> Found:
    with opened(path) as file:
        if "nwb_version" in file.attrs or member(file, "units/spike_times_index") is not None:
            return nwb.read_units(file, options)
        if all(member(file, name) is not None for name in ("spikes", "sCount")):
            return eglen.read_channels(file)
        if options.variable is None:
            vendors.refuse_hdf5(file)
        leaves = list(_leaves(file))
        found = from_named(leaves, options)
    names = [leaf.name for leaf in leaves]
    # SONATA's spike files are in ms, whether or not they say so.
    if any(map(_SONATA.fullmatch, names)) and any(
        n.endswith((".node_ids", ".gids")) for n in names
    ):
        found.time_unit = found.time_unit or "ms"
    return found


def _leaves(file: Any) -> Iterator[Leaf]:
    for path, node in [("", file), *walk(file)]:
        name = path.replace("/", ".")
        if getattr(node, "shape", None) is not None and node.size and node.dtype.kind in "biufSOV":
            yield Leaf(name, node)
        for key in node.attrs:
            if re.search(r"(?i)unit|bin|rate|freq|^fs$|^sr$", key):
                yield Leaf(f"{name}.{key}".lstrip("."), np.asarray(node.attrs[key]))
