"""What a run asks of an engine. Each answers for itself, and aampi/_run/engines.py has the list of them."""

import abc
import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from aampi._kernels.philox import Purpose, stream_key
from aampi._model.by_species import GivenGrid, option_of
from aampi._model.parameters import Parameters
from aampi._model.solver import Doubt, Solver, State
from aampi._parallel.mpi import Comm
from aampi._parallel.strips import Strips


class Start(NamedTuple):
    """All that the solver of one realization starts from. Each array holds this rank's rows."""

    parameters: Parameters
    realization: int
    strips: Strips
    # It is drawn on request, so that the solver can let it go as soon as it has made its own tables.
    potential: Callable[[], np.ndarray]
    grids: Mapping[str, np.ndarray]
    state: State | None
    on_doubt: Callable[[Doubt], None]
    memory: float  # the most bytes that the solver may come to take on this rank

    def key(self, purpose: Purpose, which: int = 0) -> np.uint64:
        return stream_key(self.parameters.seed, self.realization, purpose, which)


class Engine(abc.ABC):
    """An engine holds no state. Estimates are for one realization, and sizes are in bytes."""

    has_forecast = False  # whether `seconds` is good enough to show to the user

    @abc.abstractmethod
    def can_run(self, p: Parameters) -> bool: ...

    @abc.abstractmethod
    def start(self, start: Start) -> Solver:
        """It is collective over the strips."""

    def splits_lattice(self, p: Parameters) -> bool:
        """Whether more ranks make one realization faster."""
        return True

    def most_ranks(self, p: Parameters) -> int:
        """How many ranks can share one lattice."""
        return p.geometry.as_split.shape[0] // 2 + 1

    def uses_weights(self, p: Parameters) -> bool:
        """Whether it works with exp(-u), which limits the range of a potential."""
        return True

    def hints(self, p: Parameters, ranks: int, groups: int) -> Iterable[str]:
        """What a user may like to know as the run starts."""
        return ()

    def with_defaults(self, p: Parameters) -> Parameters:
        """Fill in the options that only this engine can work out."""
        return p

    def needs_lattice(self, p: Parameters, chosen: frozenset[str]) -> bool:
        """Whether a default depends on the potential itself, and the user has not chosen that option."""
        return False

    def fit_to_lattice(
        self, p: Parameters, comm: Comm, strips: Strips, potentials: Iterable[np.ndarray], own_disorder: float | None
    ) -> dict[str, Any]:
        """Give those defaults. Each group of `comm` passes its own potentials, and all get the same answer."""
        return {}

    @abc.abstractmethod
    def state_row(self, p: Parameters) -> np.dtype:
        """The type of one row of a solver's state."""

    @abc.abstractmethod
    def state_bytes(self, p: Parameters) -> float:
        """The largest that a state can be."""

    def ends_full(self, p: Parameters) -> bool:
        """Whether the last state is about that large. Particles that dwindle leave one that we cannot foretell."""
        return not p.network.runs_down or not any(reaction.rate for reaction in p.network.reactions)

    @abc.abstractmethod
    def memory(self, p: Parameters, ranks: int) -> float:
        """An upper estimate for the largest rank of a group, new or resumed."""

    @abc.abstractmethod
    def seconds(self, p: Parameters) -> float:
        """Very roughly, the time on one core."""

    @abc.abstractmethod
    def share_done(self, p: Parameters, solver: Any) -> float:
        """How much of its work a running solver has behind it."""

    @abc.abstractmethod
    def kernel_set(self, p: Parameters) -> Iterable[str]:
        """Words that are the same for all runs that call the same kernels of this engine."""

    @abc.abstractmethod
    def rehearsals(self, p: Parameters) -> Iterator[Parameters]:
        """Tiny runs that between them call every kernel that this run does. Each varies `tiny_run(p)`."""

    def rehearse(self, solver: Any, t_end: float, has_edges: bool) -> None:
        """Take a tiny run's solver to its end. It is on one rank, though the real run's strips may have edges."""
        for target in (t_end / 128, t_end):
            while not solver.advance(target):
                pass
        solver.sample(t_end, snapshot=True)


def tiny_run(p: Parameters, density: float = 1.0, **changes: Any) -> Parameters:
    """The same kind of model on a small, gentle lattice, with the same kinds of grid."""
    tame: dict[str, Any] = {
        "disorder": 0.1 * p.draws_potential,
        "rate": p.pair.rate if p.pair.rate == math.inf or p.method == "walkers" else 1.0,
        "coupling": float(p.network.is_charged),
        "density": density,
        "particles": int(any(species.particles for species in p.network.species)),
        "generation": density / 100 * p.network.has_source,
        "lifetime": 8.0 if p.first.lifetime < math.inf else math.inf,
        "blocked": 0.1 * p.has_walls,
        "diffusivity": 1.0,
        "feels": 1.0,
        "spacing": 1.0,
        "t_end": 8.0,
        "charge": None,
    }
    axes = len(p.geometry.shape)
    tiny = dataclasses.replace(p, **tame | changes).with_shape((32 if axes < 3 else 8,) * axes)
    for option in {option_of(key) for key in p.profiles}:
        tiny = tiny.with_profile(option, GivenGrid("", tame[option], tame[option]))
    return tiny
