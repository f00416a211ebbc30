"""Spikes from files, each recognised by its content, and from objects in memory."""

import csv
import errno
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from pbnb.readers import _files, _folders, _kilosort
from pbnb.readers._found import ALL_CLUSTERS, SAMPLING_RATE, TIME_UNIT, Found, Options
from pbnb.readers._in_memory import from_array, from_memory
from pbnb.spikes import Spikes
from pbnb.spikes._labels import listing
from pbnb.spikes._train import coded_labels, with_warnings

__all__ = ["read"]

_STIMULUS_CHANNEL = 60


def read(
    path: str | os.PathLike[str] | Any,
    *,
    time_unit: str | None = None,
    sampling_rate: float | None = None,
    all_clusters: bool = False,
    variable: str | None = None,
    time_column: str | int | None = None,
    unit_column: str | int | None = None,
    header_line: int | None = None,
    layout: Literal["columns", "rows"] | None = None,
    decimal: Literal[".", ","] | None = None,
) -> Spikes:
    """Read the spikes of one recording.

    Most files need no option. Where one is ambiguous, the error names the option that settles it.

    Parameters
    ----------
    path : path or object
        An NWB, MATLAB, Neuroscope, Axion, Eglen HDF5 or Wagenaar file, a Kilosort or Phy folder,
        or a table as text, .npy or .xlsx. Or an array, a list of arrays, a DataFrame, or a
        pynapple or neo object.
    time_unit : {"s", "ms", "us", "ns", "min", "h", "samples"}, optional
        The unit of the times, where the file does not say.
    sampling_rate : float, optional
        In Hz, for times in samples, where the file does not say.
    all_clusters : bool
        Keep what is left out by default: Neuroscope's clusters 0 and 1, clusters labelled noise
        in Phy, and the times at which only some units were observed.
    variable : str, optional
        The MATLAB variable, such as "spikes" or "units.time", or the Excel sheet.
    time_column, unit_column : str or int, optional
        A table's columns of times and of labels, by name or by number from 1.
    header_line : int, optional
        The line, from 1, that names a table's columns; 0 if there is none.
    layout : {"columns", "rows"}, optional
        Says that each column, or each row, of a table is the train of one unit.
    decimal : {".", ","}, optional
        The decimal mark of a table in text.

    Returns
    -------
    Spikes
        With what was left out in ``left_out``, and what was assumed in ``notes``.

    Raises
    ------
    ValueError
        If the file is empty, damaged, ambiguous, of another kind, or past a limit.
    OSError
        If it cannot be opened.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "spikes.csv")
    ...     _ = path.write_text("Channel;Time (ms)\\n12;250,5\\n47;1800\\n12;900\\n")
    ...     spikes = read(path)
    >>> spikes.times, spikes.units
    (array([0.2505, 0.9   , 1.8   ]), array([12, 12, 47]))
    """
    options = Options(
        time_unit=time_unit,
        sampling_rate=sampling_rate,
        all_clusters=all_clusters,
        variable=variable,
        time_column=time_column,
        unit_column=unit_column,
        header_line=header_line,
        layout=layout,
        decimal=decimal,
    )
    if isinstance(path, Spikes):
        return path
    if not isinstance(path, str | os.PathLike):
        return _finish(from_memory(path, options), options)
    try:
        return _finish(_read_path(Path(os.path.expanduser(path)), options), options)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _read_path(path: Path, options: Options) -> Found:
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, "No such file or folder", str(path))
    if path.is_dir():
        return _read_folder(path, options)
    if not path.is_file():
        raise ValueError("This is a pipe or a device. Save the spikes to a file first.")
    # Each reader is imported when it is needed, so that the command line starts fast.
    match _folders.kind_of(path):
        case "kilosort":
            return _kilosort.read_kilosort(path.parent, options)
        case "neuroscope":
            from pbnb.readers._neuroscope import read_neuroscope

            return read_neuroscope(path, options)
        case "hdf5":
            return _read_hdf5(path, options)
        case "matlab":
            from pbnb.readers._matlab import read_matlab
            from pbnb.readers._matlab_trees import leaves_v5

            wanted = options.variable and str(options.variable).partition(".")[0]
            return read_matlab(leaves_v5(_files.content(path), wanted), options)
        case "npy":
            from pbnb.readers._npy import load_npy
            from pbnb.readers._samples import unwrap

            found = from_array(load_npy(path), options)
            if found.values.itemsize == 4:
                unwrap(found)
            return found
        case "zip":
            from pbnb.readers._text import read_text
            from pbnb.readers._xlsx import sheet_as_text

            return read_text(_files.utf8(sheet_as_text(path, options)), options)
    return _read_text(path, options)


