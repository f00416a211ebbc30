"""Wall-clock seconds for a full build, for each chapter and for each explorer's live redraw."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import nbformat
from nbformat.v4 import new_code_cell, new_notebook

from benchmarks.timing import Result, under
from tools import book, chapters
from tools.workshop import culture, handout

_TIME_REDRAWS = f"""
import json, sys
sys.path.append({str(chapters.ROOT)!r})
from tools.explorers import redraw_seconds
print(json.dumps(redraw_seconds()))
"""


class ChapterSeconds(NamedTuple):
    run: float
    """From the start of the kernel to the end of the last cell, ready-made frames included."""
    redraws: dict[str, list[float]]
    """By each explorer's alt text: from each move of a slider to the new image, in the kernel."""


def build_seconds() -> float:
    """A build from nothing, as by `make book`, in a folder of its own."""
    with TemporaryDirectory() as folder:
        start = perf_counter()
        book.build(Path(folder))
        return perf_counter() - start


def chapter_seconds(page: str) -> ChapterSeconds:
    """Run a page, then move its sliders through all their values. Each redraw is checked too."""
    cells = [new_code_cell(code) for code in (*chapters.code(page), _TIME_REDRAWS)]
    notebook = new_notebook(cells=cells)
    marks = [perf_counter()]
    chapters.run(
        notebook,
        chapters.source(page).parent,
        on_cell_executed=lambda **_: marks.append(perf_counter()),
    )
    printed = "".join(output.text for output in notebook.cells[-1].outputs)
    return ChapterSeconds(run=marks[-2] - marks[0], redraws=json.loads(printed))


def write_notebook_times() -> None:
    """Each notebook of the workshop with its solutions, from the kernel's start to its end."""
    lines = ["| notebook | runs for |", "|---|---|"]
    with TemporaryDirectory() as scratch:
        book.build_if_outdated()
        place = os.environ.get("PBNB_EXPERIMENT")
        spikes = culture.real(Path(place)) if place else culture.stand_in()
        handout.write(Path(scratch), html=book.HTML, seed=1, culture=spikes)
        paths = sorted(Path(scratch, handout.FOLDER).glob("*/*.ipynb"))
        for path in {path.name: path for path in paths}.values():  # solutions come last
            notebook, start = nbformat.read(path, 4), perf_counter()
            chapters.run(notebook, path.parent)
            lines.append(f"| `{path.stem}` | {perf_counter() - start:.0f} s |")
    (chapters.ROOT / "data/notebook_times.md").write_text("\n".join([*lines, ""]), encoding="utf-8")


def results() -> Iterator[Result]:
    yield under("A full build", build_seconds(), 120)
    pages = {page: chapter_seconds(page) for page in chapters.executable_pages()}
    slowest = max(pages, key=lambda page: pages[page].run)
    yield under(f"The slowest chapter, `{slowest}`", pages[slowest].run, 40)
    moves = [times for page in pages.values() for times in page.redraws.values()]
    work = f"A redraw of the slowest of {len(moves)} explorers"
    yield under(f"{work}: median", max(map(median, moves)), 0.2)
    yield under(f"{work}: worst", max(map(max, moves)), 0.2)
