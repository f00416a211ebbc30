"""Which files make up a recording, and which recordings a folder holds."""

import os
import re
from pathlib import Path

from pbnb.readers import _dialect, _files, _kilosort, _neuroscope, _preamble
from pbnb.readers._found import Options
from pbnb.readers._tables import headers

_DATA = rf".*\.(txt|csv|tsv|npy|mat|h5|hdf5|nwb|xlsx){_files.COMPRESSED_SUFFIX}"
_PROSE = (
    r"(readme|licen[cs]e|notes?|changelog|requirements)\b.*"
    r"|.*\.(md|rst|py|m|r|json|ipynb|html?|log|ya?ml|svg|tex)"
)
_SIGNATURES = {
    "matlab": rb"(?s)MATLAB [^7].{116}\x00\x01IM|MATLAB [^7].{116}\x01\x00MI|.{124}\x00\x01IM",
    "hdf5": rb"(?s)(.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n",
    "npy": rb"\x93NUMPY",
    "zip": rb"PK\x03\x04",
    "xml": rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff\x00)?\s*<\x00?(\?\x00?x|parameters)",
}


def kind_of(path: Path) -> str:
    """The format of a file by its first bytes, or by its name where that ties it to others."""
    if path.name in _kilosort.FILES and _kilosort.is_kilosort(path.parent):
        # Alone, spike_times.npy could be anyone's array.
        alone = not any((path.parent / name).is_file() for name in _kilosort.FILES[1:])
        return "npy" if alone else "kilosort"
    if _neuroscope.PART.fullmatch(path.name):
        return "neuroscope"
    start = _files.content(path, 4096)
    kind = next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, start)), "text")
    return "neuroscope" if kind == "xml" else kind


def input_files(path: Path) -> list[Path]:
    """Every file that reading this recording may open."""
    folder = path if path.is_dir() else path.parent
    if _kilosort.is_kilosort(folder) and (path.is_dir() or path.name in _kilosort.FILES):
        return [folder / name for name in _kilosort.FILES if (folder / name).is_file()]
    if path.is_dir():
        return [file for each in find_recordings(path)[0] for file in input_files(each)]
    if path.is_file() and (path.suffix.lower() == ".xml" or _neuroscope.PART.fullmatch(path.name)):
        xml, shanks = _neuroscope.parts(path)
        return [*filter(None, [xml]), *(file for each in shanks.values() for file in each.values())]
    return [path]


def find_recordings(folder: Path) -> tuple[list[Path], list[tuple[Path, str]]]:
    """The recordings in a folder and below it, and what was skipped, with the reason.

    A Kilosort folder or a Neuroscope set counts once. A file that is named like a recording is
    listed whatever it holds, so that a damaged one is reported when it is read.
    """
    recordings: list[Path] = []
    skipped: list[tuple[Path, str]] = []

    def unreadable(error: OSError) -> None:
        recordings.append(Path(error.filename))

    for root, folders, names in os.walk(folder, onerror=unreadable):
        here = Path(root)
        for name in list(folders):
            if name.startswith((".", "__")) or (here / name).is_symlink():
                folders.remove(name)
                skipped.append((here / name, "a hidden or linked folder"))
        files = [here / name for name in sorted(names)]
        if _kilosort.is_kilosort(here):
            recordings.append(here)
            files = [f for f in files if f.name not in _kilosort.FILES]
            skipped += [(file, "in a Kilosort folder") for file in files]
            continue
        parts = {file: part for file in files if (part := _neuroscope.PART.fullmatch(file.name))}
        bases = {part[1] for part in parts.values()}
        sets = {f.stem: f for f in files if f.suffix.lower() == ".xml" and f.stem in bases}
        for file in files:
            if file.name.startswith((".", "~$")):
                skipped.append((file, "a hidden or temporary file"))
            elif file in parts:
                if parts[file][1] not in sets and parts[file][2].lower() == "res":
                    recordings.append(file)
                elif parts[file][1] not in sets:
                    skipped.append((file, "cluster numbers, which are read with their .res file"))
            elif file in sets.values():
                recordings.append(file)
            elif any(file.name.startswith(f"{base}.") for base in bases):
                skipped.append((file, "goes with a Neuroscope recording"))
            elif why := _why_not(file):
                skipped.append((file, why))
            else:
                recordings.append(file)
    return sorted(recordings), sorted(skipped)


def _why_not(path: Path) -> str | None:
    if path.exists() and not path.is_file():
        return "not a regular file"
    if re.fullmatch(_PROSE, path.name.lower()):
        return "not a recording"
    named_like_data = re.fullmatch(_DATA, path.name.lower())
    try:
        if (kind := kind_of(path)) != "text":
            return (
                None if named_like_data or kind in ("hdf5", "matlab", "npy") else "not a recording"
            )
        text = _files.utf8(_files.content(path, 2**16))
        lines = _dialect.first_lines(text)
        header = {name.strip(' "').lower() for name in re.split("[,;\t]", lines[0].text[:4000])}
        if {"n_spikes", "mean_isi"} <= header:
            return "a table of results"
        if header & {"file", "filename", "path"} and not any(map(headers.is_time, header)):
            return "a list of files"
        if named_like_data:
            return None
        if _files.is_binary(_files.content(path, 4096)):
            return "not a recording"
        options = Options(decimal=None if b"." in text else ",")
        _preamble.find_start(lines, _dialect.find_dialect(lines, options), options)
    except OSError:
        return None
    except (ValueError, IndexError):
        return None if named_like_data else "not a recording"
    return None
