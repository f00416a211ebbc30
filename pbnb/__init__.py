"""How close a circuit is to critical branching, from spike times and without time bins."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from pbnb._basics.version import __version__ as __version__

if _TYPE_CHECKING:
    from pbnb.fitting import Fit, fit
    from pbnb.model import Model
    from pbnb.readers import read
    from pbnb.simulation import simulate
    from pbnb.spikes import Spikes

__all__ = ["Fit", "Model", "Spikes", "fit", "read", "simulate"]

# Names load on first use, so the command line pays for numba or matplotlib only if it needs them.
_HOMES = {
    "Fit": "fitting",
    "Model": "model",
    "Spikes": "spikes",
    "fit": "fitting",
    "read": "readers",
    "simulate": "simulation",
}
_MODULES = (
    "binning",
    "coupling",
    "exact",
    "fitting",
    "likelihood",
    "model",
    "plots",
    "ratio_map",
    "readers",
    "recordings",
    "relaxation",
    "simulation",
    "spike_statistics",
    "spikes",
    "steady_state",
    "subsampling",
    "widgets",
)


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(_import_module(f"pbnb.{_HOMES[name]}"), name)
    if name in _MODULES:
        return _import_module(f"pbnb.{name}")
    raise AttributeError(f"module 'pbnb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_HOMES, *_MODULES, "__version__"])
