"""From parameters to a solver that is ready to run."""

import math
from collections.abc import Callable, Mapping
from types import MappingProxyType

import numpy as np

from aampi._model.options import PROFILES
from aampi._model.parameters import Parameters
from aampi._model.solver import Doubt, Solver, State
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips
from aampi._particles.records import PARTICLE
from aampi._potential.landscapes import potential_of
from aampi._potential.weights import hop_weights


def state_row(parameters: Parameters) -> np.dtype:
    """The type of one row of the solver's state."""
    return np.dtype((complex, parameters.size)) if parameters.is_field else PARTICLE


def _walled_out(p: Parameters, strips: Strips, potential: np.ndarray, given: Mapping[str, np.ndarray]) -> list[Doubt]:
    doubts = []
    for name in (name for name in PROFILES if p.has_walls and getattr(p, name)):
        if not strips.comm.allreduce(np.any(potential < np.inf, where=np.greater(given.get(name, 1), 0)), MPI.LOR):
            which = " in at least one realization" if p.blocked and p.realizations > 1 else ""
            cause = f"the {name} lies wholly on blocked sites{which}, so it gives no particles"
            doubts.append(Doubt(math.inf, cause, "Nothing starts or is born on a blocked site."))
    return doubts


def start_solver(
    parameters: Parameters,
    realization: int,
    strips: Strips,
    state: State | None = None,
    given: Mapping[str, np.ndarray] = MappingProxyType({}),
    on_potential: Callable[[np.ndarray], None] | None = None,
    on_doubt: Callable[[Doubt], None] = lambda doubt: None,
) -> Solver:
    """Each large array is let go as soon as the next is made from it, which keeps the peak memory down."""
    potential = potential_of(parameters, realization, strips, given.get("potential"))
    if on_potential:
        on_potential(potential)
    for doubt in _walled_out(parameters, strips, potential, given):
        on_doubt(doubt)
    if parameters.reaction == "ionic":
        from aampi._ions.solver import IonSolver

        return IonSolver(parameters, realization, strips, potential, given, state)
    weights = hop_weights(strips, potential, parameters.hop)
    del potential
    if parameters.is_field:
        from aampi._fields.solver import FieldSolver

        return FieldSolver(parameters, realization, strips, weights, state, on_doubt)
    from aampi._particles.start import start_particles
    from aampi._particles.table import HopTable

    table = HopTable(strips, weights, parameters.hop, uniform_clock=parameters.method == "uniform")
    del weights
    return start_particles(parameters, realization, table, given, state)
