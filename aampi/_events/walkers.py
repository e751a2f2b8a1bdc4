"""Walkers on a lattice that is no periodic plane. They meet nobody, so their hops need no order."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import uint32, uint64

from aampi._engine import Start
from aampi._errors import InputError
from aampi._events import blocks
from aampi._events.laws import Laws, laws_of
from aampi._events.records import NOWHERE, TRAVELLER
from aampi._events.region import Region
from aampi._events.stays import BATCH, draw_batch, draw_stay, empty_batch, length_of_stay, put, step
from aampi._events.table import HopTables
from aampi._kernels.jit import inline, kernel
from aampi._model.solver import Sample, State
from aampi._parallel.messages import exchange, joined, totals
from aampi._particles.placement import Placement
from aampi._particles.records import MOST_HOPS_EACH

_HOPS_AT_ONCE, _FEWEST_EACH = 2**23, 16
_GONE = -1  # This is the row of a walker that has left the lattice.


class _Course(NamedTuple):
    """The part of a tile that hops need."""

    laws: Laws
    tables: np.ndarray
    width: uint32
    region: Region
    first_row: int
    length: int  # of the lattice
    margin: int  # A walker waits in the region's outermost rows, unless this is 0.
    streams: np.ndarray
    choices: np.ndarray
    waits: np.ndarray
    patiences: np.ndarray
    walkers: np.ndarray


@inline
def _set_out(course: Any, lane: int, travellers: np.ndarray, index: int) -> None:
    walker, traveller = course.walkers[lane], travellers[index]
    put(course, walker, uint32((traveller.row - course.first_row) % course.length), uint32(traveller.column))
    if np.isnan(traveller.departure):
        traveller.departure = length_of_stay(course, walker, draw_stay(course.laws.stay_key, traveller.stream)[1])
    walker.node, course.streams[lane] = index, traveller.stream + uint64(1)


@inline
def _hop(course: Any, lane: int, traveller: Any, until: float) -> bool:
    """Say whether it goes on."""
    walker = course.walkers[lane]
    way = np.int64(step(course, walker, course.choices[lane]))
    traveller.stream, course.streams[lane] = course.streams[lane], course.streams[lane] + uint64(1)
    if walker.row == NOWHERE:
        traveller.row, traveller.departure = _GONE, np.inf
        return False
    traveller.moved[way >> 1] += 1 - 2 * (way & 1)
    traveller.row, traveller.column = (course.first_row + walker.row) % course.length, walker.column
    traveller.departure += length_of_stay(course, walker, course.waits[lane])
    return traveller.departure <= until and course.margin <= walker.row < len(course.region.table_rows) - course.margin


@kernel
def _walk(course: Any, travellers: np.ndarray, until: float, most_hops: int) -> int:
    started = active = hops = 0
    while active or started < len(travellers):
        while active < BATCH and started < len(travellers):
            _set_out(course, active, travellers, started)
            active, started = active + (travellers[started].departure <= until), started + 1
        draw_batch(course, active)
        going_on = 0
        for lane in range(active):
            goes_on = _hop(course, lane, travellers[course.walkers[lane].node], until)
            course.walkers[going_on], course.streams[going_on] = course.walkers[lane], course.streams[lane]
            going_on += goes_on
        hops += active
        active = going_on if hops < most_hops else 0
    return hops


class WalkerSolver:
    """Walkers may be at different times between samples. The clock is a time that all have passed."""

    def __init__(self, start: Start) -> None:
        p, strips, state, potential = start.parameters, start.strips, start.state, start.potential()
        self._parameters, self._strips, is_open = p, strips, potential < np.inf if p.has_walls else None
        tables = HopTables(p, strips, potential)
        waits = tables.sites[0, strips.start - tables.rows.start :][: strips.rows]["mean_wait"]
        if p.t_end / p.time_unit > MOST_HOPS_EACH * strips.mean(np.minimum(waits, 1e6).sum(axis=1, dtype=float)):
            raise InputError(f"the potential is too high for the hop rule {p.hop}: the hops could never be made")
        laws, region = laws_of(p, start.key, tables.sites[0].size), tables.region(tables.rows)
        first_row, margin = tables.rows.start, int(tables.rows != range(strips.length))
        self._course = _Course(
            laws, tables.sites.ravel(), uint32(strips.width), region, first_row, strips.length, margin, **empty_batch()
        )
        if state:
            self._travellers = state.rows
        else:
            batches = Placement(p, start.key, strips, start.grids, is_open).batches()
            placed = joined([blocks.placed(row, counts) for row, counts in batches])
            self._travellers = np.zeros(len(placed), TRAVELLER)
            for name in "stream", "departure", "row", "column":
                self._travellers[name] = placed[name]
        self.clock, self._lost = (state.clock, sum(state.tally)) if state else (0.0, 0)
        self.hops, self._stride, self._reach = 0, 1.0, tables.deepest or strips.length
        self._migrate(list(range(strips.comm.size)) if state else [])
        (self.count,) = totals(strips.comm, len(self._travellers))

    @property
    def particle_time(self) -> float:
        return self.count * self.clock

    def _migrate(self, ranks: list[int]) -> None:
        staying = self._travellers.compress(self._travellers["row"] != _GONE)
        owners = self._strips.owners(staying["row"])
        outgoing = {rank: staying.compress(owners == rank) for rank in ranks}
        self._travellers = joined(list(exchange(self._strips.comm, outgoing).values())) if ranks else staying

    def advance(self, target: float, later: Sequence[float] = ()) -> bool:
        strips, until = self._strips, min(target, self.clock + self._stride)
        enough = max(_HOPS_AT_ONCE, _FEWEST_EACH * self.count // strips.comm.size)
        hops = _walk(self._course, self._travellers, until, 4 * enough)
        if strips.comm.size > 1 or self._parameters.geometry.absorbs:
            self._migrate([strips.comm.rank, *strips.neighbours(self._reach)])
        waiting = int(np.count_nonzero(self._travellers["departure"] <= until))
        hops, waiting, count = totals(strips.comm, hops, waiting, len(self._travellers))
        self.hops, self._lost, self.count = self.hops + hops, self._lost + self.count - count, count
        if not waiting:
            self._stride = (
                max(self._stride, 2 * (until - self.clock)) if hops < enough * strips.comm.size else self._stride
            )
            self.clock = until
        return not waiting and self.clock >= target

    def _tally(self) -> tuple[int, ...]:
        return tuple(self._lost * key.endswith("edge") for key in self._parameters.tally_keys)

    def sample(self, target: float, snapshot: bool) -> Sample:
        strips, travellers, snapshots = self._strips, self._travellers, []
        if snapshot:
            snapshots.append(np.zeros((strips.rows, strips.width), np.int32))
            np.add.at(snapshots[0], (travellers["row"] - strips.start, travellers["column"]), np.int32(1))
        squares = strips.comm.allreduce(int((travellers["moved"].astype(np.int64) ** 2).sum()))
        others: dict[str, Any] = {"snapshots": tuple(snapshots), "tally": self._tally(), "is_last": not self.count}
        return Sample.of_particles(
            [self.count], strips.sites, square_displacement=squares / (self.count or np.nan), **others
        )

    def state(self) -> State:
        return State(self.clock, self._travellers, tally=self._tally())
