"""The cells of a text table whose dialect is known."""

import io
import re
import sys
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.errors import InputError
from pbnb.readers._storage import files
from pbnb.readers._tables import headers
from pbnb.readers._tables.cells import Column, Table, as_cells
from pbnb.readers._tables.dialect import COMMENT, MISSING, Dialect, Line
from pbnb.spikes._labels import Labels

MAX_COLUMNS = 50_000
MAX_CELLS = 1_000_000_000
_SMALL = 2**24  # bytes that numpy parses in less time than pandas takes to import
_NAN = re.compile(rb"(?i)\b(nan|n/?a|none|null)\b")


def parse_columns(
    data: bytes, rows: list[Line], dialect: Dialect, width: int, only: list[int] | None = None
) -> Table:
    """Row i of the table is the i-th line from the first of ``rows``, empty lines included."""
    first = rows[0]
    if data.endswith((b"\n\n", b"\n\r\n")):
        data = data.rstrip(b"\r\n")
    if only is None:
        data, offset = _without_comments(data, first.offset)
    else:
        offset = first.offset
    if width > MAX_COLUMNS or (
        width * len(data) > MAX_CELLS and width > 8 and width * data.count(b"\n") > MAX_CELLS
    ):
        raise InputError(
            f"The table is past the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. "
            "Save it as two columns: time and channel."
        )
    sample = dialect.split(rows[len(rows) // 2].text)
    text = [i for i, field in enumerate(sample) if field and not dialect.is_number(field)]
    cells = None if text or only else _with_numpy(data, offset, dialect)
    if cells is None:
        types: dict[int, Any] = dict.fromkeys(text, "category")
        fields = [sample[i] for i in only or range(width) if i < len(sample)]
        plain = len(fields) == len(only or range(width)) and all(fields) and width <= 8
        if plain:  # without empty cells, pandas is faster when it is told the types
            for i, field in zip(only or range(width), fields, strict=True):
                types.setdefault(i, np.int64 if field.isdecimal() else np.float64)
        cells = _with_pandas(data, offset, dialect, width, first.number, types, only)

    def spells_nan(suspects: NDArray[np.intp]) -> int | None:
        lines = data[offset:].splitlines() if _has_letter_n(data, offset) else []
        return next((int(i) for i in suspects if i < len(lines) and _NAN.search(lines[i])), None)

    positions = only or range(len(cells))
    columns = [Column(i + 1, "", each) for i, each in zip(positions, cells, strict=True)]
    table = Table(columns, lambda row: f"line {first.number + row}", decimal=dialect.decimal)
    for each in cells:
        if (
            isinstance(each, Labels)
            and (runaway := np.char.find(each.names.astype(str), "\n") >= 0).any()
        ):
            place = table.place(int(runaway[each.codes].argmax()))
            raise InputError(f"The quotation mark in {place} is not closed within that line.")
    table.spells_nan = (lambda _: None) if only else spells_nan  # other columns may say None
    return table


def parse_rows(data: bytes, first: Line, dialect: Dialect) -> Table:
    """A table on its side: each line is a column, which may begin with its name."""
    columns: list[Column] = []
    numbered = True
    data, offset = _without_comments(data, first.offset)
    for number, line in enumerate(data[offset:].split(b"\n"), first.number):
        if not line.strip(b' \t\r,;|"'):
            continue
        if len(columns) >= MAX_COLUMNS:
            raise InputError(f"The table is past the limit of {MAX_COLUMNS:,} trains.")
        if b'"' in line:
            line = "\n".join(dialect.split(line.decode(), len(line) + 1)).encode()
        elif dialect.separator == " ":
            line = re.sub(rb"\s+", b"\n", line.strip())
        else:
            line = line.rstrip().replace(dialect.separator.encode(), b"\n")
        name = line[: line.find(b"\n") % (len(line) + 1)]
        title = name.decode().strip()
        numbered &= title.isdecimal()
        named = bool(title) and not dialect.is_number(title) and not re.search(r"\d[.,]\d", title)
        upright = Dialect("\x1f", dialect.decimal)
        offset = len(name) + 1 if named else 0
        (cells,) = _with_pandas(line + b"\n\n", offset, upright, 1, number, {}, None)
        cells = cells[:-1] if isinstance(cells, np.ndarray) else cells.take(slice(-1))
        columns.append(Column(len(columns) + 1, title if named else "", cells))
    lengths = {len(column.empty) for column in columns}
    if len(lengths) > 1 and any(headers.is_plain_time(column.name) for column in columns):
        raise InputError("The row of times and the rows of labels differ in length.")
    for column in columns if len(columns) <= 8 else []:  # as a table with a spike per row needs
        if isinstance(column.cells, np.ndarray) and (lack := max(lengths) - len(column.cells)):
            padded = np.r_[column.cells, np.full(lack, np.nan)]
            columns[column.position - 1] = Column(column.position, column.name, padded)
    where = f"line {first.number}" + " or below" * (len(columns) > 1)
    table = Table(columns, lambda row: f"value {row + 1} of {where}", decimal=dialect.decimal)
    table.may_hide_header = numbered and len(columns) > 1
    if not (_has_letter_n(data, offset=0) and _NAN.search(data)):
        table.spells_nan = lambda _: None
    return table


def _has_letter_n(data: bytes, offset: int) -> bool:
    """Far quicker than a search for each spelling of NaN."""
    return data.find(b"n", offset) >= 0 or data.find(b"N", offset) >= 0


def _without_comments(data: bytes, offset: int) -> tuple[bytes, int]:
    """Comments from an offset on are blanked, so that line numbers hold."""
    if all(data.find(mark, offset) < 0 for mark in (b"#", b"%", b"/")):
        return data, offset
    return re.sub(f'(?m)^{COMMENT}[^\n]*|[ \t]# [^\n"]*$'.encode(), b"", data[offset:]), 0


def _with_numpy(data: bytes, offset: int, dialect: Dialect) -> list[Any] | None:
    """A small, plain grid of numbers, which is not worth importing pandas for."""
    if len(data) > _SMALL or dialect.decimal != "." or "pandas" in sys.modules:
        return None
    body = data[offset:]
    try:
        separator = dialect.separator.strip(" ") or None
        grid = np.loadtxt(io.BytesIO(body), delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    complete = len(grid) == body.rstrip().count(b"\n") + 1  # or the line numbers would be off
    return [np.ascontiguousarray(column) for column in grid.T] if complete else None


def _with_pandas(
    data: bytes,
    offset: int,
    dialect: Dialect,
    width: int,
    first: int,
    types: dict[int, Any],
    only: list[int] | None,
) -> list[Any]:
    import pandas as pd

    settings: dict[str, Any] = {"sep": dialect.separator, "decimal": dialect.decimal}
    settings |= {"usecols": only} if only else {"names": range(width)}
    if tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) < (3, 1):
        settings["float_precision"] = "round_trip"  # the default was not exact

    def read(**more: Any) -> list[Any]:
        stream = io.BytesIO(data)
        stream.seek(offset)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of mixed types, which are dealt with later
            frame = pd.read_csv(stream, header=None, skip_blank_lines=False, **settings | more)
        if not isinstance(frame.index, pd.RangeIndex):
            raise InputError(
                f"Line {first} has more fields than the lines below it. Mend it or, if each row is "
                "the train of one unit, say so with layout='rows' / --layout rows."
            )
        return [as_cells(values) for _, values in frame.items()]

    if any(kind != "category" for kind in types.values()):
        with suppress(ValueError, OverflowError, TypeError):
            return read(dtype=types, na_filter=False)
    types = {i: kind for i, kind in types.items() if kind == "category"}
    if dialect.separator == " ":
        settings["sep"] = r"\s+"
    try:
        missing = ["", *MISSING]
        return read(dtype=types, na_values=missing, keep_default_na=False, skipinitialspace=True)
    except pd.errors.ParserError as error:
        if not (where := re.search(r"in line (\d+), saw (\d+)", str(error))):
            raise InputError(files.damaged("text", str(error).strip())) from None
    index, count = int(where[1]) - 1, int(where[2])
    line = data[offset:].split(b"\n", index + 1)[index].decode().strip("\r")
    if not any(dialect.split(line)[width:]) and width < count < 100:  # only empty cells are extra
        return _with_pandas(data, offset, dialect, count, first, types, only)
    raise InputError(
        f"Line {first + index}, {line[:60]!r}, has {count} fields where the lines above have "
        f"{width}. If each row is the train of one unit, say so with layout='rows' / --layout "
        "rows. Otherwise mend that line, or check the decimal mark (decimal= / --decimal)."
    )
