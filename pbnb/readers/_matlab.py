"""Which of a MATLAB file's arrays are the spikes."""

import math
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

import numpy as np

from pbnb.readers._found import Found, Options, check_count
from pbnb.readers._in_memory import from_array, from_trains
from pbnb.readers._matlab_trees import Leaf
from pbnb.readers._tables import headers
from pbnb.readers._tables.cells import is_sorted, looks_like_labels
from pbnb.spikes._labels import Labels, listing

_VARIABLE = "variable= / --variable"


def read_matlab(leaves: Iterable[Leaf], options: Options) -> Found:
    variables: dict[str, list[Leaf]] = {}
    for leaf in leaves:
        variables.setdefault(leaf.name, []).append(leaf)
    if not variables:
        raise ValueError(
            "There are no numbers in this MATLAB file. Tables, timetables and other objects "
            "cannot be read: save the spike times as a vector, or as a cell per unit."
        )
    names = _choose(variables, options.variable)
    chosen = [leaf for name in names for leaf in variables[name]]
    check_count(sum(leaf.array.size for leaf in chosen))
    if len(chosen) == 1 and not chosen[0].index:
        found = from_array(chosen[0].load(), options)
        found.units = found.units or _labels_beside(chosen[0], variables)
    else:
        places = [(leaf.name,) * (len(names) > 1) + leaf.index for leaf in chosen]
        labels = [place[0] if len(place) == 1 else ":".join(map(str, place)) for place in places]
        trains = [leaf.load() for leaf in chosen]
        found = from_trains(labels, trains)
        if all(len(place) > 1 for place in places):
            found.groups = Labels.runs([place[0] for place in places], [t.size for t in trains])
        found.find_wells()
    stated = {headers.stated_unit(name.rpartition(".")[2]) for name in names}
    found.time_unit = stated.pop() if len(stated) == 1 else None
    found.origin = f" in {listing(names)}"
    found.notes.append(f"The spike times were read from {listing(names)}.")
    return found


def _choose(variables: dict[str, list[Leaf]], wanted: str | None) -> list[str]:
    names = list(variables)
    if wanted is not None:
        wanted = str(wanted)
        pooled = [name for name in names if fnmatchcase(name, wanted)]
        if pooled:
            return pooled
        names = [name for name in names if name.startswith(f"{wanted}.")]
        if not names:
            raise ValueError(
                f"There are no numbers in {wanted!r}. {_VARIABLE} is one of {_sizes(variables)}."
            )
    if len(names) == 1:
        return names
    possible = [name for name in names if _could_be_spikes(variables[name])]
    named = [name for name in possible if _named_like_times(name)]
    # Amplitudes and the like do not rise, and so are no rival to a variable that is called times.
    rising = [n for n in possible if any(_rises(leaf) for leaf in variables[n])]
    if len(possible) == 1 or (len(named) == 1 and rising == named):
        return named or possible
    if not possible:
        sizes = _sizes({name: variables[name] for name in names})
        raise ValueError(f"No variable looks like spike times: {sizes}. Name one with {_VARIABLE}.")
    raise ValueError(
        f"Several variables could be the spikes: {_sizes({n: variables[n] for n in possible})}. "
        f"Choose one with {_VARIABLE}, or pool some with a pattern such as 'ch*'."
    )


def _sizes(variables: dict[str, list[Leaf]]) -> str:
    counts = {name: sum(leaf.array.size for leaf in each) for name, each in variables.items()}
    return listing((f"{name} (size {count:,})" for name, count in counts.items()), 30)


def _named_like_times(name: str) -> bool:
    last = name.rpartition(".")[2]
    return headers.is_time(last) or bool(re.fullmatch(r"(?i)spikes?|spk|st", last))


def _is_vector(leaf: Leaf) -> bool:
    return leaf.array.size == max(leaf.array.shape, default=1)


def _rises(leaf: Leaf) -> bool:
    return not _is_vector(leaf) or (leaf.array.size > 2 and is_sorted(leaf.load().ravel()))


def _could_be_spikes(leaves: list[Leaf]) -> bool:
    """Anything but settings, labels, signals and waveforms."""
    largest = max(leaves, key=lambda leaf: leaf.array.size)
    if largest.array.size <= 2 or sum(side > 1 for side in largest.array.shape) > 2:
        return False
    if _named_like_times(largest.name):
        return True
    if len(leaves) > 1 and not _is_vector(largest):
        return False
    if headers.role(largest.name.rpartition(".")[2]) in ("unit", "channel") and len(leaves) == 1:
        return not _is_vector(largest) or not np.array_equal(v := largest.load(), np.floor(v))
    if not isinstance(largest.array, np.ndarray) and math.prod(largest.array.shape) > 10**7:
        return True  # not worth reading to find out
    values = largest.load()
    if not _is_vector(largest):
        sides = values.T if len(values) > values.shape[1] else values
        return any(np.nanmin(np.r_[side, 0]) >= 0 or is_sorted(side) for side in sides[:4])
    values = values.ravel()
    return not looks_like_labels(values) and (is_sorted(values) or not np.any(values < 0))


def _labels_beside(times: Leaf, variables: dict[str, list[Leaf]]) -> Labels | None:
    """A vector as long as the times, next to them, and called units, channels or the like."""
    for name, (leaf, *more) in variables.items():
        parent, _, last = name.rpartition(".")
        beside = parent == times.name.rpartition(".")[0] and leaf is not times and not more
        matches = _is_vector(leaf) and _is_vector(times) and leaf.array.size == times.array.size
        if beside and matches and headers.role(last) in ("unit", "channel", "label"):
            return Labels.of(leaf.load().ravel())
    return None
