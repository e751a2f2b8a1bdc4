"""The list of engines, and starting a realization on the one that can run it."""

import math
from collections.abc import Callable, Iterator, Mapping
from types import MappingProxyType

import numpy as np

from aampi._engine import Engine, Start
from aampi._events.engine import NetworkEngine
from aampi._events.ions.engine import IonEngine
from aampi._fields.engine import FieldEngine
from aampi._model.by_species import option_of
from aampi._model.parameters import PROFILES, Parameters
from aampi._model.solver import Doubt, Solver, State
from aampi._model.spelling import flag
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips
from aampi._paths.engine import PathEngine
from aampi._potential.landscapes import potential_of

# A model goes to the first that can run it. It can never move to another, since its history would change.
ENGINES: tuple[Engine, ...] = FieldEngine(), PathEngine(), IonEngine(), NetworkEngine()


def engine_for(p: Parameters) -> Engine:
    return next(engine for engine in ENGINES if engine.can_run(p))


def hints(p: Parameters, ranks: int, groups: int) -> Iterator[str]:
    """What a user may like to know as the run starts."""
    yield from engine_for(p).hints(p, ranks, groups)
    if not p.has_own_times and min(p.t_end, *(species.lifetime for species in p.network.species)) < p.t0:
        yield f"the doublings start only at t = {p.t0:g}; for earlier samples give {flag('sample_every')}"


def _walled_out(
    p: Parameters, strips: Strips, potential: np.ndarray, given: Mapping[str, np.ndarray]
) -> Iterator[Doubt]:
    """Warn of each density or source that gives nothing, and of exact counts that lose any particle."""
    which, is_open = " in at least one realization" * bool(p.blocked and p.realizations > 1), potential < np.inf
    amounts = ((option, getattr(species, option)) for option in PROFILES for species in p.network.species)
    for key in dict.fromkeys(amount.grid or option for option, amount in amounts if amount):
        is_used = np.greater(given.get(key, 1), 0)
        if not strips.comm.allreduce(np.any(is_open, where=is_used), MPI.LOR):
            cause = f"the {key} lies wholly on blocked sites{which}, so it gives no particles"
        elif (
            key in given
            and option_of(key) == "particles"
            and strips.comm.allreduce(np.any(~is_open & is_used), MPI.LOR)
        ):
            cause = f"some of the {key} are on blocked sites{which}, and are left out"
        else:
            continue
        yield Doubt(math.inf, cause, "Nothing starts or is born on a blocked site.")


def start_solver(
    p: Parameters,
    realization: int,
    strips: Strips,
    state: State | None = None,
    given: Mapping[str, np.ndarray] = MappingProxyType({}),
    on_potential: Callable[[np.ndarray], None] = lambda potential: None,
    on_doubt: Callable[[Doubt], None] = lambda doubt: None,
    memory: float = math.inf,
) -> Solver:
    def draw_potential() -> np.ndarray:
        potential = potential_of(p, realization, strips, given.get("potential"))
        on_potential(potential)
        for doubt in _walled_out(p, strips, potential, given) if p.has_walls else ():
            on_doubt(doubt)
        return potential

    return engine_for(p).start(Start(p, realization, strips, draw_potential, given, state, on_doubt, memory))
