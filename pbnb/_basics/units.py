"""Values that carry a unit, which numpy would strip: quantities and timedeltas."""

from datetime import timedelta
from typing import Any

import numpy as np

from pbnb._basics.errors import InputError


def carries_unit(value: Any) -> bool:
    """Whether a value has a unit, or any within a list of them."""
    if isinstance(value, list | tuple):
        kinds = set(map(type, value))
        return not kinds <= {int, float, np.float64, str} and any(map(carries_unit, value))
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind == "O" and np.ndim(value) == 1:
        return carries_unit(list(value[:100]))
    # The quantities of neo and pint have a dimensionality, and astropy's a form in SI units.
    quantity = hasattr(type(value), "dimensionality") or hasattr(type(value), "si")
    return quantity or kind == "m" or isinstance(value, timedelta)


def converted(value: Any, unit: str = "s") -> Any:
    """Plain numbers in "s" or "Hz". A value without a unit is returned as it is."""
    if not carries_unit(value):
        return value
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        return [converted(each, unit) for each in value]
    try:
        if hasattr(value, "rescale"):
            return np.multiply(value.magnitude, float(value.units.rescale(unit)), dtype=float)
        if hasattr(value, "m_as") or hasattr(value, "to_value"):
            return value.m_as(unit) if hasattr(value, "m_as") else value.to_value(unit)
        if unit == "s" and isinstance(value, timedelta):
            return value.total_seconds()
        if unit == "s":
            return np.asarray(value) / np.timedelta64(1, "s")
    except (TypeError, ValueError):
        pass
    given = getattr(value, "dimensionality", None) or getattr(value, "unit", "a unit of time")
    raise InputError(f"A value in {given} cannot be turned into {unit}. Give a number in {unit}.")
