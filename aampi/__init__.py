"""Reactions on a lattice in a quenched random potential: A + A -> 0, or any network.

The names in `__all__` are the public API. They load on first use, so that reading and fitting need neither MPI
nor numba, and the command line can set up the process before numpy starts.
"""

import importlib
from typing import TYPE_CHECKING, Any

from aampi._errors import AampiError, AampiWarning, InputError, Stopped
from aampi._version import VERSION

if TYPE_CHECKING:
    from aampi import theory
    from aampi._analysis.fitting import fit, local_exponent
    from aampi._analysis.outcome import Fit
    from aampi._api import resume, run, sweep, unfinished
    from aampi._model.observer import Observation
    from aampi._model.parameters import Parameters
    from aampi._model.result import Result
    from aampi._pairs import PairCorrelation, pair_correlation
    from aampi._plots.curves import plot
    from aampi._plots.movies import animate
    from aampi._plots.snapshots import plot_snapshots
    from aampi._screening import StructureFactor, structure_factor
    from aampi._storage.read import load

__version__ = VERSION
__all__ = [
    "AampiError",
    "AampiWarning",
    "Fit",
    "InputError",
    "Observation",
    "PairCorrelation",
    "Parameters",
    "Result",
    "Stopped",
    "StructureFactor",
    "animate",
    "fit",
    "load",
    "local_exponent",
    "pair_correlation",
    "plot",
    "plot_snapshots",
    "resume",
    "run",
    "structure_factor",
    "sweep",
    "theory",
    "unfinished",
]

_HOMES = {
    "Fit": "_analysis.outcome",
    "Observation": "_model.observer",
    "PairCorrelation": "_pairs",
    "Parameters": "_model.parameters",
    "Result": "_model.result",
    "StructureFactor": "_screening",
    "animate": "_plots.movies",
    "fit": "_analysis.fitting",
    "load": "_storage.read",
    "local_exponent": "_analysis.fitting",
    "pair_correlation": "_pairs",
    "plot": "_plots.curves",
    "plot_snapshots": "_plots.snapshots",
    "resume": "_api",
    "run": "_api",
    "structure_factor": "_screening",
    "sweep": "_api",
    "unfinished": "_api",
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return importlib.import_module("aampi.theory")
    if name not in _HOMES:
        raise AttributeError(f"module 'aampi' has no attribute {name!r}")
    return getattr(importlib.import_module(f"aampi.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
