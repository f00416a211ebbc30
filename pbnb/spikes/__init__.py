"""A spike train, with its labels and the epochs in which it was observed."""

from pbnb.spikes._train import Spikes

__all__ = ["Spikes"]
