"""The check for computations that cannot broadcast over a model's parameters."""

import numpy as np

from pbnb.model import Model


def require_single(model: Model, purpose: str) -> None:
    if any(np.ndim(value) for value in (model.r, model.gamma, model.s)):
        raise ValueError(
            f"{purpose} needs one number each for r, gamma and s, not arrays. "
            "Loop over the values instead."
        )
