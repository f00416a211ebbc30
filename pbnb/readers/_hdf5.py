"""HDF5 files, read within the limits and without following links into other files."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb.readers import _files
from pbnb.readers._found import check_count


def open_hdf5(path: Path) -> Any:
    import h5py

    source = io.BytesIO(_files.content(path)) if _files.is_compressed(path) else path
    return h5py.File(source, "r")


def member(group: Any, path: str, depth: int = 0) -> Any:
    """The group or dataset at a path, or None."""
    import h5py

    node = group.file if path.startswith("/") else group
    for name in filter(None, path.split("/")):
        link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
        if link is None:
            return None
        if isinstance(link, h5py.ExternalLink):
            raise ValueError(f"{path!r} links to another file. Save it with its data inside.")
        if depth > _files.MAX_DEPTH:
            raise ValueError(f"{path!r} is a loop of links.")
        node = member(node, link.path, depth + 1) if isinstance(link, h5py.SoftLink) else node[name]
    return node


def load(dataset: Any) -> NDArray[Any]:
    if getattr(dataset, "shape", None) is None:
        raise ValueError(f"{dataset.name!r} should be an array.")
    if dataset.is_virtual or dataset.external:
        raise ValueError(
            f"{dataset.name!r} is stored in another file. Save it with its data inside."
        )
    count = math.prod(dataset.shape)
    check_count(count)
    size = max(count, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize
    _files.check_size(size, dataset.id.get_storage_size(), f"The dataset {dataset.name!r}")
    return np.asarray(dataset[()])


def vector(group: Any, path: str) -> NDArray[Any] | None:
    dataset = member(group, path)
    return None if dataset is None else load(dataset).ravel()


def run_lengths(counts: NDArray[Any], total: int, what: str) -> NDArray[np.int64]:
    """The spikes of each train, which must add up."""
    if counts.dtype.kind not in "iuf" or not np.all((counts >= 0) & (counts == np.floor(counts))):
        raise ValueError(f"{what} does not hold valid counts: the file is damaged.")
    if counts.sum(dtype=float) != total:
        raise ValueError(
            f"{what} accounts for {counts.sum(dtype=float):,.0f} values but there are {total:,}: "
            "the file is cut off or damaged."
        )
    return counts.astype(np.int64)
