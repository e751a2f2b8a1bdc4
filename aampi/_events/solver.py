"""The solver of the ionic reaction. A group's first rank does the work, and the others only hold their rows."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from aampi._engine import Start
from aampi._errors import InputError
from aampi._events.lattice import Lattice
from aampi._events.loop import Laws
from aampi._kernels.philox import Purpose
from aampi._model.parameters import Parameters
from aampi._model.solver import Sample, State
from aampi._model.spelling import named
from aampi._parallel.messages import transfer
from aampi._parallel.mpi import MPI, Comm, on_root
from aampi._parallel.strips import Strips
from aampi._particles.chemistry import chemistry_of
from aampi._particles.placement import Profile, place_particles
from aampi._particles.population import Population
from aampi._particles.records import MOST_HOPS_EACH, PARTICLE
from aampi._particles.table import HopTable
from aampi._potential.weights import hop_weights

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


def _start(start: Start, potential: np.ndarray, density: float | np.ndarray, state: State | None) -> Lattice:
    p, whole = start.parameters, Strips(MPI.COMM_SELF, start.strips.size)
    first, second = (
        _table(p, whole, np.where(potential < np.inf, species.feels * potential, np.inf))
        for species in p.network.species
    )
    if state is None:
        means = Profile(whole, density * p.geometry.site_volume, first.is_open)
        state = State(0.0, place_particles(p, start.key, means).particles)
    laws = Laws((first.sites, second.sites), chemistry_of(p, start.key), start.key(Purpose.VETOES))
    return Lattice(laws, first, float(p.coupling), state.rows, state.clock)


class IonSolver:
    def __init__(self, start: Start) -> None:
        self._strips, self._species, comm = start.strips, start.parameters.species, start.strips.comm
        potential = _gathered(comm, start.potential())
        density = _gathered(comm, start.grids["density"]) if "density" in start.grids else start.parameters.density
        state = start.state and State(start.state.clock, _gathered(comm, start.state.rows))

        def make_lattice() -> None:
            self._lattice = _start(start, potential, density, state)

        on_root(comm, make_lattice)
        self._ask(lambda lattice: None)

    def _ask(self, question: Callable[[Lattice], T]) -> T:
        """Give all ranks the first one's answer, its clock, its count of both species, and its proposed hops."""

        def answer() -> tuple[T, float, int, int]:
            return question(self._lattice), self._lattice.clock, self._lattice.count, self._lattice.hops

        value, self.clock, self.count, self.hops = on_root(self._strips.comm, answer)
        return value

    def advance(self, target: float) -> bool:
        return self._ask(lambda lattice: lattice.advance(target))

    def sample(self, target: float, snapshot: bool) -> Sample:
        is_last = self._ask(Lattice.has_run_out)
        if snapshot:
            return Population.restored(self._strips, self.state().rows).sample(self._species, snapshot, is_last=is_last)
        return Sample.of_particles([self.count // 2] * self._species, self._strips.size**2, is_last=is_last)

    def state(self) -> State:
        return State(self.clock, self._lattice.particles if self._strips.comm.rank == 0 else np.empty(0, PARTICLE))
