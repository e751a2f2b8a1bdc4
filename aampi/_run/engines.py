"""The list of engines, and starting a realization on the one that can run it."""

import math
from collections.abc import Callable, Iterator, Mapping
from types import MappingProxyType

import numpy as np

from aampi._engine import Engine, Start
from aampi._events.engine import EventEngine
from aampi._fields.engine import FieldEngine
from aampi._model.parameters import Parameters
from aampi._model.solver import Doubt, Solver, State
from aampi._options.table import PROFILES
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips
from aampi._paths.engine import PathEngine
from aampi._potential.landscapes import potential_of

# A model goes to the first that can run it. It can never move to another, since its history would change.
ENGINES: tuple[Engine, ...] = FieldEngine(), PathEngine(), EventEngine()


def engine_for(p: Parameters) -> Engine:
    return next(engine for engine in ENGINES if engine.can_run(p))


def _walled_out(
    p: Parameters, strips: Strips, potential: np.ndarray, given: Mapping[str, np.ndarray]
) -> Iterator[Doubt]:
    for name in (name for name in PROFILES if p.has_walls and getattr(p, name)):
        if not strips.comm.allreduce(np.any(potential < np.inf, where=np.greater(given.get(name, 1), 0)), MPI.LOR):
            which = " in at least one realization" if p.blocked and p.realizations > 1 else ""
            cause = f"the {name} lies wholly on blocked sites{which}, so it gives no particles"
            yield Doubt(math.inf, cause, "Nothing starts or is born on a blocked site.")


def start_solver(
    p: Parameters,
    realization: int,
    strips: Strips,
    state: State | None = None,
    given: Mapping[str, np.ndarray] = MappingProxyType({}),
    on_potential: Callable[[np.ndarray], None] = lambda potential: None,
    on_doubt: Callable[[Doubt], None] = lambda doubt: None,
) -> Solver:
    def draw_potential() -> np.ndarray:
        potential = potential_of(p, realization, strips, given.get("potential"))
        on_potential(potential)
        for doubt in _walled_out(p, strips, potential, given):
            on_doubt(doubt)
        return potential

    return engine_for(p).start(Start(p, realization, strips, draw_potential, given, state, on_doubt))
