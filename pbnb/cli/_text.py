"""Names and messages as text that a terminal or a spreadsheet shows, and never obeys."""

import codecs
import errno
import os
import re
import sys
from collections import Counter
from contextlib import suppress
from typing import TextIO

from pbnb._basics.plural import counted

STATUS_WORDS = {
    "ok": "fitted",
    "too_regular": "too regular",
    "below_boundary": "below the lower boundary",
    "above_boundary": "above the upper boundary",
    "poisson_limit": "at the Poisson limit",
    "critical_limit": "at the critical limit",
    "clock_limit": "at the clock's limit",
    "not_converged": "not converged",
    "uncoupled": "uncoupled",
    "too_few_spikes": "with too few spikes",
    "error": "failed",
}

# Controls, line separators, overrides of the writing direction, and bytes that were not UTF-8.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_SPELLED_OUT = {
    "γ": "gamma",
    "λ": "lambda",
    "µ": "u",
    "μ": "u",
    "±": "+/-",
    "×": "x",
    "−": "-",
    "–": "-",
    "—": "-",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "→": "->",
    "∞": "inf",
    "…": "...",
    "’": "'",
    "“": '"',
    "”": '"',
}


def printable(text: str) -> str:
    """One line, with each character that cannot be shown written as its code."""
    return _UNPRINTABLE.sub(_code, text)


def _code(match: re.Match[str]) -> str:
    code = ord(match.group())
    if 0xDC80 <= code <= 0xDCFF:  # how Python carries a stray byte of a file name
        code -= 0xDC00
    return f"\\x{code:02x}" if code < 0x100 else f"\\u{code:04x}"


def spelled_out(text: str) -> str:
    """The text with pbnb's own symbols in ASCII."""
    return text.translate(str.maketrans(_SPELLED_OUT))


def not_a_formula(text: str) -> str:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first."""
    return "'" + text if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    missing = spelled_out(error.object[error.start : error.end])
    return missing.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error("pbnb.spell", _spell)


def show(text: str, stream: TextIO | None) -> None:
    """Print lines of text, whatever the stream can encode."""
    if stream is None:  # the program was started with this stream closed
        return
    encoding = stream.encoding or "utf-8"
    lines = "".join(printable(line) + "\n" for line in text.split("\n"))
    try:
        stream.write(lines.encode(encoding, "pbnb.spell").decode(encoding))
        stream.flush()
    except OSError as error:
        # Python flushes once more as it exits, and would print a complaint of its own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if error.errno == errno.EINVAL:  # how Windows reports a closed pipe
            raise BrokenPipeError from None
        raise


def complain(text: str) -> None:
    """Print to standard error. If nobody listens there, the work goes on."""
    with suppress(OSError):
        show(text, sys.stderr)


def tally(statuses: Counter[str]) -> str:
    """A sentence on how a batch turned out."""
    parts = [f"{n:,} {STATUS_WORDS.get(status, status)}" for status, n in statuses.most_common()]
    return f"{counted(statuses.total(), 'result')}{': ' * bool(parts)}{', '.join(parts)}."
