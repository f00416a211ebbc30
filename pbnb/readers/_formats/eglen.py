"""The HDF5 layout of Eglen et al.: all spikes, channel after channel, and a count for each."""

from typing import Any

import numpy as np

from pbnb._basics.errors import InputError
from pbnb.readers._clocks import find_wells
from pbnb.readers._found import Found
from pbnb.readers._storage.hdf5 import load, member, run_lengths, vector
from pbnb.spikes._labels import Labels
from pbnb.spikes._times import as_numbers


def read_channels(file: Any) -> Found:
    times = as_numbers(load(member(file, "spikes")).ravel())
    counts = run_lengths(load(member(file, "sCount")).ravel(), len(times), "'sCount'")
    names, wells = vector(file, "names"), vector(file, "well")
    if names is None:
        names = np.arange(1, len(counts) + 1)
    if len(names) != len(counts):
        raise InputError(f"There are {len(names)} 'names' for {len(counts)} channels in 'sCount'.")
    found = Found(times, "s", units=Labels.runs(names, counts))
    # 'well' usually lists the plate's wells, not one per channel, so the names come first.
    find_wells(found)
    if wells is not None and len(wells) == len(counts) and not found.independent_groups:
        found.groups, found.independent_groups = Labels.runs(wells, counts), True
    if wells is not None and len(wells) > 1 and not found.independent_groups:
        raise InputError(
            f"'well' has {len(wells)} entries for {len(counts)} channels, whose names are not "
            "like A1_21, so the wells cannot be told apart."
        )
    return found
