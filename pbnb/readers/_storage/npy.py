"""NumPy's .npy and .npz files. The header is checked first, and nothing is unpickled."""

import io
import math
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from pbnb._basics.errors import InputError
from pbnb.readers._found import check_count
from pbnb.readers._storage import files


def load_npy(path: Path) -> NDArray[Any]:
    packed = files.is_compressed(path)
    with io.BytesIO(files.content(path)) if packed else path.open("rb") as file:
        return _load(file, path.name)


def load_npz(path: Path) -> Iterator[tuple[str, NDArray[Any]]]:
    """Each array with its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
            files.check_size(sum(each.file_size for each in members), path.stat().st_size)
            for each in members:
                yield each.filename[:-4], _load(io.BytesIO(archive.read(each)), each.filename)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(files.damaged(".npz", error)) from None


def _load(file: IO[bytes], name: str) -> NDArray[Any]:
    try:
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    except (ValueError, SyntaxError, TypeError, TokenError) as error:
        raise InputError(files.damaged(".npy", f"{name}: {error}")) from None
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which could run code and are never "
            "loaded. Save an array of numbers instead, such as two columns: time and unit."
        )
    check_count(max(shape, default=0))
    size, start = math.prod(shape) * dtype.itemsize, file.tell()
    if (stored := file.seek(0, io.SEEK_END) - start) != size:
        problem = f"{name} has {stored:,} bytes of data where {size:,} are announced"
        raise InputError(files.damaged(".npy", problem))
    files.check_size(size, size)
    file.seek(0)
    return np.load(file, allow_pickle=False)
