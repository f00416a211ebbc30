"""MATLAB files as named arrays, with the conventions of Wave_clus and ASDF."""

import re
from dataclasses import replace
from pathlib import Path

from pbnb.readers._found import Found, Options
from pbnb.readers._named import from_named
from pbnb.readers._storage import files, hdf5
from pbnb.readers._storage.leaves import Leaf
from pbnb.readers._storage.matlab_trees import leaves_v5, leaves_v73

_V5 = rb"(?s)MATLAB [^7].{116}\x00\x01IM|MATLAB [^7].{116}\x01\x00MI|.{124}\x00\x01IM"


def recognises(path: Path, start: bytes) -> bool:
    return bool(
        re.match(_V5, start) or (start[:6] == b"MATLAB" and re.match(hdf5.SIGNATURE, start))
    )


def read(path: Path, options: Options) -> Found:
    if re.match(_V5, files.content(path, 4096)):
        wanted = options.variable and str(options.variable).partition(".")[0]
        return _from_leaves(list(leaves_v5(files.content(path), wanted)), options)
    with hdf5.opened(path) as file:
        return _from_leaves(list(leaves_v73(file)), options)


def _from_leaves(leaves: list[Leaf], options: Options) -> Found:
    last_of = {leaf.name: i for i, leaf in enumerate(leaves)}
    for i in sorted(last_of.values(), reverse=True):
        if i > 1 and _ends_asdf(leaves[i - 1], leaves[i]):
            name = leaves[i].name
            settings = replace(leaves[i - 1], name=f"{name}.binsize_ms", index=())
            n_bins = Leaf(f"{name}.nbins", leaves[i].load().ravel()[1:])
            leaves[i - 1 : i + 1] = settings, n_bins
    named = {leaf.name: leaf for leaf in leaves}
    if (sorted_ := named.get("cluster_class")) and 2 in sorted_.shape and not sorted_.is_text:
        # Wave_clus: a row per spike, with its cluster and its time in ms.
        clusters, times = sorted_.load().T if sorted_.load().shape[1] == 2 else sorted_.load()
        leaves = [leaf for leaf in leaves if leaf is not sorted_]
        leaves += [Leaf("cluster_class", times, unit="ms"), Leaf("cluster", clusters)]
        return from_named(
            leaves, replace(options, time_column=None, unit_column=None), "cluster_class"
        )
    index, shapes = named.get("index"), named.get("spikes")
    if index and shapes and index.is_vector and not shapes.is_vector and index.size in shapes.shape:
        index.unit = "ms"  # Wave_clus before sorting
        return from_named(leaves, options, "index")
    return from_named(leaves, options)


def _ends_asdf(width: Leaf, counts: Leaf) -> bool:
    """After a cell per unit, ASDF has the bin in ms, and then the numbers of units and bins."""
    if width.name != counts.name or len(counts.index) != 1 or (width.size, counts.size) != (1, 2):
        return False
    return not counts.is_text and counts.load().flat[0] == counts.index[0] - 2 == width.index[0] - 1
