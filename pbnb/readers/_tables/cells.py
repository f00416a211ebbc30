"""A table, whether it came from text, a sheet, an array or a DataFrame."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb.readers._found import Options
from pbnb.spikes._labels import Labels, is_whole, listing, number
from pbnb.spikes._times import as_numbers

TIME_COLUMN = "time_column= / --time-column"
UNIT_COLUMN = "unit_column= / --unit-column"
HEADER_LINE = "header_line= / --header-line"


def is_sorted(values: NDArray[Any]) -> bool:
    return all(np.all(part[1:] >= part[:-1]) for part in (values[:64], values))


def looks_like_labels(values: NDArray[Any]) -> bool:
    """Whole numbers that keep recurring."""
    sample = values[:: max(1, len(values) // 20_000)]
    if not len(sample) or not is_whole(sample):
        return False
    return bool(np.count_nonzero(np.diff(np.sort(sample))) + 1 <= 0.7 * len(sample))


def unpadded(values: NDArray[Any]) -> NDArray[Any]:
    """A rising train without the zeros or -1s that fill up its column of a matrix."""
    if len(values) < 2 or values[-1] not in (0, -1):
        return values
    kept = values[: np.flatnonzero(values != values[-1]).max(initial=-1) + 1]
    return kept if is_sorted(kept) and not np.any(kept[-1:] < values[-1]) else values


def as_cells(values: Any) -> NDArray[Any] | Labels:
    """A column of an array or of a DataFrame as numbers, or else as text."""
    if hasattr(values, "cat"):
        names = [*values.cat.categories, ""]  # the code of a missing value is -1
        if all(isinstance(name, str) for name in names):
            return Labels.named(values.cat.codes.to_numpy(), names)
    array = np.asarray(values)
    if array.dtype.kind in "iufm":
        return as_numbers(array)
    if array.dtype.kind == "O" and len(array) and np.ndim(array[0]):
        return Labels.named(np.zeros(len(array), np.uint8), ["an array"])  # waveforms, say
    if hasattr(values, "factorize"):
        codes, distinct = values.factorize()
        if len(distinct) and np.array(list(distinct)).dtype.kind in "iuf":
            return np.array([*distinct, np.nan], float)[codes]
        return Labels.named(codes, [*distinct, ""])
    return Labels.of(array)


@dataclass(eq=False)
class Column:
    """Numbers with NaN for an empty cell, or text with ''."""

    position: int
    name: str
    cells: NDArray[Any] | Labels

    def __str__(self) -> str:
        return f"{self.position} ({self.name[:40]!r})" if self.name else str(self.position)

    @cached_property
    def empty(self) -> NDArray[np.bool_]:
        if not isinstance(self.cells, Labels):
            return np.isnan(self.cells)
        blank = np.flatnonzero(self.cells.names.astype(str) == "").tolist()
        return self.cells.codes == blank[0] if blank else np.zeros(len(self.cells.codes), bool)

    @cached_property
    def values(self) -> NDArray[Any]:
        """The numbers that are there, or the codes of the text."""
        cells = self.cells.codes if isinstance(self.cells, Labels) else self.cells
        return cells[~self.empty] if self.empty.any() else cells

    @property
    def has_text(self) -> bool:
        return isinstance(self.cells, Labels)

    @property
    def is_damaged(self) -> bool:
        """Fractional numbers, with some text among them."""
        if not isinstance(self.cells, Labels):
            return False
        names = [str(name).replace(",", ".") for name in self.cells.names[:100] if name]
        return 2 * sum("." in name and number(name) is not None for name in names) > len(names)


@dataclass
class Table:
    columns: list[Column]
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    # The first of some rows that spells out NaN, where the others merely have an empty cell.
    spells_nan: Callable[[NDArray[np.intp]], int | None] = lambda rows: int(rows[0])
    may_hide_header: bool = False  # a first row of whole numbers could be names
    decimal: str = "."
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, array: NDArray[Any], options: Options) -> "Table":
        """From a matrix, whose longer side runs along the spikes unless a layout is given."""
        if options.layout == "rows" or (options.layout is None and len(array) < array.shape[1]):
            array = array.T
        return cls([Column(i, "", cells) for i, cells in enumerate(array.T, 1)])

    def named(self, wanted: str | int, option: str) -> Column:
        key = str(wanted).strip().casefold()
        matches = [c for c in self.columns if c.name.casefold() == key]
        if isinstance(wanted, int) or not matches:
            matches = [c for c in self.columns if str(c.position) == key]
        if len(matches) != 1:
            raise ValueError(f"{option} must be one of {listing(self.columns)}; not {wanted!r}.")
        return matches[0]

    def numbers(self, column: Column) -> NDArray[Any]:
        """A column's cells, which must be numbers."""
        cells = column.cells
        if isinstance(cells, Labels):
            parsed = [self._number(name) for name in cells.names.astype(str).tolist()]
            bad = np.array([value is None for value in parsed])[cells.codes]
            if bad.any():
                row = int(bad.argmax())
                raise ValueError(
                    f"{str(cells.names[cells.codes[row]])[:40]!r} in {self.place(row)}, column "
                    f"{column}, is not a plain number. Mend it, or name the column of times with "
                    f"{TIME_COLUMN}."
                )
            cells = np.array(parsed, float)[cells.codes]
        if cells.dtype.kind == "f" and (infinite := np.isinf(cells)).any():
            raise ValueError(f"The time in {self.place(int(infinite.argmax()))} is infinite.")
        return cells

    def _number(self, text: str) -> float | None:
        if not text:
            return np.nan
        if self.decimal == ",":  # where 1.234 may be a thousand
            return None if "." in text else number(text.replace(",", "."))
        return number(text)
