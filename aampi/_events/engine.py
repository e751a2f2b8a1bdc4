"""The engine of every model that no other can run."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from aampi._engine import Engine, Start, tiny_run
from aampi._events import pacing, tile
from aampi._events.laws import FIRST_PARTNER, gaits, partners
from aampi._events.records import OCCUPANT, TRAVELLER
from aampi._events.solver import NetworkSolver
from aampi._events.table import deepest_halo, site_record
from aampi._events.walkers import WalkerSolver
from aampi._model import crowding
from aampi._model.by_species import BySpecies
from aampi._model.parameters import Parameters

# These are bytes for each site, with some margin over what benchmarks/memory.py measures.
_POTENTIAL, _UNEVEN = 24, 16  # The second is for walls, and for each grid.
_FORCE = 32  # for each pair of components of a charge
_FOR_EACH_ROW = 64  # It counts on a line, where every site is a row.
# These are nanoseconds, very roughly.
_SETTING_UP, _HOP, _REACTION = 100, 40, 200


def _rows(p: Parameters, ranks: int) -> int:
    """The most rows that one rank works on."""
    length, deepest = p.geometry.as_split.shape[0], deepest_halo(p)
    return min(length, math.ceil(length / ranks) + 2 * deepest) if deepest else length


def _table_bytes(p: Parameters, ranks: int) -> float:
    shape = p.geometry.as_split.shape
    tables = site_record(len(shape)).itemsize * len(gaits(p))
    cells, snapshots = 4.5 * (FIRST_PARTNER + len(partners(p))), 4 * p.species * bool(p.snapshots)
    each = (
        tables
        + max(_POTENTIAL, cells + snapshots)
        + _UNEVEN * (p.has_walls + len(p.profiles))
        + _FORCE * p.network.components**2
    )
    return _rows(p, ranks) * (each * math.prod(shape[1:]) + _FOR_EACH_ROW)


class NetworkEngine(Engine):
    def can_run(self, p: Parameters) -> bool:
        return True

    def start(self, start: Start) -> NetworkSolver | WalkerSolver:
        if start.parameters.method == "walkers":
            return WalkerSolver(start)
        return NetworkSolver(start, start.memory - _table_bytes(start.parameters, start.strips.comm.size))

    def hints(self, p: Parameters, ranks: int, groups: int) -> Iterator[str]:
        if groups < ranks and not self.splits_lattice(p):
            why = "charges leave a lattice" if p.network.is_charged else "so small a lattice stays"
            yield f"{why} whole, so more ranks make it no faster; they buy more realizations"

    def uses_weights(self, p: Parameters) -> bool:
        return False

    def splits_lattice(self, p: Parameters) -> bool:
        return deepest_halo(p) > 0

    def state_row(self, p: Parameters) -> np.dtype:
        return TRAVELLER if p.method == "walkers" else OCCUPANT

    def state_bytes(self, p: Parameters) -> float:
        return OCCUPANT.itemsize * crowding.in_all(p) * p.geometry.sites

    def memory(self, p: Parameters, ranks: int) -> float:
        """A window holds the particles as they were and as they will be, and one tile's work space."""
        rows, length = _rows(p, ranks), p.geometry.as_split.shape[0]
        particles = p.geometry.sites * min(crowding.in_all(p), crowding.in_all(p, at_peak=True) * rows / length)
        particles += max(particles, pacing.TILE_PARTICLES) * p.network.has_source
        in_tile = particles * (min(1, 2 * pacing.tile_rows(particles, rows) / rows) if self.splits_lattice(p) else 1)
        room = tile.with_headroom(in_tile)
        return _table_bytes(p, ranks) + (2 * particles + room) * OCCUPANT.itemsize + tile.work_space(room)

    def seconds(self, p: Parameters) -> float:
        span = min(p.t_end / p.time_unit, p.geometry.sites)
        births = sum(source.rate for source in p.network.of_order(0)) * p.geometry.site_volume * p.time_unit
        work = _HOP * 2 * len(p.geometry.shape) * crowding.in_all(p) + _REACTION * births
        return 1e-9 * (_SETTING_UP + work * span) * p.geometry.sites

    def share_done(self, p: Parameters, solver: NetworkSolver | WalkerSolver) -> float:
        """The work to come is taken to go on at the pace that the particles now set."""
        end = p.t_end / p.time_unit if p.t_end < math.inf else 2 * max(solver.clock, 1)
        return solver.particle_time / max(solver.particle_time + solver.count * (end - solver.clock), 1e-300)

    def kernel_set(self, p: Parameters) -> Iterable[str]:
        return [
            f"network{len(p.geometry.shape)}",
            *["source"] * p.network.has_source,
            *[f"charges{p.network.components}"] * bool(p.coupling),
        ]

    def rehearsals(self, p: Parameters) -> Iterator[Parameters]:
        if p.coupling:
            charge = BySpecies({"A": 1, "B": -1} if p.network.components == 1 else {"A": (1, 0), "B": (-1, 0)})
            yield tiny_run(p, 0.5, reaction="A + B -> C @ 1", charge=charge)
        else:
            yield tiny_run(
                p,
                0.5,
                boundary="reflecting",
                coupling=0.0,
                reaction=p.reaction if p.method == "walkers" else "A + B -> C @ 1",
            )