def _read_folder(folder: Path, options: Options) -> Found:
    if _kilosort.is_kilosort(folder):
        return _kilosort.read_kilosort(folder, options)
    os.scandir(folder).close()  # raises if the folder may not be read
    recordings, _ = _folders.find_recordings(folder)
    if len(recordings) != 1:
        names = listing(each.relative_to(folder) for each in recordings)
        raise ValueError(
            f"This folder holds {len(recordings)} recordings ({names}). Name one of them."
            if recordings
            else "This folder holds no recording: no spike_times.npy, nor any other spike file."
        )
    return _read_path(recordings[0], options)


def _read_hdf5(path: Path, options: Options) -> Found:
    from pbnb.readers import _eglen, _hdf5, _matlab, _matlab_trees, _nwb

    try:
        with _hdf5.open_hdf5(path) as file:
            if _files.content(path, 6) == b"MATLAB":
                return _matlab.read_matlab(_matlab_trees.leaves_v73(file), options)
            if "nwb_version" in file.attrs or _hdf5.member(file, "units/spike_times") is not None:
                return _nwb.read_nwb(file, options)
            if all(_hdf5.member(file, name) is not None for name in ("spikes", "sCount")):
                return _eglen.read_eglen(file)
            raise ValueError(
                "This HDF5 file is not NWB, MATLAB, or Eglen's layout with 'spikes' and 'sCount'. "
                f"It holds: {listing(file)}."
            )
    except (PermissionError, BlockingIOError):
        raise
    except (OSError, KeyError, RuntimeError, TypeError) as error:  # as h5py reports damage
        raise ValueError(_files.damaged("HDF5", error)) from None


def _read_text(path: Path, options: Options) -> Found:
    from pbnb.readers._text import read_text

    start = _files.content(path, 4096)
    if re.match(rb"MATLAB \d\.(\d MAT-file|.{0,9}$)", start):
        raise ValueError(_files.damaged("MATLAB", "it ends within its header"))
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("This is an old or encrypted Office file. Save it as .xlsx or .csv.")
    if start.startswith((b"version https://git-lfs", b"/annex/objects")):
        raise ValueError("This is only a pointer to the data. Fetch it with git lfs or git annex.")
    if _files.is_binary(start):
        raise ValueError(
            "This is not a kind of file that pbnb reads. It reads NWB, Kilosort, Neuroscope, "
            "MATLAB, Axion spike lists, Eglen HDF5, and tables as text, .npy or .xlsx."
        )
    found = read_text(_files.utf8(_files.content(path)), options)
    if re.fullmatch(rf".*\.spk\.txt{_files.COMPRESSED_SUFFIX}", path.name.lower()):
        found.usual_unit = "s"
        if found.units is not None:
            markers = found.units.names.astype(str) == str(_STIMULUS_CHANNEL)
            if markers.any():
                found.leave_out(markers[found.units.codes], "stimulus markers (channel 60)")
    return found


def _finish(found: Found, options: Options) -> Spikes:
    spikes = Spikes(**found.in_seconds(options))
    if not len(spikes):
        counts = listing(f"{count:,} {why}" for why, count in spikes.left_out.items())
        remedy = f" Clusters can be kept with {ALL_CLUSTERS}." * ("cluster" in counts)
        raise ValueError(
            "There are no spikes." + f" Left out: {counts}.{remedy}" * bool(spikes.left_out)
        )
    return with_warnings(spikes, _doubts(spikes))


def _doubts(spikes: Spikes) -> Iterator[str]:
    """What a wrong time unit, or the wrong kind of data, would make of a recording."""
    times, units = spikes.times, coded_labels(spikes).get("units")
    if len(times) < 10:
        return
    advice = f"is implausible. Check the unit of the times ({TIME_UNIT}, {SAMPLING_RATE})."
    duration = times[-1] - times[0]
    if duration < 1:
        yield f"A duration of {duration:.3g} s {advice}"
    elif duration > 86400:
        yield f"A duration of {duration / 86400:,.1f} days {advice}"
    elif not 0.1 <= len(times) / duration <= (1e3 * len(units.names) if units else 1e5):
        yield f"A rate of {len(times) / duration:,.3g} spikes per second {advice}"
    if times[len(times) // 10] < 0:
        yield "Many times are negative. Are they a signal, or measured from each trial's stimulus?"
    if times[len(times) // 4] == times[len(times) // 2]:
        yield "A quarter or more of the times are equal. Are they counts, labels or padding?"
