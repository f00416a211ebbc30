"""Results as lines of JSON or CSV."""

import csv
import io
import json
from collections.abc import Iterable, Mapping
from typing import Any

from pbnb.cli._text import not_a_formula, printable, spelled_out

# pbnb's own sentences go into CSV as ASCII, since spreadsheets guess at a file's encoding.
_SENTENCES = ("verdict", "warnings", "notes", "error")


def json_line(row: Mapping[str, Any]) -> str:
    return json.dumps(row, allow_nan=False)


def csv_header(columns: Iterable[str]) -> str:
    return ",".join(columns)


def csv_line(row: Mapping[str, Any]) -> str:
    line = io.StringIO()
    # With all text quoted, a spreadsheet that splits at semicolons finds no new cell inside one.
    writer = csv.writer(line, quoting=csv.QUOTE_NONNUMERIC, lineterminator="")
    writer.writerow(_cell(column, value) for column, value in row.items())
    return line.getvalue()


def _cell(column: str, value: Any) -> Any:
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, Mapping):
        value = [f"{key}: {count}" for key, count in value.items()]
    text = value if isinstance(value, str) else " | ".join(map(str, value))
    return not_a_formula(printable(spelled_out(text) if column in _SENTENCES else text))
