"""The one way in for whatever a function takes as ``spikes``."""

from typing import Any

from pbnb.readers._checks import checked
from pbnb.readers._found import Options
from pbnb.readers._memory import from_memory
from pbnb.spikes import Spikes
from pbnb.spikes._labels import listing
from pbnb.spikes._train import coded_labels


def as_spikes(spikes: Any) -> Spikes:
    """Whatever a user passes as ``spikes``, as one train that may be analysed pooled."""
    if not isinstance(spikes, Spikes):
        spikes = checked(from_memory(spikes, None), Options(), needs_spikes=False)
    groups = coded_labels(spikes).get("groups")
    if spikes.independent_groups and groups is not None and len(wells := groups.present()) > 1:
        raise ValueError(
            f"These spikes come from {len(wells)} separate cultures or trials, which must not be "
            f"pooled: {listing(wells, 100)}. Choose one with spikes.select(groups={wells[0]!r}) / "
            f"--group {wells[0]}."
        )
    return spikes
