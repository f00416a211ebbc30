"""The page's own analysis of a million spikes, from choosing the file to the pictures."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from benchmarks.fitting import MODEL
from benchmarks.timing import Result, under
from pbnb import simulate
from tools import book
from tools.browser import chromium, opened


def results() -> Iterator[Result]:
    if not chromium():
        print("Skipping the live figures: install Chromium, or set PBNB_CHROMIUM.")
        return
    book.build_if_outdated()
    times = simulate(MODEL, 10**6, seed=1).times
    units = np.random.default_rng(1).integers(60, size=len(times))
    seconds = []
    with TemporaryDirectory() as folder, opened(book.HTML / "book/tour.html") as page:
        np.savetxt(path := Path(folder, "spikes.csv"), np.column_stack([times, units]), "%.5f,%d")
        for _ in range(3):
            page.reload()
            start = perf_counter()
            page.locator(".pbnb-live [type=file]").set_input_files(path)
            page.get_by_text("1,000,000 spikes").wait_for()
            seconds.append(perf_counter() - start)
    yield under("A table of 1e6 spikes in the browser, by both methods", min(seconds), 1.5)
