"""Fit the pumped branching process to spikes, with intervals and checks of the model."""

from pbnb.fitting._fit import Fit, fit
from pbnb.fitting._residuals import Residuals

__all__ = ["Fit", "Residuals", "fit"]
