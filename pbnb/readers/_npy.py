"""NumPy's .npy files. The header is checked first, and nothing is unpickled."""

import io
import math
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from pbnb.readers import _files
from pbnb.readers._found import check_count


def load_npy(path: Path) -> NDArray[Any]:
    packed = _files.is_compressed(path)
    with io.BytesIO(_files.content(path)) if packed else path.open("rb") as file:
        try:
            first = npy.read_magic(file) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
                file
            )
        except (ValueError, SyntaxError, TypeError, TokenError) as error:
            raise ValueError(_files.damaged(".npy", f"{path.name}: {error}")) from None
        if dtype.hasobject:
            raise ValueError(
                f"{path.name} holds pickled Python objects, which could run code and are never "
                "loaded. Save an array of numbers instead, such as two columns: time and unit."
            )
        check_count(max(shape, default=0))
        size, start = math.prod(shape) * dtype.itemsize, file.tell()
        if (stored := file.seek(0, io.SEEK_END) - start) != size:
            problem = f"{path.name} has {stored:,} bytes of data where {size:,} are announced"
            raise ValueError(_files.damaged(".npy", problem))
        _files.check_size(size, size)
        file.seek(0)
        return np.load(file, allow_pickle=False)
