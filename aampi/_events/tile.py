"""Running one band of rows, with a halo, through a window of time."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import uint32, uint64

from aampi._events import blocks, lookahead, loop
from aampi._events.kinetics import Kinetics
from aampi._events.records import (
    ALARM,
    BATCH,
    BATCH_LANES,
    COUNTERS,
    EVENT,
    FIRING,
    HOP,
    NEEDS_ROOM,
    NODE,
    NOWHERE,
    OCCUPANT,
    OCCUPANT_WORDS,
    WALKER,
    WAY_BITS,
    words_of,
)
from aampi._events.sites import is_own, link, make
from aampi._events.stays import row_and_column
from aampi._events.table import HopTables
from aampi._kernels.access import aligned_zeros, prefetch
from aampi._kernels.jit import kernel
from aampi._kernels.sorting import counts_to_starts
from aampi._particles.region import Region
from aampi._tiles.statuses import RUNNING

_FEWEST_NODES, _MOST_NODES = 2**10, 2**31
_WORK_FOR_A_FIRING = 8  # A window with more firings than this allows counts as too long.
_SPARSE_ROWS = 32  # for each particle. With more, sorting the particles is cheaper than counting by row.
_FEWEST_HOPS, _USUAL_HOPS = 2**11, 2**18  # in the list of a slice


class Tile(NamedTuple):
    """All that the kernels work on."""

    kinetics: Kinetics
    tables: np.ndarray
    table_words: np.ndarray  # the same, to gather from
    maps: np.ndarray  # of rates, by site and reaction
    has_extras: bool  # whether a hop has to look at maps or triples, or be recorded
    width: uint32  # the sites in a row
    region: Region
    own: tuple[int, int]  # the first site that is not in the halo, and the first after those
    cells: np.ndarray
    counters: np.ndarray
    marks: np.ndarray  # the sample times in the window, and then inf
    changes: np.ndarray  # in the books, up to each of those
    steps: np.ndarray  # by species and way, if travel is recorded
    firings: np.ndarray  # on its own sites, if places are recorded
    nodes: np.ndarray
    alarms: np.ndarray
    displacements: np.ndarray  # by node, if they are recorded. Three more rows hold those of a reaction's reactants.
    queue: np.ndarray
    hops: np.ndarray
    order: np.ndarray
    spare: np.ndarray
    digits: np.ndarray
    walkers: np.ndarray
    batch: np.ndarray


Loop = Callable[[Tile, float, int], None]  # It takes a loaded tile to a time, within a limit of work.


class Outcome(NamedTuple):
    status: int
    reached: float
    work: int
    hops: int
    crossings: list[int]
    changes: np.ndarray
    occupants: np.ndarray  # of its own rows, in order of row, and on each site in order of arrival
    places: np.ndarray  # of the firings: rows of their tallies and of their sites in the whole lattice
    steps: np.ndarray


@kernel
def _load(tile: Any, occupants: np.ndarray, words: np.ndarray, first_row: int) -> None:
    counters = tile.counters[0]
    for place, occupant in enumerate(occupants):
        for axis in range(tile.displacements.shape[1]):
            tile.displacements[counters.nodes, axis] = words[place, OCCUPANT_WORDS + axis]
        coming = occupants[uint64(min(place + loop.AHEAD, len(occupants) - 1))]
        prefetch(tile.cells, ((coming.row - first_row) * tile.width + coming.column, 0))
        site = uint32((occupant.row - first_row) * tile.width + occupant.column)
        if np.isnan(occupant.departure):
            make(tile, uint32(occupant.species), occupant.stream, site, 0.0, -1.0)
            continue
        node, alarm = tile.nodes[counters.nodes], tile.alarms[counters.nodes]
        node.stream, node.species, node.hold = occupant.stream, occupant.species, occupant.hold
        node.departure, alarm.time = occupant.departure, occupant.alarm
        alarm.bound, alarm.rings = occupant.bound, 0
        link(tile, uint32(counters.nodes), site)
        counters.nodes += 1


@kernel
def _empty_cells(tile: Any, in_rows: np.ndarray) -> int:
    """Leave the cells ready for the next tile, and count this one's own particles by row. Give their sum."""
    for node in tile.nodes[1 : tile.counters[0].nodes]:
        if node.site != NOWHERE:
            tile.cells[node.site] = 0
            in_rows[min(row_and_column(tile, node.site)[0], len(in_rows) - 1)] += is_own(tile, node.site)
    last = in_rows[-1]
    counts_to_starts(in_rows)
    return in_rows[-1] + last


