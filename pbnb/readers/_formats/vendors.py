"""Vendors' formats, which other libraries read. pbnb only names them, and the way in."""

import re
from pathlib import Path
from typing import Any, NoReturn

from pbnb._basics.errors import InputError
from pbnb.readers._found import Options
from pbnb.readers._storage.hdf5 import member

_NEO = "import neo; spikes = pbnb.read(neo.io.{}(path).read_segment().spiketrains)"
_SORTING = "import spikeinterface.extractors as se; spikes = pbnb.read(se.{})"
_RAW = (
    "import spikeinterface.full as si; "
    'spikes = pbnb.read(si.run_sorter("tridesclous2", si.{}(path)))'
)
_WAYS = {
    "NeuroExplorer": f"Load it with neo: {_NEO.format('NeuroExplorerIO')}",
    "NeuroExplorer 5": f"Save it as .nex, and load that with neo: {_NEO.format('NeuroExplorerIO')}",
    "Plexon": f"Load it with neo: {_NEO.format('PlexonIO')}",
    "Plexon PL2": f"Load it with neo: {_NEO.format('Plexon2IO')}",
    "Multi Channel Systems": "Export it as HDF5 with the vendor's DataManager, and open that.",
    "Multi Channel Systems HDF5": (
        "For detected spikes, give --variable '*TimeStampEntity_*' --time-unit us, and make sure "
        f"that no stream holds triggers. Sort raw signals first: {_RAW.format('read_mcsh5')}"
    ),
    "MaxWell": f"Sort its signals with SpikeInterface: {_RAW.format('read_maxwell')}",
    "Axion .spk": "Export a spike list (.csv) with the vendor's AxIS software, and open that.",
    "SpyKING CIRCUS": f"Load its folder: {_SORTING.format('read_spykingcircus(folder)')}",
    "MountainSort .mda": f"Load it: {_SORTING.format('read_mda_sorting(path, sampling_rate)')}",
}
_STARTS = {
    b"NEX1": "NeuroExplorer",
    b"NEX5": "NeuroExplorer 5",
    b"PLEX": "Plexon",
    b"MCSSTRM": "Multi Channel Systems",
    b"AxionBio": "Axion .spk",
}
_SUFFIXES = {
    ".nex": "NeuroExplorer",
    ".nex5": "NeuroExplorer 5",
    ".plx": "Plexon",
    ".pl2": "Plexon PL2",
    ".mcd": "Multi Channel Systems",
    ".msrd": "Multi Channel Systems",
    ".spk": "Axion .spk",
    ".mda": "MountainSort .mda",
}
_MEMBERS = {
    "Data/Recording_0": "Multi Channel Systems HDF5",
    "mxw_version": "MaxWell",
    "data_store/data0000": "MaxWell",
    "proc0/spikeTimes": "MaxWell",
    "spiketimes/temp_0": "SpyKING CIRCUS",
}


def _vendor(path: Path, start: bytes) -> str | None:
    if b"\0" not in start or re.match(rb"MATLAB|\x89HDF|\xff\xfe|\xfe\xff", start):
        return None  # text, or a format that pbnb reads, whatever the name
    by_start = (name for mark, name in _STARTS.items() if start.startswith(mark))
    return next(by_start, _SUFFIXES.get(path.suffix.lower()))


def recognises(path: Path, start: bytes) -> bool:
    return _vendor(path, start) is not None


def read(path: Path, options: Options) -> NoReturn:
    with path.open("rb") as file:
        _refuse(_vendor(path, file.read(4096)) or _SUFFIXES[path.suffix.lower()])


def refuse_hdf5(file: Any) -> None:
    for path, vendor in _MEMBERS.items():
        if member(file, path) is not None:
            _refuse(vendor)


def _refuse(vendor: str) -> NoReturn:
    raise InputError(f"This is a file of {vendor}, which pbnb leaves to others. {_WAYS[vendor]}")
