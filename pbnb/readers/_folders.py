"""From a path to its recording: which recordings a folder holds, and which files make one."""

import errno
import os
import re
from pathlib import Path

from pbnb._basics.errors import InputError
from pbnb.readers._formats import format_of, kilosort, neuroscope, text, xlsx
from pbnb.readers._found import Found, Options
from pbnb.readers._pooling import pooled
from pbnb.readers._storage import files
from pbnb.readers._tables import dialect, headers, preamble
from pbnb.spikes._labels import listing

_DATA = rf".*\.(txt|csv|tsv|gdf|npy|npz|mat|h5|hdf5|nwb|xlsx){files.COMPRESSED_SUFFIX}"
_PROSE = (
    r"(readme|licen[cs]e|notes?|changelog|requirements)\b.*"
    r"|.*\.(md|rst|py|m|r|json|ipynb|html?|log|ya?ml|svg|tex)"
)


def read_path(path: Path, options: Options) -> Found:
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, "No such file or folder", str(path))
    if not path.is_dir() and not path.is_file():
        raise InputError("This is a pipe or a device. Save the spikes to a file first.")
    if (module := format_of(path)) is not None:
        return module.read(path, options)
    os.scandir(path).close()  # raises if the folder may not be read
    recordings, skipped = find_recordings(path)
    pools = by_folder(recordings)
    if options.pool and len(pools) == 1:
        found = read_pooled(recordings, options)
        if skipped:
            found.notes.append(f"Passed over: {listing(file.name for file, _ in skipped)}.")
        return found
    if not recordings:
        raise InputError("This folder holds no recording: no spike_times.npy, nor any spike file.")
    if len(recordings) > 1:
        choices = list(pools) if options.pool else recordings
        names = listing(each.relative_to(path) for each in choices)
        remedy = "" if options.pool else " If they are the units of one, use pool=True / --pool."
        raise InputError(
            f"This folder holds {len(choices)} recordings ({names}). Name one of them.{remedy}"
        )
    return read_path(recordings[0], options)


def read_pooled(paths: list[Path], options: Options) -> Found:
    if len(paths) == 1:
        return read_path(paths[0], options)
    parts = []
    for path in paths:
        try:
            parts.append(read_path(path, options))
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
    return pooled(paths, parts, options)


def by_folder(recordings: list[Path]) -> dict[Path, list[Path]]:
    """The files that pooling makes one recording of. A sorter's folder stays one by itself."""
    pools: dict[Path, list[Path]] = {}
    for path in dict.fromkeys(recordings):
        pools.setdefault(path if path.is_dir() else path.parent, []).append(path)
    return pools


def find_recordings(folder: Path) -> tuple[list[Path], list[tuple[Path, str]]]:
    """The recordings in a folder and below it, and what was skipped, with the reason.

    A sorter's folder or a Neuroscope set counts once. A file that is named like a recording is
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
        paths = [here / name for name in sorted(names)]
        if module := format_of(here):
            recordings.append(here)
            if module is kilosort:
                others = [path for path in paths if path.name not in kilosort.FILES]
                skipped += [(file, "in a Kilosort folder") for file in others]
            continue
        parts = {file: part for file in paths if (part := neuroscope.part_of(file))}
        bases = {part.base for part in parts.values()}
        sets = {f.stem: f for f in paths if f.suffix.lower() == ".xml" and f.stem in bases}
        for file in paths:
            if file.name.startswith((".", "~$")):
                skipped.append((file, "a hidden or temporary file"))
            elif file in parts:
                if parts[file].base not in sets and parts[file].kind == "res":
                    recordings.append(file)
                elif parts[file].base not in sets:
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
        if (module := format_of(path)) is not text:
            any_zip_or_xml = module in (xlsx, neuroscope)
            return "not a recording" if any_zip_or_xml and not named_like_data else None
        start = files.utf8(files.content(path, 2**16))
        lines = dialect.first_lines(start)
        header = {name.strip(' "').lower() for name in re.split("[,;\t]", lines[0].text[:4000])}
        if {"n_spikes", "mean_isi"} <= header:
            return "a table of results"
        if header & {"file", "filename", "path"} and not any(map(headers.is_time, header)):
            return "a list of files"
        if named_like_data:
            return None
        if files.is_binary(files.content(path, 4096)):
            return "not a recording"
        options = Options(decimal=None if b"." in start else ",")
        preamble.find_start(lines, dialect.find_dialect(lines, options), options)
    except OSError:
        return None
    except (ValueError, IndexError):
        return None if named_like_data else "not a recording"
    return None
