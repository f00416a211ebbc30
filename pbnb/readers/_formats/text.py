"""Tables in text, with the conventions of Wagenaar's files, NEST and peak trains."""

import re
from pathlib import Path

import numpy as np

from pbnb._basics.errors import InputError
from pbnb.readers._formats.axion import read_axion
from pbnb.readers._found import TIME_UNIT, Found, Options, spelled_unit
from pbnb.readers._storage import files
from pbnb.readers._tables import from_table
from pbnb.readers._tables.cells import HEADER_LINE, Table, is_sorted
from pbnb.readers._tables.dialect import Dialect, Line, find_dialect, first_lines
from pbnb.readers._tables.parsing import parse_columns, parse_rows
from pbnb.readers._tables.preamble import filled, find_names, find_start

# A word that may be a unit: after 'time', 'unit' or 'in', or in brackets.
_MENTION = re.compile(
    r"(?i)(?:time[a-z]*|units?|\bin)[\W_]+(?:(?:are|in|units?|of)\W+)*(?=([^\W\d_]+))"
    r"|[(\[](\w+)[)\]]"
)
# A comment that may be a spike, of a channel called #3 for instance.
_UNSURE = re.compile(rb"\n#\w{0,20}[,;.\t ]?(?<!# )\d")
# The peak train of a silent electrode: the recording's length, and a zero.
_ONLY_LENGTH = rb"\s*(\d{4,}|\d\.\d+e\+\d+)[,;\s]+0(\.0*(e\+0+)?)?\s*"
_STIMULUS_CHANNEL = "60"


def recognises(path: Path, start: bytes) -> bool:
    """Whatever no other format takes is tried as text."""
    return True


def read(path: Path, options: Options) -> Found:
    _refuse_what_is_no_text(files.content(path, 4096))
    data = files.utf8(files.content(path))
    if options.pool and not re.search(rb"(?m)^[^#\n]*\d", data):
        return Found(np.empty(0))  # a silent unit, or an idle thread of a simulator
    if len(data) < 100 and re.fullmatch(_ONLY_LENGTH, data):
        return Found(np.empty(0))
    found, name = read_table(data, options), path.name.lower()
    if re.fullmatch(rf".*\.gdf{files.COMPRESSED_SUFFIX}", name) or data.startswith(b"# NEST"):
        found.time_unit = found.time_unit or "ms"
    if re.fullmatch(rf".*\.spk\.txt{files.COMPRESSED_SUFFIX}", name):
        found.usual_unit = "s"
        if found.units is not None:
            markers = found.units.names.astype(str) == _STIMULUS_CHANNEL
            if markers.any():
                found.leave_out(markers[found.units.codes], "stimulus markers (channel 60)")
    return found


def _refuse_what_is_no_text(start: bytes) -> None:
    if re.match(rb"MATLAB \d\.(\d MAT-file|.{0,9}$)", start):
        raise InputError(files.damaged("MATLAB", "it ends within its header"))
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or encrypted Office file. Save it as .xlsx or .csv.")
    if start.startswith((b"version https://git-lfs", b"/annex/objects")):
        raise InputError("This is only a pointer to the data. Fetch it with git lfs or git annex.")
    if files.is_binary(start):
        raise InputError(
            "This is not a kind of file that pbnb reads. It reads NWB, Kilosort, ALF, Neuroscope, "
            "MATLAB, HDF5, .npz, Axion spike lists, and tables as text, .npy or .xlsx."
        )


def read_table(data: bytes, options: Options) -> Found:
    """From text that ``files.utf8`` has decoded."""
    if (zero := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, zero) + 1
        raise InputError(files.damaged("text", f"line {line} has zero bytes"))
    lines = first_lines(data)
    if not lines:
        raise InputError("The file is empty.")
    if (axion := read_axion(data, lines, options)) is not None:
        return axion
    dialect = find_dialect(lines, options)
    start = find_start(lines, dialect, options)
    above, rows = lines[:start], [line for line in lines[start:] if not line.comment]
    if options.header_line is not None:
        above = [line for line in above if line.number == options.header_line]
    table = _table(data, above, rows, dialect, options)
    table.may_hide_header &= options.header_line is None
    found = from_table(table, options)
    if options.header_line is None:
        _check_preamble(found, above, [c.name for c in table.columns if c.name], dialect, options)
    if data.find(b"#", rows[0].offset) >= 0 and (odd := _UNSURE.search(data, rows[0].offset)):
        line = data.count(b"\n", 0, odd.end()) + 1
        found.warnings.append(
            f"Lines that begin with #, like line {line}, were not read as spikes."
        )
    values = found.values
    unended = len(values) > 10 and len(table.columns) <= 2 and data[-1:].isdigit()
    if unended and 5 * values[-1] < values[-2] and is_sorted(values[:-1]):
        raise InputError(
            "The file seems cut off: its last line has no end, and alone is out of order. "
            "Copy it again, or remove that line."
        )
    return found


def _table(
    data: bytes, above: list[Line], rows: list[Line], dialect: Dialect, options: Options
) -> Table:
    sample = [dialect.split(line.text) for line in rows[:: 1 + len(rows) // 8]]
    used, width = max(map(filled, sample)), max(map(len, sample))
    names = find_names(above, dialect, used)
    wide = len(rows) == 1 or used > max(len(rows), 8)
    if options.layout == "rows" or (wide and used > 1 and not names and not options.layout):
        table = parse_rows(data, rows[0], dialect)
        if len(table.columns) == 1 and not table.columns[0].name:
            table.columns[0].name = (find_names(above, dialect, 1) or [""])[0]
        return table
    names = names or []
    table = parse_columns(data, rows, dialect, max(width, len(names)))
    if len(names) <= 3 and set(names) <= {"", "0", "1", "2"}:  # as pandas numbers its columns
        names = [name and " " for name in names]
    for column, name in zip(table.columns, names, strict=False):
        column.name = name.strip() if name or column.position > 1 else "index"
    table.may_hide_header = not names and all(field.isdecimal() for field in sample[0][:used])
    return table


def _check_preamble(
    found: Found, above: list[Line], names: list[str], dialect: Dialect, options: Options
) -> None:
    """Lines above the table are skipped, but not quietly if they may be spikes or give the unit."""
    rows = [line for line in above if not line.comment]
    fields = dialect.split(rows[-1].text) if rows else []
    if fields[:1] != [""] and any(re.search(r"^\d+$|\d[.,]\d\d|^#", f) for f in fields[:2]):
        found.warnings.append(
            f"Line {rows[-1].number}, {rows[-1].text[:40]!r}, was not read as a spike. If it is a "
            f"title or a header, say so with {HEADER_LINE}."
        )
    if (skipped := len(rows) - bool(names)) > 0:
        found.notes.append(f"Lines skipped above the table: {skipped}.")
    if found.time_unit or options.time_unit or options.sampling_rate:
        return
    for line in above:
        if len(names) > 1 and all(name in line.text for name in names[1:]):
            continue  # the header, where other columns have units of their own
        for match in _MENTION.finditer(line.text[:400]):
            if spelled_unit(word := match[1] or match[2]) not in (None, "s"):
                raise InputError(
                    f"Line {line.number}, {line.text[:60]!r}, mentions {word!r}, but no header "
                    f"says that the times are in that unit. Give their unit with {TIME_UNIT}."
                )
