"""One culture before and with a drug, for the hand-out: a real one, or a simulated stand-in."""

from pathlib import Path

import numpy as np
import pooch

import pbnb
from pbnb.recordings import catalogue
from tools.tables.experiment import EXAMPLE

CONDITIONS = {"baseline": pbnb.Model(6, 15, 150), "bicuculline": pbnb.Model(8, 12, 300)}
_SOURCE = "ScreenNeuroPharm/Bicuculline/6a1949e121ebd9d83bd0160625b7925b13a4abe2"
_LICENCE = f"https://raw.githubusercontent.com/{_SOURCE}/LICENSE"
_LICENCE_SHA256 = "f69981b4086f639fd67f4a9d1088e52329bc4074ed6c2696cda67ebd117f6fbd"
_SAMPLING_RATE, _DURATION, _ELECTRODES = 10_000, 480, 60
_LAYOUT = """

baseline/ and bicuculline/ each have a file per electrode. A row holds a spike's sample number at
10 kHz and its amplitude. The first row holds the length of the recording, and is not a spike.
"""


def real(folder: Path | None) -> dict[str, bytes]:
    """The public files, from the experiment's folder or else downloaded, with their licence."""
    files = {}
    for condition in CONDITIONS:
        entry = catalogue(experiment=True)[f"{EXAMPLE}/{condition}"]
        place = entry.fetch(folder=folder)
        # Only the catalogue's files, and nothing else that may lie beside them.
        for name in (Path(path).name for file in entry._files for path, _ in file.parts()):
            files[f"{condition}/{name}"] = (place / name).read_bytes()
    if folder is None:
        licence = Path(pooch.retrieve(_LICENCE, _LICENCE_SHA256, path=pooch.os_cache("pbnb")))
    elif not (licence := folder / "LICENSE").is_file():
        raise FileNotFoundError(f"The files need their licence. Save {_LICENCE} as {licence}.")
    note = f"The spikes are real: culture {EXAMPLE}, by {entry.credit}, {entry.terms} licence."
    return files | {"LICENSE": licence.read_bytes(), "README.txt": (note + _LAYOUT).encode()}


def stand_in() -> dict[str, bytes]:
    files, rng = {}, np.random.default_rng(1)
    for condition, model in CONDITIONS.items():
        times = pbnb.simulate(model, duration=_DURATION, seed=rng).times
        electrodes = rng.integers(_ELECTRODES, size=len(times))
        for electrode in range(_ELECTRODES):
            samples = np.unique(np.ceil(times[electrodes == electrode] * _SAMPLING_RATE))
            rows = [f"{sample:.0f},{rng.uniform(20, 60):.2f}\n" for sample in samples]
            text = "".join([f"{_DURATION * _SAMPLING_RATE + 1},0\n", *rows])
            files[f"{condition}/ptrain_simulated_{electrode + 1:03}.txt"] = text.encode()
    before, after = (f"{model.r_over_s:.2g}" for model in CONDITIONS.values())
    note = f"The spikes are SIMULATED, with r/s = {before} and {after}: no real culture or drug."
    return files | {"README.txt": (note + _LAYOUT).encode()}
