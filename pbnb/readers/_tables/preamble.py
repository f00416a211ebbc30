"""What stands above the data in a text table: titles, settings, a header, a row of units."""

import re
from collections import Counter

from pbnb._basics.errors import InputError
from pbnb.readers._found import Options, spelled_unit
from pbnb.readers._tables import headers
from pbnb.readers._tables.cells import HEADER_LINE
from pbnb.readers._tables.dialect import MAX_PREAMBLE, Dialect, Line


def filled(fields: list[str]) -> int:
    """The number of fields, without empty ones at the end."""
    return next((len(fields) - i for i, field in enumerate(reversed(fields)) if field), 0)


def find_start(lines: list[Line], dialect: Dialect, options: Options) -> int:
    """The index of the first line of data."""
    rows = [i for i, line in enumerate(lines) if not line.comment]
    if options.header_line is not None:
        rows = [i for i in rows if lines[i].number > options.header_line]
        if not rows:
            raise InputError(f"There are no spikes below line {options.header_line}.")
        return rows[0]
    start = _first_row([lines[i] for i in rows], dialect)
    if start is None or start >= len(rows):
        example = f" Line {lines[rows[0]].number} is {lines[rows[0]].text[:60]!r}." if rows else ""
        raise InputError(
            f"No spike times were found: there is no table of numbers in the first {MAX_PREAMBLE} "
            f"lines.{example}"
        )
    for line in (lines[i] for i in rows[:start]):
        date = re.match(r"\s*\d{1,4}([-/.])\d\d?\1\d{2,4}", line.text)
        bare = not re.search(r"[^\d\s.,;|+-]", line.text[:200]) and re.search(r"\d", line.text)
        if bare and not date and not _numbers_its_columns(dialect.split(line.text)):
            raise InputError(
                f"Line {line.number}, {line.text[:40]!r}, is not written like the lines below it. "
                f"Mend it, or say where the header ends with {HEADER_LINE}."
            )
    return rows[start]


