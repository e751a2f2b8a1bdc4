"""Running one band of rows, with a halo, through a window of time."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import float64, uint32, uint64

from aampi._events import forecast, loop
from aampi._events.laws import Laws
from aampi._events.records import ALARM, BOOK, EVENT, HOP, NEEDS_ROOM, NODE, NOWHERE, OCCUPANT, RUNNING
from aampi._events.region import Region
from aampi._events.sites import is_own, link, make
from aampi._events.stays import empty_batch, row_and_column
from aampi._events.table import HopTables
from aampi._kernels.access import aligned_zeros
from aampi._kernels.jit import kernel
from aampi._particles.lanes import counts_to_starts

_FEWEST_NODES, _MOST_NODES = 2**10, 2**31
_FEWEST_HOPS, _USUAL_HOPS = 2**11, 2**18  # in the list of a slice


class Tile(NamedTuple):
    """All that the kernels work on."""

    laws: Laws
    tables: np.ndarray
    width: uint32  # the sites in a row
    region: Region
    own: tuple[int, int]  # the first site that is not in the halo, and the first after those
    cells: np.ndarray
    book: np.ndarray
    marks: np.ndarray  # the sample times in the window, and then inf
    changes: np.ndarray  # in the books, up to each of those
    nodes: np.ndarray
    alarms: np.ndarray
    agenda: np.ndarray
    hops: np.ndarray
    order: np.ndarray
    spare: np.ndarray
    digits: np.ndarray
    streams: np.ndarray
    choices: np.ndarray
    waits: np.ndarray
    patiences: np.ndarray
    walkers: np.ndarray


class Outcome(NamedTuple):
    status: int
    reached: float
    work: int
    hops: int
    crossings: list[int]
    changes: np.ndarray
    occupants: np.ndarray  # of its own rows, in order of row, and on each site in order of arrival


@kernel
def _load(tile: Any, occupants: np.ndarray, first_row: int) -> None:
    book = tile.book[0]
    for occupant in occupants:
        site = uint32((occupant.row - first_row) * tile.width + occupant.column)
        if np.isnan(occupant.departure):
            make(tile, occupant.species, occupant.stream, site, 0.0, 0.0, -1.0)
            continue
        node, alarm = tile.nodes[book.nodes], tile.alarms[book.nodes]
        node.stream, node.species = occupant.stream, occupant.species
        node.departure, alarm.time = occupant.departure, occupant.alarm
        alarm.bound = uint64(uint64(occupant.bound) << uint64(32)).view(float64)
        link(tile, uint32(book.nodes), site)
        book.nodes += 1


@kernel
def _empty_cells(tile: Any, in_rows: np.ndarray) -> int:
    """Leave the cells ready for the next tile, and count this one's own particles by row. Give their sum."""
    for node in tile.nodes[1 : tile.book[0].nodes]:
        if node.site != NOWHERE:
            tile.cells[node.site] = 0
            in_rows[row_and_column(tile, node.site)[0]] += is_own(tile, node.site)
    last = in_rows[-1]
    counts_to_starts(in_rows)
    return in_rows[-1] + last


@kernel
def _unload(tile: Any, places: np.ndarray, first_row: int, occupants: np.ndarray) -> None:
    for first in range(1, tile.book[0].nodes):
        if tile.nodes[first].earlier or not is_own(tile, tile.nodes[first].site):
            continue
        index, (row, column) = uint32(first), row_and_column(tile, tile.nodes[first].site)
        while index:
            node, alarm, occupant = tile.nodes[index], tile.alarms[index], occupants[places[row]]
            occupant.stream, occupant.species = node.stream, node.species
            occupant.departure, occupant.alarm = node.departure, alarm.time
            occupant.bound = (float64(alarm.bound).view(uint64) >> uint64(32)) * uint64(alarm.time < np.inf)
            occupant.row, occupant.column = first_row + row, column
            places[row], index = places[row] + 1, node.later


