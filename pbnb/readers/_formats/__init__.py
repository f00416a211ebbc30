"""The formats, a module each. To add one, write its module and put it in `FORMATS`.

A module has ``recognises(path, start)``, which gets the file's first bytes, and
``read(path, options)``, which returns a `Found`. It imports its libraries only when it reads.
"""

from pathlib import Path
from types import ModuleType

from pbnb.readers._formats import (
    alf,
    hdf5,
    kilosort,
    matlab,
    neuroscope,
    numpy_files,
    text,
    vendors,
    xlsx,
)
from pbnb.readers._storage import files

# The first that recognises a file reads it.
FORMATS = (kilosort, alf, neuroscope, vendors, matlab, hdf5, numpy_files, xlsx, text)
# These also have ``holds(folder)``, for a folder that is one recording.
FOLDER_FORMATS = (kilosort, alf)


def format_of(path: Path) -> ModuleType | None:
    """None for a folder that is not one recording."""
    if path.is_dir():
        return next((each for each in FOLDER_FORMATS if each.holds(path)), None)
    start = files.content(path, 4096)
    return next(each for each in FORMATS if each.recognises(path, start))
