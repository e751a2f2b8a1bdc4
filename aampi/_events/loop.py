"""The event loop of one tile. It takes events strictly in order of time, a slice of time at a go.

The nodes always hold the true state, so a slice can be cut short anywhere, and its length leaves no trace.
"""

from typing import Any

import numpy as np
from numpy import float64, uint32, uint64

from aampi._events import queue
from aampi._events.kinetics import LAST
from aampi._events.lookahead import sort, trace
from aampi._events.reactions import ring
from aampi._events.records import NOWHERE, WAY_BITS
from aampi._events.sites import arrive, is_own, note_change, note_firing, note_step, plan_hop, remove, unlink
from aampi._events.stays import entry_of, length_of_stay, next_hop, row_and_column
from aampi._kernels.access import prefetch
from aampi._kernels.jit import inline, kernel
from aampi._kernels.philox import mixed
from aampi._kernels.simd import rarely
from aampi._kernels.splice import spliced
from aampi._tiles.statuses import RUNNING, TOO_LONG

AHEAD = 12  # hops; memory is asked for this long before it is needed
_EVENT_WORK = 4  # What an entry in the queue costs, in hops.
_FEWEST_IN_A_SLICE = 512
_WAY_MASK = uint32(2**WAY_BITS - 1)


@inline
def _note_crossing(tile: Any, node: Any, site: uint32) -> None:
    mark = mixed(node.stream ^ float64(node.departure).view(uint64)) + row_and_column(tile, site)[1]
    border = np.int64(min(node.site, site) >= tile.own[0])
    tile.counters[0].crossings[border] += mixed(mixed(mark) + node.species)


@inline
def move(tile: Any, index: uint32, way: uint32, site: uint32, departure: float, hazard: float, end: float) -> None:
    """End a particle's stay, and begin the next."""
    node = tile.nodes[index]
    time, tile.counters[0].hops = node.departure, tile.counters[0].hops + 1
    if rarely(tile.has_extras):
        note_step(tile, index, node.species, way, is_own(tile, node.site))
    if rarely(site == NOWHERE):
        note_change(tile, node.species, -1, node.site, time)
        note_firing(tile, np.int64(tile.kinetics.species[node.species].edge_tally), node.site, time)
        remove(tile, index)
        return
    if rarely(is_own(tile, site) != is_own(tile, node.site)):
        _note_crossing(tile, node, site)
    unlink(tile, index)
    node.stream, node.departure = node.stream + uint64(1), departure
    arrive(tile, index, site, hazard, time, end)


@spliced
def take_from_queue(tile: Any, end: float) -> uint32:
    """Take the first event. If it is a hop that is still to be made, give its node."""
    event, counters = tile.queue[1], tile.counters[0]
    time, lag, stream, index = event.time, event.lag, event.stream, event.node
    queue.drop_first(tile.queue, counters)
    prefetch(tile.nodes, event.node)  # This is now the next event.
    prefetch(tile.alarms, event.node)
    prefetch(tile.cells, (event.site, 0))
    prefetch(tile.tables, entry_of(tile, uint32(0), *row_and_column(tile, event.site)))  # Species mostly share one.
    counters.clock, counters.work = time, counters.work + _EVENT_WORK
    if tile.nodes[index].stream != stream:
        return uint32(0)
    if lag < np.inf:
        if lag:
            queue.pass_lag(tile.queue, counters, time, lag)
        ring(tile, index, time, end)
        return uint32(0)
    return index


@inline
def make_hop(tile: Any, index: uint32, way: uint32, site: uint32, wait: float, hazard: float, end: float) -> None:
    """Make a hop that was in no list."""
    node = tile.nodes[index]
    stay = length_of_stay(tile, node.species, site, wait) if site != NOWHERE else np.inf
    move(tile, index, way, site, node.departure + stay, hazard, end)
    plan_hop(tile, index, end)


@spliced
def _take_unforeseen(tile: Any, end: float) -> None:
    index = take_from_queue(tile, end)
    if index:
        way, site, wait, hazard = next_hop(tile, tile.nodes[index])
        make_hop(tile, index, way, site, wait, hazard, end)


@inline
def _look_ahead(tile: Any, place: int) -> None:
    """Ask for memory in three stages, each of which tells where the next lies."""
    prefetch(tile.hops, uint32(tile.order[uint64(place + 3 * AHEAD)]))
    hop = tile.hops[uint32(tile.order[uint64(place + 2 * AHEAD)])]
    prefetch(tile.nodes, hop.node)
    prefetch(tile.cells, (hop.site, 0))
    if rarely(tile.has_extras):
        prefetch(tile.maps, (hop.site, 0))
        prefetch(tile.displacements, (hop.node, 0))
    hop = tile.hops[uint32(tile.order[uint64(place + AHEAD)])]
    node = tile.nodes[hop.node]
    prefetch(tile.cells, (node.site, 0))
    prefetch(tile.nodes, node.earlier)
    prefetch(tile.nodes, node.later)
    prefetch(tile.nodes, tile.nodes[tile.queue[1].node].earlier)
    if hop.site != NOWHERE:
        prefetch(tile.nodes, tile.cells[hop.site, LAST])


@spliced
def _run_slice(tile: Any, count: int, end: float, enough: int, most: int) -> float:
    """Merge the listed hops with the queue. Stop early once the work passes `enough`. Give the time reached."""
    counters, first, place = tile.counters[0], tile.queue[1], 0
    tile.order[count : count + 3 * AHEAD + 1], last = count, tile.hops[count]
    last.time, last.node, last.site = np.inf, 0, 0
    while True:
        hop = tile.hops[uint32(tile.order[uint64(place)])]
        node = tile.nodes[hop.node]
        is_due = (uint32(node.stream << uint64(WAY_BITS)) ^ hop.check <= _WAY_MASK) & (node.departure == hop.time)
        if first.time > hop.time or not (counters.events and queue.comes_before(first, hop.time, np.inf, node.stream)):
            if place == count:
                return end
            _look_ahead(tile, place)
            place += 1
            if is_due:
                move(tile, hop.node, uint32(hop.check & _WAY_MASK), hop.site, hop.departure, hop.hazard, end)
                counters.clock = hop.time
        elif (
            counters.status != RUNNING
            or counters.work > most
            or (counters.work > enough and first.time > counters.clock)
        ):
            return counters.clock
        else:
            _take_unforeseen(tile, end)


@kernel
def run(tile: Any, until: float, most_work: int) -> None:
    """Take the tile through all events up to `until`, unless its status says why not."""
    counters = tile.counters[0]
    while counters.status == RUNNING:
        start, work = counters.clock, counters.work
        end, wanted = (
            min(until, start + counters.slice),
            min(max(2 * counters.nodes, _FEWEST_IN_A_SLICE), len(tile.hops) // 2),
        )
        queue.clear(tile.queue, counters)
        count = trace(tile, end)
        is_listed = count >= 0 and sort(tile, count, start, end)
        counters.work += count if is_listed else len(tile.hops)
        if is_listed:
            counters.clock = _run_slice(tile, count, end, work + 4 * wanted, most_work)
            ease = wanted / max(counters.work - work, wanted / 8)
            counters.slice = max(
                (counters.clock - start) * ease, counters.slice if counters.clock == until and ease > 1 else 0.0
            )
        else:
            counters.slice = (end - start) / 4
        counters.slice = max(counters.slice, start * 2.0**-52, 1e-300)
        if counters.status == RUNNING and counters.work > most_work:
            counters.status = TOO_LONG
        if is_listed and counters.clock == until:
            return
