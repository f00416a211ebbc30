"""Sample numbers that outgrew a 32-bit counter, which takes 20 hours at 30 kHz."""

import numpy as np

from pbnb._basics.errors import InputError
from pbnb.readers._found import Found

_LONGEST_PAUSE = 2**26  # samples; 37 minutes at 30 kHz


def unwrap(found: Found) -> None:
    """Undo the wrap-around in samples that are stored in order of time."""
    samples = found.values
    if samples.dtype.kind not in "iu" or len(samples) < 2:
        return
    low, high = int(samples.min()), int(samples.max())
    if high in (2**31 - 1, 2**32 - 1) and np.count_nonzero(samples == high) > 2:
        raise InputError(
            f"Many samples equal {high}, the most that 32 bits hold, so their times are lost. "
            "Save the spike times again as 64-bit integers."
        )
    if high - low < 2**31 or high >= 2**32 or low < -(2**31):
        return
    samples = samples.astype(np.int64)
    steps = np.diff(samples)
    turns = (steps < _LONGEST_PAUSE - 2**32).astype(np.int8) - (steps > 2**32 - _LONGEST_PAUSE)
    samples[1:] += np.cumsum(turns, dtype=np.int64) << 32
    if turns.any() and np.diff(samples).min() > -_LONGEST_PAUSE:
        found.values = samples
        found.warnings.append(
            "The sample numbers overflow 32 bits and start again. They were unwrapped, which "
            "takes the spikes to be stored in order of time."
        )
    elif low < -_LONGEST_PAUSE:
        raise InputError(
            f"Samples go down to {low}: they seem to overflow 32 bits, and are too far out of "
            "order to unwrap. Save the spike times again as 64-bit integers."
        )
