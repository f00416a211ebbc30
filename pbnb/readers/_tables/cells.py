"""A table, whether it came from text, a sheet, an array or a DataFrame."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.errors import InputError
from pbnb.readers._found import Options
from pbnb.spikes._labels import Labels, is_whole, listing, number
from pbnb.spikes._times import as_numbers

TIME_COLUMN = "time_column= / --time-column"
UNIT_COLUMN = "unit_column= / --unit-column"
HEADER_LINE = "header_line= / --header-line"
_CLOCK = r"(\d{4}-\d\d-\d\d[T ])?\d\d:\d\d:\d\d(\.\d+)?Z?"


def is_sorted(values: NDArray[Any]) -> bool:
    return all(np.all(part[1:] >= part[:-1]) for part in (values[:64], values))


def is_regular(values: NDArray[Any], at_least: int = 50) -> bool:
    """Rising in equal steps, as a time axis does."""
    if len(values) < at_least or values.dtype.kind not in "iuf":
        return False
    for part in (values[:at_least], values[:5000]):
        steps = np.diff(part.astype(float))
        if not np.ptp(steps) < 0.05 * steps[0]:
            return False
    return True


def refuse_time_axis(values: NDArray[Any], name: object, option: str, at_least: int = 50) -> None:
    if is_regular(values, at_least):
        raise InputError(
            f"{name} rises in equal steps, so this looks like the time axis of a sampled signal or "
            f"of binned counts, not spike times. To read it anyway, name it with {option}."
        )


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
    if array.dtype.kind == "b":
        return array.astype(np.uint8)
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
    def has_dates(self) -> bool:
        """Text such as 2024-01-31 12:00:00.25, or only the time of day."""
        names = self.cells.names[-3:].astype(str) if isinstance(self.cells, Labels) else [""]
        return all(re.fullmatch(_CLOCK, name) for name in names)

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
            raise InputError(f"{option} must be one of {listing(self.columns)}; not {wanted!r}.")
        return matches[0]

    def numbers(self, column: Column) -> NDArray[Any]:
        """A column's cells, which must be numbers."""
        cells = column.cells
        if isinstance(cells, Labels):
            names = cells.names.astype(str).tolist()
            parsed = _seconds_of(names) if column.has_dates else list(map(self._number, names))
            bad = np.array([value is None for value in parsed])[cells.codes]
            if bad.any():
                row = int(bad.argmax())
                raise InputError(
                    f"{str(cells.names[cells.codes[row]])[:40]!r} in {self.place(row)}, column "
                    f"{column}, is not a plain number. Mend it, or name the column of times with "
                    f"{TIME_COLUMN}."
                )
            cells = np.array(parsed, float)[cells.codes]
        if cells.dtype.kind == "f" and (infinite := np.isinf(cells)).any():
            raise InputError(f"The time in {self.place(int(infinite.argmax()))} is infinite.")
        return cells

    def _number(self, text: str) -> float | None:
        if not text:
            return np.nan
        if self.decimal == ",":  # where 1.234 may be a thousand
            return None if "." in text else number(text.replace(",", "."))
        return number(text)


def _seconds_of(dates: list[str]) -> list[float | None]:
    """Since the earliest; None for text that is no date."""
    moments: list[Any] = []
    for text in dates:
        day = "" if "-" in text else "2000-01-01T"
        try:
            moments.append(np.datetime64(day + text.rstrip("Z"), "ns") if text else None)
        except ValueError:
            moments.append(text)
    start = min((m for m in moments if isinstance(m, np.datetime64)), default=None)
    second = np.timedelta64(1, "s")
    return [
        np.nan if m is None else None if isinstance(m, str) else (m - start) / second
        for m in moments
    ]
