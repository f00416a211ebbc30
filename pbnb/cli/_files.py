"""Which files a run reads, and which it may write."""

import glob
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from pbnb.cli._result import COLUMNS
from pbnb.cli._rows import csv_header
from pbnb.readers._folders import by_folder, find_recordings

REPORT_START = '<!DOCTYPE html>\n<html lang="en" data-generator="pbnb">'
_RESULT_START = re.compile(
    "|".join(
        [
            r"\Z",  # an empty file, as an interrupt can leave
            re.escape(REPORT_START),
            re.escape(csv_header(COLUMNS[:8])),
            r'\{"file": ".*", "selection": ".*, "drop_duplicates": ',
        ]
    ).encode()
)


@dataclass
class Inputs:
    """The recordings among some paths, the files that are none, and folders that hold none."""

    recordings: list[str] = field(default_factory=list)
    passed_over: list[tuple[Path, str]] = field(default_factory=list)
    empty_folders: list[str] = field(default_factory=list)

    def pools(self) -> dict[str, list[str]]:
        """The files that lie in each folder, under the folder's name."""
        pools = by_folder(list(map(Path, self.recordings)))
        return {str(folder): list(map(str, files)) for folder, files in pools.items()}


def find_inputs(paths: Iterable[str]) -> Inputs:
    inputs = Inputs()
    for typed in paths:
        # The shells of Windows leave "~" and "*" to the program.
        typed = typed if os.path.lexists(typed) else os.path.expanduser(typed)
        for path in [typed] if os.path.lexists(typed) else sorted(glob.glob(typed)) or [typed]:
            if not os.path.isdir(path):
                inputs.recordings.append(path)
                continue
            recordings, passed_over = find_recordings(Path(path))
            inputs.recordings += map(str, recordings)
            inputs.passed_over += passed_over
            if not recordings:
                inputs.empty_folders.append(path)
    return inputs


def check_output(path: str, recordings: Iterable[str], *, overwrite: bool) -> None:
    """Refuse a path at which writing could lose something.

    Only pbnb's own results are ever replaced. That guards the recordings under any name or link,
    and the files that belong with them.
    """
    if any(_same_file(path, each) for each in recordings):
        raise ValueError(f"{path} is also an input. Choose another name for the output.")
    if not os.path.lexists(path):
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise ValueError(f"Cannot write {path}: its folder does not exist.")
    elif not _is_result(path):
        raise ValueError(
            f"{path} exists and is not a result of pbnb, so it is never replaced. "
            "Choose another name for the output."
        )
    elif not overwrite:
        raise ValueError(f"{path} exists already. Choose another name, or add --overwrite.")


def _is_result(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            return bool(_RESULT_START.match(file.read(1 << 16)))
    except OSError:
        return False


def _same_file(a: str, b: str) -> bool:
    try:
        return os.path.samefile(a, b)
    except OSError:
        return os.path.realpath(a) == os.path.realpath(b)
