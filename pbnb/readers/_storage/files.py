"""The bytes of a file, unpacked and decoded within the limits."""

import codecs
import re
import unicodedata
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from pbnb._basics.errors import InputError

MAX_BYTES = 8 * 2**30
MAX_SWELLING = 200  # recordings swell 3 to 30 times
FREE_BYTES = 32 * 2**20  # below this, any swelling is harmless
MAX_DEPTH, MAX_ENTRIES = 32, 1_000_000  # of cells, structs and groups

COMPRESSED_SUFFIX = r"(\.(gz|bz2|xz))?"
_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def check_size(size: int, stored: int, what: str = "The file") -> None:
    """Refuse what is too large, or swells out of proportion to the bytes that store it."""
    if size > MAX_BYTES:
        raise InputError(
            f"{what} holds {size / 2**30:,.1f} GiB, past the limit of {MAX_BYTES / 2**30:g} GiB. "
            "Save the spike times alone, or split the recording."
        )
    if size > max(FREE_BYTES, MAX_SWELLING * stored):
        raise InputError(
            f"{what} swells past the limit of {MAX_SWELLING} times its compressed size, as no "
            "recording does. If you trust it, save it without compression."
        )


def _compression(file: IO[bytes]) -> Any:
    start = file.read(6)
    file.seek(0)
    names = [name for magic, name in _COMPRESSIONS.items() if re.match(magic, start)]
    return import_module(names[0]) if names else None


def is_compressed(path: Path) -> bool:
    with path.open("rb") as file:
        return _compression(file) is not None


def content(path: Path, most: int | None = None) -> bytes:
    """A file's bytes, or the first of them, unpacked if it is gzip, bzip2 or xz."""
    with path.open("rb") as file:
        module = _compression(file)
        if module is None:
            if most is None:
                check_size(size := path.stat().st_size, size)
            return file.read(most)
        blocks, size = list[bytes](), 0
        with module.open(file) as stream:
            while most is None or not blocks:
                try:
                    blocks.append(stream.read(most or 2**22))
                except MemoryError:
                    raise
                except Exception as error:  # each library has errors of its own
                    raise InputError(damaged("compressed", error)) from None
                if not blocks[-1]:
                    break
                size += len(blocks[-1])
                check_size(size, file.tell())
        return b"".join(blocks)


def damaged(kind: str, error: object) -> str:
    return f"This {kind} file is cut off or damaged ({error}). Copy or download it again."


def utf8(data: bytes) -> bytes:
    """Text in any usual encoding as UTF-8, in which every line ends with LF or CR LF."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    start = data[:400]
    if encoding is None and b"\0" in start:  # UTF-16 without a mark: every other byte is zero
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > 0.4 * len(start) and min(even, odd) == 0:
            encoding = "utf-16-be" if even else "utf-16-le"
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(damaged(encoding.upper(), error)) from None
    elif not data.isascii():
        try:
            data.decode()
        except UnicodeError:
            data = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace").encode()
    if not data.isascii():
        if b"\xef\xbc" in data:  # full-width digits and brackets
            data = unicodedata.normalize("NFKC", data.decode()).encode()
        for odd_one, plain in (("\ufeff", ""), ("\xa0", " "), ("\u202f", " "), ("\u2212", "-")):
            data = data.replace(odd_one.encode(), plain.encode())
    if b"\r" in data and (b"\n" not in data or re.search(rb"\r[^\n]", data[: 2**16])):
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")  # the end mark of DOS


def is_binary(start: bytes) -> bool:
    """From the first bytes of a file, which may end within a character."""
    if start.startswith(tuple(_MARKS)):
        return False
    return len(re.findall(rb"[\x00-\x08\x0e-\x19]", utf8(start[:4096]))) > len(start[:4096]) / 100
