"""What may count as times."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def as_numbers(values: Any) -> NDArray[Any]:
    """An array of real numbers, refusing what numpy would quietly turn into one."""
    if np.ma.is_masked(values):
        raise ValueError("Some spike times are masked. Pass times.compressed() to leave them out.")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "m":
            return array / np.timedelta64(1, "s")
        if array.dtype.kind in "iuf":
            return array
        if array.dtype.kind == "O" and array.ndim:
            return array.astype(float)
        kind = f"{array.dtype.name} values" if array.ndim else type(values).__name__
    except (TypeError, ValueError):
        kind = "a mixture of things"
    raise ValueError(f"Spike times must be real numbers, not {kind}.")