def _listed_hops(nodes: int) -> int:
    return max(_FEWEST_HOPS, min(4 * nodes, _USUAL_HOPS), nodes // 2)


def work_space(nodes: float) -> float:
    """The most bytes that a tile with room for this many particles takes, beside its cells and what it gives back."""
    return nodes * (NODE.itemsize + ALARM.itemsize + EVENT.itemsize) + _listed_hops(int(nodes)) * (HOP.itemsize + 16)


def with_headroom(particles: float) -> int:
    return max(_FEWEST_NODES, math.ceil(1.25 * particles) + 64)


class TileRunner:
    """It keeps its work space from tile to tile, and lets it grow."""

    def __init__(self, laws: Laws, tables: HopTables, tallies: int, run: Callable[[Tile, float, int], None]) -> None:
        """`run` takes a loaded tile to a time, within a limit of work."""
        self._laws, self._tables, self._columns, self._run = laws, tables, len(laws.species) + tallies, run
        self._cells = np.zeros((0, laws.pair_rates.shape[1]), np.uint32)
        self._book, self._room = np.zeros(1, BOOK), 0
        self._book["slice"] = 1 / 16
        self._space: dict[str, np.ndarray] = {}

    def _make_room(self, nodes: int) -> None:
        self._space.clear()
        self._room, listed = nodes, _listed_hops(nodes)
        self._space = {
            "nodes": aligned_zeros(nodes, NODE),
            "alarms": aligned_zeros(nodes, ALARM),
            "agenda": aligned_zeros(nodes, EVENT),
            "hops": aligned_zeros(listed, HOP),
            "order": np.zeros(listed + 3 * loop.AHEAD, uint64),
            "spare": np.zeros(listed, uint64),
            "digits": np.zeros((2, 2**forecast.WIDEST_DIGIT), uint32),
            **empty_batch(),
        }

    def _tile(self, own: range, rows: range, window: Sequence[float]) -> Tile:
        width = self._tables.sites.shape[2]
        if len(self._cells) < len(rows) * width:
            self._cells = aligned_zeros((len(rows) * width * 9 // 8, self._cells.shape[1]), uint32)
        self._book[0] = window[0], self._book["slice"][0], 1, 0, 0, 0, 0, 0, RUNNING, 0
        sites = (own.start - rows.start) * width, (own.stop - rows.start) * width
        region, marks = self._tables.region(rows), np.array([*window[1:-1], math.inf])
        changes = np.zeros((len(marks), self._columns), np.int64)
        return Tile(
            self._laws,
            self._tables.sites.ravel(),
            uint32(width),
            region,
            sites,
            self._cells,
            self._book,
            marks,
            changes,
            **self._space,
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
        room = with_headroom(sum(len(occupants) for _, occupants in pieces))
        room = self._room if room < 1.2 * self._room else room
        outcome = Outcome(NEEDS_ROOM, window[0], 0, 0, [], np.empty(0), np.empty(0))
        while (
            outcome.status == NEEDS_ROOM
            and room <= _MOST_NODES
            and work_space(room) + room * OCCUPANT.itemsize < memory
        ):
            if room > self._room:
                self._make_room(room)
            tile = self._tile(own, rows, window)
            for shift, occupants in pieces:
                _load(tile, occupants, rows.start - shift)
            self._run(tile, window[-1], most_work)
            outcome, room = self._outcome(tile, rows), 2 * room
            del tile
        return outcome

    def _outcome(self, tile: Tile, rows: range) -> Outcome:
        count = _empty_cells(tile, places := np.zeros(len(rows), uint32))
        clock, *_, hops, work, status, crossings = self._book[0].item()
        occupants = np.empty(count if status == RUNNING else 0, OCCUPANT)
        if len(occupants):
            _unload(tile, places, rows.start, occupants)
        return Outcome(status, clock, work, hops, crossings.tolist(), tile.changes, occupants)
