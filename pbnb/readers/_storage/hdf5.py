"""HDF5 files, read within the limits and without following links into other files."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.errors import InputError
from pbnb.readers._found import check_count
from pbnb.readers._storage import files

SIGNATURE = rb"(?s)(.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n"


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    import h5py

    source = io.BytesIO(files.content(path)) if files.is_compressed(path) else path
    try:
        with h5py.File(source, "r") as file:
            yield file
    except (PermissionError, BlockingIOError):
        raise
    except (OSError, KeyError, RuntimeError, TypeError) as error:  # as h5py reports damage
        raise InputError(files.damaged("HDF5", error)) from None


def walk(group: Any, path: str = "", seen: set[Any] | None = None) -> Iterator[tuple[str, Any]]:
    """Every group and dataset that is stored in this file, once, with its path."""
    import h5py

    seen = set() if seen is None else seen
    for name in group:
        if (
            isinstance(group.get(name, getlink=True), h5py.HardLink)
            and (node := group[name]).id not in seen
        ):
            seen.add(node.id)
            if path.count("/") > files.MAX_DEPTH or len(seen) > files.MAX_ENTRIES:
                raise InputError(
                    f"The groups are past the limit of {files.MAX_DEPTH} levels of nesting or "
                    f"{files.MAX_ENTRIES:,} entries. Save the spikes alone."
                )
            yield path + name, node
            if isinstance(node, h5py.Group):
                yield from walk(node, f"{path}{name}/", seen)


def member(group: Any, path: str, depth: int = 0) -> Any:
    """The group or dataset at a path, or None."""
    import h5py

    node = group.file if path.startswith("/") else group
    for name in filter(None, path.split("/")):
        link = node.get(name, getlink=True) if isinstance(node, h5py.Group) else None
        if link is None:
            return None
        if isinstance(link, h5py.ExternalLink):
            raise InputError(f"{path!r} links to another file. Save it with its data inside.")
        if depth > files.MAX_DEPTH:
            raise InputError(f"{path!r} is a loop of links.")
        node = member(node, link.path, depth + 1) if isinstance(link, h5py.SoftLink) else node[name]
    return node


def load(dataset: Any) -> NDArray[Any]:
    if getattr(dataset, "shape", None) is None:
        raise InputError(f"{dataset.name!r} should be an array.")
    if dataset.is_virtual or dataset.external:
        raise InputError(
            f"{dataset.name!r} is stored in another file. Save it with its data inside."
        )
    count = math.prod(dataset.shape)
    check_count(count)
    size = max(count, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize
    files.check_size(size, dataset.id.get_storage_size(), f"The dataset {dataset.name!r}")
    return np.asarray(dataset[()])


def vector(group: Any, path: str) -> NDArray[Any] | None:
    dataset = member(group, path)
    return None if dataset is None else load(dataset).ravel()


def run_lengths(counts: NDArray[Any], total: int, what: str) -> NDArray[np.int64]:
    """The spikes of each train, which must add up."""
    if counts.dtype.kind not in "iuf" or not np.all((counts >= 0) & (counts == np.floor(counts))):
        raise InputError(f"{what} does not hold valid counts: the file is damaged.")
    if counts.sum(dtype=float) != total:
        raise InputError(
            f"{what} accounts for {counts.sum(dtype=float):,.0f} values but there are {total:,}: "
            "the file is cut off or damaged."
        )
    return counts.astype(np.int64)