def _first_row(rows: list[Line], dialect: Dialect) -> int | None:
    late = rows[len(rows) // 2 :]
    sample = [dialect.split(line.text, 2000) for line in late[:: 1 + len(late) // 6]]
    votes = Counter[int]()  # above 0 for a column of numbers, below for one of text
    for fields in sample:
        votes.update({c: 1 if dialect.is_number(f) else -1 for c, f in enumerate(fields) if f})
    width = max(map(filled, sample), default=0)
    start, header, timed, seen = None, None, False, 0
    for i, line in enumerate(rows[: MAX_PREAMBLE + 1]):
        fields = dialect.split(line.text, 2000)
        numeric = {c: dialect.is_number(field) for c, field in enumerate(fields) if field}
        numbers = [c for c in numeric if numeric[c] and votes[c] >= 0]
        odd = [c for c in numeric if not numeric[c] and votes[c] >= 0]
        # A channel called Ref may stand among numbered ones, beside a time that is plainly one.
        labelled = width == 2 and numbers == [0] and dialect.decimal in fields[0]
        if start is None and votes[0] > 0 and _numbers_its_columns(fields):
            header = i
        elif numbers and (not odd or labelled):
            if start is None and not timed and _is_title(fields, sample, rows, dialect):
                continue
            start, seen = i if start is None else start, seen + 1
            # Only settings such as 'rate,20000' can look like data and yet precede a header.
            if timed or seen > 30 or not re.search(r"[^\W\d_eE]", line.text[:2000]):
                break
        elif names := _split_header(line, dialect, width):
            says_time = any(map(headers.is_plain_time, names))
            words_only = not any(numeric.values())
            if says_time and (words_only or width > 2) and not (timed and start is not None):
                start, header, timed = None, i, True
            elif start is None and words_only:
                plain = not re.search(r"[\d#]", line.text)
                if (plain and (width == 1 or _is_units_row(names))) or (width > 1 and not timed):
                    header = i
            elif start is None and width == 1 and len(re.findall(r"[^\W\d]{3,}", line.text)) > 1:
                header = i  # more of the title
    # Below a header everything is data, so that a damaged first row is reported, not skipped.
    if header is not None and start is not None and start - header == 2:
        names = dialect.split(rows[header].text)
        timed = timed or sum(bool(re.search(r"\d", name)) for name in names) > 1  # channels
    if header is not None and timed:
        return header + 1
    return start


def _numbers_its_columns(fields: list[str]) -> bool:
    """',0,1' is how pandas heads an index and columns that have numbers for names."""
    return len(fields) > 1 and not fields[0] and all(map(str.isdecimal, fields[1:]))


def _is_title(
    fields: list[str], sample: list[list[str]], rows: list[Line], dialect: Dialect
) -> bool:
    """'DIV,14' above 'ch1,0.25': a word that never recurs, and the only line with no fraction."""
    words = [field for field in fields if field and not dialect.is_number(field)]
    if not words or any(dialect.decimal in field for field in fields):
        return False
    fractions = all(any(dialect.decimal in field for field in each) for each in sample)
    stem = words[0].rstrip("0123456789")
    return fractions and len(stem) > 1 and sum(stem in line.text for line in rows) == 1


def _is_units_row(names: list[str]) -> bool:
    rest = [name for name in names if not spelled_unit(name)]
    return all(re.fullmatch(r"-*|[(\[].*[)\]]|.?V|#", name) for name in rest)


def find_names(above: list[Line], dialect: Dialect, width: int) -> list[str] | None:
    """The column names, if the last title or the last comment above the data is a header."""
    rows = [line for line in above if not line.comment]
    for line in [*(line for line in above[-1:] if line.comment), *rows[-1:]]:
        names = _split_header(line, dialect, width)
        if names is None:
            continue
        if len(names) == 2 and names[0] and dialect.is_number(names[1]):
            continue  # a setting, such as 'DIV,14'
        if line.comment:
            meaningful = any(headers.is_time(n) or headers.role(n) for n in names if n)
            channels = width > 1 and all(re.fullmatch(r"\w*\d\w*", name) for name in names)
            if rows[-1:] and _split_header(rows[-1], dialect, width) and not _is_units_row(names):
                continue  # a remark between the header and the data
            if not meaningful and not channels:
                continue
        earlier = [each for each in rows if each.number < line.number]
        upper = _split_header(earlier[-1], dialect, width) if earlier else None
        if upper and _is_units_row(names):
            pairs = zip(upper, [*names, *[""] * len(upper)], strict=False)
            return [f"{a} ({b.strip('()[]')})" if spelled_unit(b) else a for a, b in pairs]
        return names
    return None


def _split_header(line: Line, dialect: Dialect, width: int) -> list[str] | None:
    """A name for each column, if the line has enough of them."""
    text = re.sub(r"^\s*(#+|%+|//)", "", line.text) if line.comment else line.text
    spaced = dialect.separator == " "
    attempts = [dialect.split(text)]
    if spaced and width == 1:
        attempts = [[text.strip(' \t,;"')]]
    elif spaced or line.comment:
        words = re.findall(r"\S+(?:\s+(?:[(\[][^()\[\]]*[)\]]|in\s+\S+))?", text)
        marked = [re.split(mark, text.strip()) for mark in (r"\t", ",", ";", r"\s{2,}")]
        joined = re.findall(r"(?i)(?:spike\s+)?\S+(?:\s+(?:[(\[][^()\[\]]*[)\]]|id\b))?", text)
        attempts = [*marked, *attempts * ('"' in text or not spaced), words, joined]
    attempts = [[name.strip(" '\"") for name in names] for names in attempts]
    for names in attempts:
        # Separated columns may be named and yet stay empty; spaced ones cannot.
        if len(names) == width or (len(names) > width and not spaced and not line.comment):
            return names
    for names in attempts:
        if len(names) == width - 1 and (width > 2 or '"' in text and headers.is_time(names[0])):
            return ["", *names]  # R gives its row numbers no name
    return None
