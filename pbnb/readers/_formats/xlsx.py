"""Excel workbooks, turned into text so that the rules for tables apply."""

import csv
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from pbnb._basics.errors import InputError
from pbnb.readers._formats.text import read_table
from pbnb.readers._found import Found, Options
from pbnb.readers._storage import files
from pbnb.spikes._labels import listing

_MAX_ROWS, _MAX_CELLS = 2**20, 200_000_000


def recognises(path: Path, start: bytes) -> bool:
    return start.startswith(b"PK\x03\x04")


def read(path: Path, options: Options) -> Found:
    return read_table(files.utf8(_sheet_as_text(path, options)), options)


def _sheet_as_text(path: Path, options: Options) -> bytes:
    """The sheet with tabs between its cells, row n on line n."""
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
        try:
            _check_archive(file)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = [s for s in book.worksheets if options.variable in (None, s.title)]
            texts = {sheet.title: _text(sheet) for sheet in sheets}
        except (InputError, MemoryError):
            raise
        except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own
            raise InputError(files.damaged("Excel or zip", error)) from None
    if not texts:
        raise InputError(f"variable= / --variable must be a sheet: {listing(book.sheetnames)}.")
    filled = {title: text for title, (text, numbers) in texts.items() if numbers >= 10}
    if len(filled) > 1:
        raise InputError(
            f"Several sheets could hold the spikes: {listing(filled)}. "
            "Choose one with variable= / --variable."
        )
    return max(texts.values(), key=lambda each: each[1])[0].encode()


def _check_archive(file: Any) -> None:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if not any(member.filename.startswith("xl/workbook.xml") for member in members):
            raise InputError(
                "This zip archive is not an .xlsx workbook. Unpack it, or save the spikes as "
                ".xlsx, .csv or .npy."
            )
        files.check_size(sum(m.file_size for m in members), file.seek(0, io.SEEK_END))
        for member in members:
            with archive.open(member) as part:
                if b"<!DOCTYPE" in part.read(2**16).replace(b"\0", b""):
                    raise InputError("The workbook declares XML entities, which Excel never does.")


def _text(sheet: Any) -> tuple[str, int]:
    """A sheet as text, and how many of its cells begin with a digit."""
    sheet.reset_dimensions()  # some programs declare too few rows
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    numbers = cells = 0
    for count, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        if count > _MAX_ROWS or cells > _MAX_CELLS:
            raise InputError(
                f"The sheet is past the limit of {_MAX_CELLS:,} cells or Excel's rows."
            )
        fields = ["" if cell is None else " ".join(str(cell).split()) for cell in row]
        numbers += sum(field[:1].isdigit() for field in fields) if numbers < 1000 else 0
        writer.writerow([*fields, ""])
    if numbers and count == _MAX_ROWS and any(fields):
        raise InputError(
            "The sheet is full to Excel's last row, so later spikes were probably cut off. "
            "Read the file that it was made from."
        )
    return text.getvalue(), numbers
