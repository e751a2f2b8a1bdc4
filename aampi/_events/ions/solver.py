"""The solver of the ionic reaction. A group's first rank does the work, and the others only hold their rows."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from aampi._engine import Start
from aampi._errors import InputError
from aampi._events.ions.lattice import Lattice
from aampi._events.ions.loop import Laws
from aampi._kernels.philox import Purpose
from aampi._model.parameters import Parameters
from aampi._model.solver import Sample, State
from aampi._model.spelling import named
from aampi._parallel.messages import transfer
from aampi._parallel.mpi import MPI, Comm, on_root
from aampi._parallel.strips import Strips
from aampi._particles.chemistry import chemistry_of
from aampi._particles.placement import Placement, population_from
from aampi._particles.population import Population
from aampi._particles.records import MOST_HOPS_EACH, PARTICLE
from aampi._particles.table import HopTable
from aampi._potential.weights import as_felt, hop_weights

T = TypeVar("T")


def _gathered(comm: Comm, rows: np.ndarray) -> np.ndarray:
    """All ranks' rows on the first, and none on the others."""
    if comm.size == 1:
        return rows
    lengths = comm.gather(len(rows)) or [0]
    whole = np.empty((sum(lengths), *rows.shape[1:]), rows.dtype)
    parts = np.split(whole, np.cumsum(lengths)[:-1]) if comm.rank == 0 else []
    transfer(comm, [(0, np.ascontiguousarray(rows))], enumerate(parts))
    return whole


def _table(p: Parameters, whole: Strips, potential: np.ndarray) -> HopTable:
    table = HopTable(whole, hop_weights(whole, potential, p.hop), p.hop, uniform_clock=False)
    if table.lasting_rate * (p.t_end / p.time_unit if p.t_end < math.inf else 1.0) > MOST_HOPS_EACH:
        raise InputError(
            f"the potential is too far from zero for ions with the hop rule trap: those of one sign would each hop "
            f"{table.lasting_rate:.3g} times in h^2 / D. Use another hop rule, or a shorter {named('t_end')}."
        )
    return table


def _start(
    start: Start, potential: np.ndarray, grids: Mapping[str, np.ndarray], state: State | None
) -> tuple[Lattice, int]:
    """Give the lattice, and the reactions so far."""
    p, whole = start.parameters, Strips(MPI.COMM_SELF, start.strips.shape)
    first, second = (_table(p, whole, as_felt(potential, species.feels)) for species in p.network.species)
    if state is None:
        placement = Placement(p, start.key, whole, grids, first.is_open)
        state = State(0.0, population_from(placement, p, whole).particles, tally=(placement.reactions_at_once(),))
    laws = Laws((first.sites, second.sites), chemistry_of(p, start.key), start.key(Purpose.VETOES))
    return Lattice(laws, first, float(p.coupling), state.rows, state.clock), sum(state.tally)


class IonSolver:
    def __init__(self, start: Start) -> None:
        self._strips, self._species, comm = start.strips, start.parameters.species, start.strips.comm
        potential = _gathered(comm, start.potential())
        grids = {key: _gathered(comm, rows) for key, rows in start.grids.items() if key != "potential"}
        state = start.state and State(start.state.clock, _gathered(comm, start.state.rows), tally=start.state.tally)

        def make_lattice() -> int:
            self._lattice, reactions = _start(start, potential, grids, state)
            return reactions

        reactions = on_root(comm, make_lattice)
        self._ask(lambda lattice: None)
        self._pairs_placed = [reactions + self.count // 2] * (state is None or bool(state.tally))  # if it is known

    def _ask(self, question: Callable[[Lattice], T]) -> T:
        """Give all ranks the first one's answer, its clock, its count of both species, and its proposed hops."""

        def answer() -> tuple[T, float, int, int]:
            return question(self._lattice), self._lattice.clock, self._lattice.count, self._lattice.hops

        value, self.clock, self.count, self.hops = on_root(self._strips.comm, answer)
        return value

    def advance(self, target: float, later: Sequence[float] = ()) -> bool:
        return self._ask(lambda lattice: lattice.advance(target))

    def _tally(self) -> tuple[int, ...]:
        return tuple(pairs - self.count // 2 for pairs in self._pairs_placed)

    def sample(self, target: float, snapshot: bool) -> Sample:
        is_last, counts = self._ask(Lattice.has_run_out), [self.count // 2] * self._species
        snapshots = Population.restored(self._strips, self.state().rows).occupancies(self._species) if snapshot else ()
        return Sample.of_particles(
            counts, self._strips.sites, snapshots=snapshots, tally=self._tally(), is_last=is_last
        )

    def state(self) -> State:
        rows = self._lattice.particles if self._strips.comm.rank == 0 else np.empty(0, PARTICLE)
        return State(self.clock, rows, tally=self._tally())
