"""Units that never interact: which methods give them a model, and is there a warning?"""

from functools import partial

import numpy as np

from pbnb import fit
from tools.studies import Job, Row, warning_titles
from tools.studies.populations import INDEPENDENT, independent

RUNS = 100
LIKELIHOOD_RUNS = 10  # it costs more, and meets the same control as the moments


def row(kind: str, method: str, run: int) -> Row:
    spikes = independent(kind, np.random.default_rng([5, INDEPENDENT.index(kind), run]))
    result = fit(spikes, method, progress=False)
    found: Row = {"kind": kind, "method": method, "run": run, "status": result.status}
    found["r_over_s"] = result.model.r_over_s if result.model else np.nan
    return found | {"warnings": warning_titles(result)}


def rows() -> list[Job]:
    runs = {"moments": RUNS, "likelihood": LIKELIHOOD_RUNS, "pairs": RUNS}
    return [
        partial(row, kind, method, run)
        for kind in INDEPENDENT
        for method, count in runs.items()
        for run in range(count)
    ]
