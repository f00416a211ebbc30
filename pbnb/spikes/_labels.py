"""A label per spike, stored as small codes so that long names cost no memory."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbnb._basics.errors import InputError

_LONGEST = 200  # characters; numpy gives every name the room of the longest


@dataclass(frozen=True, eq=False)
class Labels:
    """Spike i has the label ``names[codes[i]]``. Names are distinct; some may go unused."""

    codes: NDArray[Any]
    names: NDArray[Any]

    @classmethod
    def of(cls, values: ArrayLike) -> "Labels":
        """Encode a label per spike. Whole numbers become integers, other objects text."""
        array = np.asarray(values)
        if array.ndim != 1:
            raise InputError(f"Labels must be one per spike, not an array of shape {array.shape}.")
        if array.dtype.kind == "f" and np.all(np.abs(array) < 2**53) and is_whole(array):
            array = array.astype(np.int64)
        if array.dtype.kind in "iu" and array.size:
            low, high = int(array.min()), int(array.max())
            if high - low < 2**16 and high < 2**63:  # spares a sort
                shifted = (
                    np.subtract(array, low, dtype=np.int64, casting="unsafe") if low else array
                )
                codes = shifted.astype(_code_type(high - low + 1))
                return cls(codes, np.arange(low, high + 1))
        if array.dtype.kind not in "iuf":
            index: dict[Any, int] = {}
            found = [index.setdefault(value, len(index)) for value in array.tolist()]
            if index and all(isinstance(name, int | np.integer) for name in index):
                return cls.of(np.array(list(index), np.int64)).take(found)
            return cls.named(np.array(found, _code_type(len(index))), index)
        names, codes = np.unique(array, return_inverse=True)
        return cls(codes.astype(_code_type(len(names))), names)

    @classmethod
    def named(cls, codes: NDArray[Any], names: Iterable[Any]) -> "Labels":
        """From codes into a list of texts, which may repeat."""
        texts = [n.decode("utf-8", "replace") if isinstance(n, bytes) else str(n) for n in names]
        distinct, merged = np.unique(
            np.array([t.strip()[:_LONGEST] for t in texts], str), return_inverse=True
        )
        return cls(merged.astype(_code_type(len(distinct)))[codes], distinct)

    @classmethod
    def runs(cls, names: ArrayLike, counts: ArrayLike) -> "Labels":
        """For spikes stored train after train."""
        each = cls.of(names)
        return cls(np.repeat(each.codes, np.asarray(counts, np.int64)), each.names)

    def take(self, index: Any) -> "Labels":
        return Labels(self.codes[index], self.names)

    def within(self, groups: "Labels") -> "Labels":
        """Names like 'group:unit', for units that are numbered afresh in each group."""
        n = len(self.names)
        pairs = Labels.of(groups.codes.astype(np.int64) * n + self.codes)
        names = [f"{groups.names[i // n]}:{self.names[i % n]}" for i in pairs.names]
        return Labels(pairs.codes, np.array(names, str))

    def present(self) -> list[Any]:
        """The labels that have a spike."""
        used = np.zeros(len(self.names), bool)
        used[self.codes] = True
        return self.names[used].tolist()

    def among(self, wanted: Any, kind: str) -> NDArray[np.bool_]:
        """Which spikes have a wanted label. "7" finds 7, and "d2" finds "D2" if no "d2" exists."""
        present = self.present()
        chosen = []
        for label in [wanted] if np.isscalar(wanted) else wanted:
            if self.names.dtype.kind == "U":
                found = [name for name in present if name == str(label)]
                found = found or [n for n in present if n.lower() == str(label).strip().lower()]
            else:
                found = [name for name in present if name == number(label)]
            if len(found) != 1:
                raise InputError(
                    f"There is no {kind} {str(label)!r} with spikes. "
                    f"The {kind}s are {listing(present, 100)}."
                )
            chosen += found
        return np.isin(self.names, chosen)[self.codes]


def _code_type(count: int) -> np.dtype[Any]:
    return np.min_scalar_type(max(count - 1, 0))


def is_whole(values: NDArray[Any]) -> bool:
    """Whether no value has a fraction. The first few usually tell."""
    if values.dtype.kind in "iu":
        return True
    return all(np.array_equal(part, np.floor(part)) for part in (values[:64], values))


def number(value: Any) -> float | None:
    """The number that a value spells, if any."""
    if isinstance(value, str) and "_" in value:  # which Python would skip
        return None
    try:
        return int(value) if isinstance(value, str) and value.isdecimal() else float(value)
    except (TypeError, ValueError):
        return None


def listing(items: Iterable[Any], most: int = 12) -> str:
    """Items for a message, cut short if there are many."""
    texts = [str(item)[:80] for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest or "none"
