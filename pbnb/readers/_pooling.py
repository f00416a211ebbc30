"""Several files as the units of one recording."""

import os
import re
from pathlib import Path

import numpy as np

from pbnb._basics.errors import InputError
from pbnb.readers._found import Found, Options, check_count
from pbnb.readers._tables import headers
from pbnb.spikes._labels import Labels


def pooled(paths: list[Path], parts: list[Found], options: Options) -> Found:
    check_count(sum(len(part.values) for part in parts))
    for path, part in zip(paths, parts, strict=True):
        if part.independent_groups:
            raise InputError(
                f"{path.name} holds wells or trials of its own. Read it without pooling."
            )
    names = [n for n, part in zip(_short_names(paths), parts, strict=True) if len(part.values)]
    filled = [part for part in parts if len(part.values)]
    if not filled:
        raise InputError(f"None of the {len(paths):,} files holds a spike.")
    if len({(p.time_unit, p.sampling_rate, p.usual_unit, p.is_raster) for p in filled}) > 1:
        for part in filled:
            seconds = part.in_seconds(options)
            part.values, part.epochs = seconds["times"], seconds["epochs"]
            part.time_unit, part.sampling_rate, part.is_raster = "s", None, False
    first = filled[0]
    found = Found(np.concatenate([part.values for part in filled]), first.time_unit)
    found.sampling_rate, found.usual_unit = first.sampling_rate, first.usual_unit
    found.is_raster = first.is_raster
    found.units = Labels.runs(names, [len(part.values) for part in filled])
    if any(part.units for part in filled):
        found.units = _inner_units(filled, found.units)
    for part in parts:
        found.notes += part.notes
        found.warnings += part.warnings
        for why, count in part.left_out.items():
            found.left_out[why] = found.left_out.get(why, 0) + count
    spans = {part.epochs.tobytes() for part in filled if part.epochs is not None}
    if len(spans) > 1:
        found.warnings.append("The files state different lengths. Are they of one recording?")
    elif all(part.epochs is not None for part in filled):
        found.epochs = first.epochs
    silent = len(parts) - len(filled)
    found.notes.append(
        f"{len(paths):,} files were pooled as one recording; {silent:,} hold no spike."
    )
    return found


def _inner_units(parts: list[Found], files: Labels) -> Labels:
    """The files' own labels, with the file's name in front if one occurs in several."""
    each = [p.units.names[p.units.codes] if p.units else np.full(len(p.values), "") for p in parts]
    inner = Labels.of(np.concatenate(each))
    apart = inner.within(files)
    return apart if len(apart.present()) > len(inner.present()) else inner


def _short_names(paths: list[Path]) -> list[str]:
    """Without the extension and the words that all begin with, unless those number trials."""
    stems = [re.sub(r"(?i)\.[a-z]\w*(\.(gz|bz2|xz))?$", "", path.name) for path in paths]
    shared = re.sub(r"[^\W_]*$", "", os.path.commonprefix(stems))
    last = re.search(r"([A-Za-z]+|[A-P]\d\d?)[\W_]$", shared)
    if last and (headers.role(last[1]) in ("well", "repeat") or last[1][-1].isdigit()):
        shared = shared[: last.start()]
    names = [stem[len(shared) :] for stem in stems]
    return names if len(set(names)) == len(names) else [str(path) for path in paths]
