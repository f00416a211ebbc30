"""Axion spike lists: settings in two columns beside the spikes, and perhaps wells below them."""

import re
from itertools import dropwhile

from pbnb._basics.errors import InputError
from pbnb.readers._found import ELECTRODE, Found, Options
from pbnb.readers._tables import from_table
from pbnb.readers._tables.dialect import Dialect, Line
from pbnb.readers._tables.parsing import parse_columns
from pbnb.spikes._labels import Labels

_HEADER = re.compile(r'(?i)([,;\t])[ "]*time ?\(\w+\)[ "]*\1[ "]*electrode[ "]*\1')
_FOOTER = re.compile(rb'\n"?(?i:well information)')
_SPIKE = re.compile(rb'\d"?[,;\t]"?[A-P]\d\d?_\d\d"?[,;\t]"?-?\d')


def read_axion(data: bytes, lines: list[Line], options: Options) -> Found | None:
    """None if the text is no spike list, or has been rearranged into an ordinary table."""
    index = next((i for i, line in enumerate(lines[:50]) if _HEADER.search(line.text[:400])), None)
    if index is None or not (header := _HEADER.search(lines[index].text)):
        return None
    dialect, rows = Dialect(header[1], "."), lines[index + 1 :]
    names = dialect.split(lines[index].text)
    sample = [dialect.split(row.text)[2:4] for row in rows[:20]]
    if not any(len(cells) == 2 and ELECTRODE.fullmatch(cells[1]) for cells in sample):
        return None
    if "size (spikes)" in map(str.lower, names):
        raise InputError("This is a list of bursts, not of spikes. Export the spike list instead.")
    comma = any("," in cells[0] for cells in sample if cells)
    dialect = Dialect(header[1], options.decimal or ("," if comma else "."))
    if footer := _FOOTER.search(data, max(rows[0].offset, len(data) - 2**17)):
        if _SPIKE.search(data, footer.end()):
            raise InputError("There are spikes below the well information. Is this two files?")
        data = data[: footer.start() + 1]
    rows = [row for row in rows if row.offset < len(data)]
    rows = list(dropwhile(lambda row: len(dialect.split(row.text)) < 4, rows))  # settings alone
    table = parse_columns(data, rows, dialect, 4, only=[2, 3])
    for column in table.columns:
        column.name = names[column.position - 1]
    found = from_table(table, Options())
    electrodes = table.columns[1].cells
    assert isinstance(electrodes, Labels)
    for name in electrodes.names.tolist():
        if name and not ELECTRODE.fullmatch(name):
            place = table.place(int(electrodes.among(name, "electrode").argmax()))
            raise InputError(
                f"{name!r} in {place} is not an electrode such as A1_21. Is the file cut off?"
            )
    return found
