"""Which of some named arrays holds the spike times. When unsure, it asks."""

import re
from fnmatch import fnmatchcase
from typing import TypeAlias

import numpy as np

from pbnb._basics.errors import InputError
from pbnb.readers._found import Options
from pbnb.readers._rasters import is_binned
from pbnb.readers._storage.leaves import Leaf
from pbnb.readers._tables import headers
from pbnb.readers._tables.cells import is_regular, is_sorted, looks_like_labels
from pbnb.spikes._labels import is_whole, listing

VARIABLE = "variable= / --variable"
Variables: TypeAlias = dict[str, list[Leaf]]

_NOT_WORTH_READING = 10**7  # values, only to find out what they are


def choose(variables: Variables, options: Options, usual: str | None) -> list[str]:
    numeric = {
        name: numbers
        for name, leaves in variables.items()
        if (numbers := [leaf for leaf in leaves if not leaf.is_text])
    }
    if not numeric:
        raise InputError(
            "There are no numbers here. Tables, timetables and other objects cannot be read: save "
            "the spike times as a vector, or as a cell per unit."
        )
    names = list(numeric)
    if column := [n for n in names if n.casefold() == str(options.time_column).casefold()]:
        return column
    if (wanted := options.variable or usual) is not None:
        pattern = str(wanted).strip("/").replace("/", ".")
        if pooled := [name for name in names if name == pattern or fnmatchcase(name, pattern)]:
            return pooled
        names = [name for name in names if name.startswith(f"{pattern}.")]
        if not names:
            known = _sizes(numeric, list(numeric))
            raise InputError(f"There are no numbers in {wanted!r}. {VARIABLE} is one of {known}.")
    only = numeric[names[0]]
    if len(names) == 1 and not headers.is_measure(only[0].last) and (wanted or _size(only) > 1):
        return names
    possible = [name for name in names if _could_be_spikes(numeric[name])]
    possible = [n for n in possible if not any(_goes_with(numeric, n, t) for t in possible)]
    named = [name for name in possible if _named_like_times(name)]
    # Values that do not rise are no rival to a variable that is called times.
    rising = [name for name in possible if any(map(_rises, numeric[name]))]
    if len(possible) == 1 or (len(named) == 1 and rising == named):
        return named or possible
    if not possible:
        sizes = _sizes(numeric, names)
        raise InputError(f"No variable looks like spike times: {sizes}. Name one with {VARIABLE}.")
    raise InputError(
        f"Several variables could be the spikes: {_sizes(numeric, possible)}. "
        f"Choose one with {VARIABLE}, or pool some with a pattern such as 'ch*'."
    )


def _size(leaves: list[Leaf]) -> int:
    return sum(leaf.size for leaf in leaves)


def _sizes(variables: Variables, names: list[str]) -> str:
    """The likely ones come first, because a long list is cut."""
    ranked = sorted(names, key=lambda n: (not _named_like_times(n), "spik" not in n.casefold()))
    return listing((f"{name} (size {_size(variables[name]):,})" for name in ranked), 30)


def _named_like_times(name: str) -> bool:
    last = name.rpartition(".")[2]
    return headers.is_time(last) or bool(re.fullmatch(r"(?i)spikes?|spk|st", last))


def _goes_with(variables: Variables, name: str, times: str) -> bool:
    """Whether this is another value of each spike in ``times``, such as its sample or its phase."""
    own, other = variables[name], variables[times]
    if name == times or own[0].parent != other[0].parent or not _is_plain(other[0]):
        return False
    if len(own) == 1 < len(other) and own[0].is_vector and own[0].size >= other[-1].index[0]:
        return own[0].size < 2 * other[-1].index[0]  # a value for each unit
    if len(own) == 1 and not own[0].is_vector and _size(other) in own[0].shape:
        return True  # a row for each spike
    if _size(own) != _size(other) or not own[0].is_vector:
        return False
    if not _is_plain(own[0]):
        return True
    return is_whole(own[0].load()) and not is_whole(other[0].load())


def _is_plain(leaf: Leaf) -> bool:
    return headers.is_plain_time(leaf.last) and leaf.is_vector and not leaf.is_sparse


def _rises(leaf: Leaf) -> bool:
    if leaf.is_sparse or not leaf.is_vector:
        return True
    return leaf.size > 2 and is_sorted(leaf.load().ravel())


def _could_be_spikes(leaves: list[Leaf]) -> bool:
    """Anything but settings, labels, measurements, time axes, signals and waveforms."""
    largest = max(leaves, key=lambda leaf: leaf.size)
    if largest.is_sparse:
        return True
    if largest.size <= 2 and not (largest.size and headers.is_plain_time(largest.last)):
        return False
    if sum(side > 1 for side in largest.shape) > 2 or headers.is_measure(largest.last):
        return False
    if largest.size > _NOT_WORTH_READING and not isinstance(largest.array, np.ndarray):
        return True
    values = largest.load()
    if largest.is_vector and is_regular(values.ravel(), at_least=20):
        return False
    if values.dtype.names or _named_like_times(largest.name):
        return True
    if headers.role(largest.last) in headers.LABELS and len(leaves) == 1:
        return not largest.is_vector or not is_whole(values)
    if not largest.is_vector:
        sides = values.T if len(values) > values.shape[1] else values
        plausible = (np.nanmin(np.r_[side, 0]) >= 0 or is_sorted(side) for side in sides[:4])
        return len(leaves) == 1 and any(plausible)
    values = values.ravel()
    if is_binned(values) and values.max() == 1 and values.mean() < 0.2:
        return True
    return not looks_like_labels(values) and (is_sorted(values) or not np.any(values < 0))
