"""The likelihood fit beside that of release 1.0.0, taken from git, in turns on the same spikes."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.fitting import MODEL
from benchmarks.timing import Result, faster, require_agreement
from pbnb import simulate
from pbnb.recordings import catalogue
from tools.chapters import ROOT

RELEASE = "687f7d8"
# For each path that it is sent: the seconds that a fit with intervals and checks takes, and r/s.
_SERVER = """
import json, sys, time, numpy, pbnb
for line in sys.stdin:
    spikes = pbnb.Spikes(**numpy.load(line.strip()))
    start = time.perf_counter()
    found = pbnb.fit(spikes, "likelihood", progress=False).to_dict()["r_over_s"]
    print(json.dumps([time.perf_counter() - start, found or 0]), flush=True)
"""


def results() -> Iterator[Result]:
    with TemporaryDirectory() as scratch:
        old, path = Path(scratch, "old"), Path(scratch, "spikes.npz")
        archive = ["git", "archive", "--output", f"{old}.tar", RELEASE]
        if not shutil.which("git") or subprocess.run(archive, cwd=ROOT).returncode:
            print("Skipping the first release: this needs git and the project's history.")
            return
        shutil.unpack_archive(f"{old}.tar", old)
        with _server(ROOT) as ours, _server(old) as theirs:

            def race(**arrays: np.ndarray) -> list[list[float]]:
                np.savez(path, **arrays)  # type: ignore[arg-type]
                return [_ask(server, path) for server in (ours, theirs)]

            race(times=simulate(MODEL, 1000, seed=1).times)  # compiles
            million = simulate(MODEL, 10**6, seed=1).times
            runs = np.min([race(times=million) for _ in range(3)], axis=0)
            yield _row("1e6 spikes", runs[None])
            if folder := os.environ.get("PBNB_RECORDINGS"):
                trains = (entry.read(folder=folder) for entry in catalogue().values())
                found = [race(times=s.times, units=np.asarray(s.units)) for s in trains]
                yield _row(f"the {len(found)} public selections", np.array(found))


def _server(folder: Path) -> subprocess.Popen[str]:
    command, pipe = [sys.executable, "-c", _SERVER], subprocess.PIPE
    return subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True)


def _ask(server: subprocess.Popen[str], path: Path) -> list[float]:
    assert server.stdin and server.stdout
    print(path, file=server.stdin, flush=True)
    return list(json.loads(server.stdout.readline()))


def _row(what: str, runs: np.ndarray) -> Result:
    """``runs`` has the axes recording, version, and time or r/s."""
    work = f"Likelihood fit with intervals and checks of {what}, beside pbnb 1.0.0"
    require_agreement(work, runs[:, 0, 1], runs[:, 1, 1], 0.01)
    ours, theirs = runs[:, :, 0].sum(axis=0)
    return faster(work, ours, theirs, 3)