@kernel
def _unload(tile: Any, starts: np.ndarray, first_row: int, occupants: np.ndarray, words: np.ndarray) -> None:
    for first in range(1, tile.counters[0].nodes):
        if tile.nodes[first].earlier or not is_own(tile, tile.nodes[first].site):
            continue
        index, (row, column) = uint32(first), row_and_column(tile, tile.nodes[first].site)
        group = min(row, len(starts) - 1)
        while index:
            node, alarm, occupant = tile.nodes[index], tile.alarms[index], occupants[starts[group]]
            occupant.stream, occupant.species, occupant.hold = node.stream, node.species, node.hold
            occupant.departure, occupant.alarm = node.departure, alarm.time
            occupant.bound = alarm.bound * (alarm.time < np.inf)
            occupant.row, occupant.column = first_row + row, column
            for axis in range(tile.displacements.shape[1]):
                words[starts[group], OCCUPANT_WORDS + axis] = tile.displacements[index, axis]
            starts[group], index = starts[group] + 1, node.later


def _listed_hops(nodes: int) -> int:
    return max(_FEWEST_HOPS, min(4 * nodes, _USUAL_HOPS), nodes // 2)


def work_space(nodes: float, record: np.dtype) -> float:
    """The most bytes that a tile with room for this many particles takes, with what it gives back but not its cells."""
    displacement = record.itemsize - OCCUPANT.itemsize
    each = NODE.itemsize + ALARM.itemsize + EVENT.itemsize + displacement + record.itemsize
    return nodes * each + _listed_hops(int(nodes)) * (HOP.itemsize + 16)


def with_headroom(particles: float) -> int:
    return max(_FEWEST_NODES, math.ceil(1.25 * particles) + 64)


class WorkSpace:
    """It is kept from tile to tile and from leg to leg, and grows."""

    def __init__(self, record: np.dtype) -> None:
        """`record` is that of an occupant."""
        self.record, self.room, self.counters = record, 0, np.zeros(1, COUNTERS)
        self.counters["slice"] = 1 / 16
        self.arrays: dict[str, np.ndarray] = {}
        self._cells, self._firings = np.zeros(0, uint32), np.empty(0, FIRING)

    def make_room(self, nodes: int) -> None:
        self.arrays.clear()
        self.room, listed, axes = nodes, _listed_hops(nodes), self.record.itemsize // 8 - OCCUPANT_WORDS
        self.arrays = {
            "nodes": aligned_zeros(nodes, NODE),
            "alarms": aligned_zeros(nodes, ALARM),
            "displacements": np.zeros(((nodes + 3) * bool(axes), axes), np.int64),
            "queue": aligned_zeros(nodes, EVENT),
            "hops": aligned_zeros(listed, HOP),
            "order": np.zeros(listed + 3 * loop.AHEAD, uint64),
            "spare": np.zeros(listed, uint64),
            "digits": np.zeros((2, 2**lookahead.WIDEST_DIGIT), uint32),
            "walkers": aligned_zeros(BATCH_LANES, WALKER),
            "batch": aligned_zeros(1, BATCH),
        }

    def cells(self, sites: int, slots: int) -> np.ndarray:
        """Each tile leaves them empty."""
        if len(self._cells) < sites * slots:
            self._cells = aligned_zeros(sites * slots * 9 // 8, uint32)
        return self._cells[: sites * slots].reshape(sites, slots)

    def firings(self, most: int) -> np.ndarray:
        if len(self._firings) < most:
            self._firings = np.empty(2 * most, FIRING)
        return self._firings[:most]


@dataclasses.dataclass(frozen=True)
class TileRunner:
    kinetics: Kinetics
    tables: HopTables
    maps: np.ndarray  # by the tables' row, column and reaction
    loop: Loop
    space: WorkSpace
    tallies: int  # with any of travel
    records: frozenset[str]

    @property
    def record(self) -> np.dtype:
        return self.space.record

    def _tile(self, own: range, rows: range, window: Sequence[float], most_work: int) -> Tile:
        space, (_, _, width), region = self.space, self.tables.sites.shape, self.tables.region(rows)
        space.counters[0] = window[0], space.counters["slice"][0], 1, 0, 0, 0, 0, 0, RUNNING, 0
        space.arrays["batch"]["offset"] = 0  # Idle lanes look into the tables too, and those may have changed.
        first, species, maps = int(region.table_rows[0]), len(self.kinetics.species), self.maps
        is_unbroken = first + len(rows) <= len(maps) or not maps.size
        maps = maps[first : first + len(rows)] if is_unbroken else maps[region.table_rows]
        return Tile(
            kinetics=self.kinetics,
            tables=self.tables.sites.ravel(),
            table_words=self.tables.sites.ravel().view(uint64),
            maps=maps.reshape(len(rows) * width, maps.shape[2]),
            has_extras=bool(maps.size or len(self.kinetics.triples) or self.records - {"places"}),
            width=uint32(width),
            region=region,
            own=((own.start - rows.start) * width, (own.stop - rows.start) * width),
            cells=space.cells(len(rows) * width, self.kinetics.pair_rates.shape[1]),
            counters=space.counters,
            marks=np.array([*window[1:-1], math.inf]),
            changes=np.zeros((len(window) - 1, species + self.tallies), np.int64),
            steps=np.zeros((species * ("travel" in self.records), 2**WAY_BITS), np.int64),
            firings=space.firings(most_work // _WORK_FOR_A_FIRING * ("places" in self.records)),
            **space.arrays,
        )

    def run(
        self,
        own: range,
        rows: range,
        pieces: Sequence[tuple[int, np.ndarray]],
        window: Sequence[float],
        most_work: int,
        memory: float,
    ) -> Outcome:
        """`rows` has the halo too. Each piece is some of their particles, after the number to add to their rows.

        The window has its start, the sample times within it, and its end.
        """
        space, room = self.space, with_headroom(sum(len(occupants) for _, occupants in pieces))
        room = space.room if room < 1.2 * space.room else room
        outcome = Outcome(NEEDS_ROOM, window[0], 0, 0, [], *[np.empty(0)] * 4)
        while outcome.status == NEEDS_ROOM and room <= _MOST_NODES and work_space(room, self.record) < memory:
            if room > space.room:
                space.make_room(room)
            tile = self._tile(own, rows, window, most_work)
            for shift, occupants in pieces:
                _load(tile, occupants, words_of(occupants), rows.start - shift)
            self.loop(tile, window[-1], most_work)
            outcome, room = self._outcome(tile, rows), 2 * room
            del tile
        return outcome

    def _outcome(self, tile: Tile, rows: range) -> Outcome:
        clock, _, nodes, *_, fired, hops, work, status, crossings = tile.counters[0].item()
        is_sparse = len(rows) > _SPARSE_ROWS * nodes
        count = _empty_cells(tile, starts := np.zeros(1 if is_sparse else len(rows), uint32))
        occupants = np.empty(count if status == RUNNING else 0, self.record)
        if len(occupants):
            _unload(tile, starts, rows.start, occupants, words_of(occupants))
        occupants, firings = blocks.by_row([occupants]) if is_sparse else occupants, tile.firings[:fired]
        places = np.array([firings["tally"], firings["site"]], np.int64)
        places += [[-len(self.kinetics.species)], [rows.start * int(tile.width)]]
        return Outcome(status, clock, work, hops, crossings.tolist(), tile.changes, occupants, places, tile.steps)
