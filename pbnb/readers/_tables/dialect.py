"""How a text table is written: its separator and its decimal mark."""

import csv
import re
from dataclasses import dataclass

from pbnb._basics.errors import InputError
from pbnb.readers._found import Options, spelled_unit
from pbnb.readers._tables import headers

MISSING = ["nan", "NaN", "NAN", "Nan", "-nan", "NA", "na", "N/A", "n/a", "#N/A", "None", "null"]
# Spreadsheets write their errors with a #, and those are not comments.
COMMENT = r'[ \t]*"?(?:#(?!N/A|[A-Z/0]+[!?]|#+\s*[,;\t]+\s*\d)|%|//)'
MAX_PREAMBLE = 200
_NUMBER = {
    ".": re.compile(r"[+-]?(\d+\.?\d*|\.\d+|inf)(e[+-]?\d+)?", re.IGNORECASE),
    ",": re.compile(r"[+-]?(\d*,\d+|\d+|inf)(e[+-]?\d+)?", re.IGNORECASE),
}
_LONG = 2**20


@dataclass(frozen=True)
class Line:
    number: int
    offset: int
    text: str
    comment: bool


@dataclass(frozen=True)
class Dialect:
    separator: str  # a space stands for any run of spaces and tabs
    decimal: str

    def split(self, text: str, most: int = _LONG) -> list[str]:
        """The fields that are complete within the first characters of a line."""
        part = text[:most]
        if '"' not in part:
            fields = part.split(self.separator.strip(" ") or None)
        else:
            part = part.replace("\t", " ").strip() if self.separator == " " else part
            fields = next(csv.reader([part], delimiter=self.separator, skipinitialspace=True))
        return [field.strip() for field in (fields[:-1] if len(text) >= most else fields)]

    def is_number(self, field: str) -> bool:
        return bool(_NUMBER[self.decimal].fullmatch(field)) or field in MISSING


def first_lines(data: bytes) -> list[Line]:
    """Enough lines to tell the dialect, without the empty ones."""
    lines, offset, number, rows = list[Line](), 0, 0, 0
    while offset < len(data) and rows < 2 * MAX_PREAMBLE and number < 100_000:
        end = data.find(b"\n", offset) + 1 or len(data)
        text = data[offset : min(end, offset + _LONG)].decode(errors="ignore").rstrip("\r\n")
        number += 1
        if text.strip(' \t,;|"\r\f'):
            comment = text.lstrip(' \t"')[:1] in "#%/" and re.match(COMMENT, text) is not None
            lines.append(Line(number, offset, text, comment))
            rows += 0 if comment else 1 + len(text) // 100_000
        offset = end
    return lines


def find_dialect(lines: list[Line], options: Options) -> Dialect:
    """The dialect under which most lines hold a number, and the fewest fields hold text."""
    rows = [line for line in lines if not line.comment and line.number > (options.header_line or 0)]
    late = rows[len(rows) // 2 :]
    bare = [
        line for line in rows[:MAX_PREAMBLE] if not re.search(r"[^\d\s.,;|+-]", line.text[:200])
    ]
    sample = [line.text for line in bare[:10] + late[:: 1 + len(late) // 20] + late[-1:]]
    present = set("".join(text[:2000] for text in sample))

    def score(dialect: Dialect) -> tuple[int, int]:
        split = [[field for field in dialect.split(text, 400) if field] for text in sample]
        texts = [field for fields in split for field in fields if not dialect.is_number(field)]
        unsplit = len(re.findall(r"[;\t]|\d,", " ".join(texts)))
        return sum(any(map(dialect.is_number, each)) for each in split), -len(texts) - unsplit

    decimals = options.decimal or ("." + "," * ("," in present))
    separators = [mark for mark in "\t;|," if mark in present] + [" "]
    dialects = [Dialect(m, decimal) for m in separators for decimal in decimals if m != decimal]
    if "," in decimals and {'"', ","} <= present:  # last, because the first of equals wins
        dialects.append(Dialect(",", ","))
    scores = {dialect: score(dialect) for dialect in dialects}
    best = max(scores, key=scores.__getitem__)
    if best == Dialect(",", ".") and scores[best] == scores.get(Dialect(" ", ",")):
        return _settle_comma(lines)
    return best


def _settle_comma(lines: list[Line]) -> Dialect:
    """'12,5' is one number or two. The header tells, or else the digits after the comma."""
    two, one = Dialect(",", "."), Dialect(" ", ",")
    rows = [line for line in lines if not line.comment and re.search(r"\d,\d", line.text[:400])]
    if not rows:
        return two
    earlier = (line.text for line in lines if line.number < rows[0].number)
    if above := [text for text in earlier if not one.is_number(text.strip())][-1:]:
        names = two.split(above[0].lstrip("#% "))
        if len(names) == 2 and not any(map(spelled_unit, names[1:])):
            channels = all(re.fullmatch(r"[^\W\d]+\d\w*", name) for name in names)
            if (
                channels
                or not names[0]
                or any(headers.is_time(n) or headers.role(n) for n in names)
            ):
                return two
        elif headers.is_time(above[0][:200]):
            return one
    after = [digits for line in rows for digits in re.findall(r"\d,(\d+)", line.text[:2000])]
    long = [digits for digits in after if len(digits) > 1]
    padded = any(digits[0] == "0" for digits in long)
    if padded and max(map(len, long)) > 2:
        return one
    if not padded and len(long) >= 150:  # a tenth of all fractions would start with 0
        return two
    raise InputError(
        f"In line {rows[0].number}, {rows[0].text[:40]!r} could have a decimal comma, or be two "
        "whole numbers. Give the decimal mark, ',' or '.', with decimal= / --decimal."
    )
