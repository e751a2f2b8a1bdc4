"""The event loop of one tile. It takes events strictly in order of time, a slice of time at a go.

The nodes always hold the true state, so a slice can be cut short anywhere, and its length leaves no trace.
"""

from typing import Any

import numpy as np
from numpy import float64, uint32, uint64

from aampi._events import agenda
from aampi._events.forecast import sort, trace
from aampi._events.laws import LAST
from aampi._events.reactions import ring
from aampi._events.records import NOWHERE, RUNNING, TOO_LONG
from aampi._events.sites import arrive, enter, is_own, plan_hop, remove, unlink
from aampi._events.stays import draw_stay, row_and_column, set_out, step, write_hop
from aampi._kernels.access import prefetch
from aampi._kernels.jit import inline, kernel
from aampi._kernels.philox import mixed

AHEAD = 12  # hops; memory is asked for this long before it is needed
_EVENT_WORK = 4  # What an entry in the agenda costs, in hops.
_FEWEST_IN_A_SLICE = 512


@inline
def _note_crossing(tile: Any, node: Any, hop: Any) -> None:
    mark = mixed(node.stream ^ float64(hop.time).view(uint64)) + row_and_column(tile, hop.site)[1]
    border = np.int64(min(node.site, hop.site) >= tile.own[0])
    tile.book[0].crossings[border] += mixed(mixed(mark) + node.species)


@inline
def move(tile: Any, hop: Any, end: float) -> None:
    index, site = hop.node, hop.site
    node = tile.nodes[index]
    if is_own(tile, site) != is_own(tile, node.site) and site != NOWHERE:
        _note_crossing(tile, node, hop)
    if site == NOWHERE:
        enter(tile, node.species, -1, node.site, hop.time)
        enter(tile, tile.laws.species[node.species].edge_tally, 1, node.site, hop.time)
        remove(tile, index)
        return
    unlink(tile, index)
    node.stream, node.departure = node.stream + uint64(1), hop.departure
    arrive(tile, index, site, hop.patience, hop.time, 0.0, end)


@inline
def take_from_agenda(tile: Any, end: float) -> uint32:
    """Take the first event. If it is a hop that is still to be made, give its node."""
    event, book = tile.agenda[1], tile.book[0]
    time, lag, stream, index = event.time, event.lag, event.stream, event.node
    agenda.drop_first(tile.agenda, book)
    prefetch(tile.nodes, event.node)  # This is now the next event.
    prefetch(tile.alarms, event.node)
    prefetch(tile.cells, (event.site, 0))
    book.clock, book.work = time, book.work + _EVENT_WORK
    if tile.nodes[index].stream != stream:
        return uint32(0)
    if lag < np.inf:
        ring(tile, index, time, lag, end)
        return uint32(0)
    return index


@inline
def end_hop(tile: Any, walker: Any, wait: float, patience: float, end: float) -> None:
    """Make a hop that was in no list, to where its walker now stands."""
    hop, index = tile.hops[-1], walker.node
    write_hop(tile, hop, walker, tile.nodes[index].stream + uint64(1), wait, patience)
    move(tile, hop, end)
    plan_hop(tile, index, end)
    tile.book[0].hops += 1


@inline
def _take_unforeseen(tile: Any, end: float) -> None:
    index, walker = take_from_agenda(tile, end), tile.walkers[0]
    if index:
        choice, wait, patience = draw_stay(tile.laws.stay_key, tile.nodes[index].stream + uint64(1))
        set_out(tile, walker, index)
        step(tile, walker, choice)
        end_hop(tile, walker, wait, patience, end)


@inline
def _look_ahead(tile: Any, place: int) -> None:
    """Ask for memory in three stages, each of which tells where the next lies."""
    prefetch(tile.hops, uint32(tile.order[uint64(place + 3 * AHEAD)]))
    hop = tile.hops[uint32(tile.order[uint64(place + 2 * AHEAD)])]
    prefetch(tile.nodes, hop.node)
    prefetch(tile.cells, (hop.site, 0))
    hop = tile.hops[uint32(tile.order[uint64(place + AHEAD)])]
    node = tile.nodes[hop.node]
    prefetch(tile.cells, (node.site, 0))
    prefetch(tile.nodes, node.earlier)
    prefetch(tile.nodes, node.later)
    prefetch(tile.nodes, tile.nodes[tile.agenda[1].node].earlier)
    if hop.site != NOWHERE:
        prefetch(tile.nodes, tile.cells[hop.site, LAST])


@inline
def _run_slice(tile: Any, count: int, end: float, enough: int, most: int) -> float:
    """Merge the listed hops with the agenda. Stop early once the work passes `enough`. Give the time reached."""
    book, first, place = tile.book[0], tile.agenda[1], 0
    tile.order[count : count + 3 * AHEAD + 1], last = count, tile.hops[count]
    last.time, last.node, last.site = np.inf, 0, 0
    while True:
        hop = tile.hops[uint32(tile.order[uint64(place)])]
        stream = tile.nodes[hop.node].stream
        is_void = uint32(stream) != hop.check
        if first.time > hop.time or not (book.events and agenda.comes_before(first, hop.time, np.inf, stream)):
            if place == count:
                return end
            _look_ahead(tile, place)
            place += 1
            if not is_void:
                move(tile, hop, end)
                book.clock, book.hops = hop.time, book.hops + 1
        elif book.status != RUNNING or book.work > most or (book.work > enough and first.time > book.clock):
            return book.clock
        else:
            _take_unforeseen(tile, end)


@kernel
def run(tile: Any, until: float, most_work: int) -> None:
    """Take the tile through all events up to `until`, unless its status says why not."""
    book = tile.book[0]
    while book.status == RUNNING:
        start, work = book.clock, book.work
        end, wanted = min(until, start + book.slice), min(max(2 * book.nodes, _FEWEST_IN_A_SLICE), len(tile.hops) // 2)
        agenda.clear(tile.agenda, book)
        count = trace(tile, end)
        is_listed = count >= 0 and sort(tile, count, start, end)
        book.work += count if is_listed else len(tile.hops)
        if is_listed:
            book.clock = _run_slice(tile, count, end, work + 4 * wanted, most_work)
            ease = wanted / max(book.work - work, wanted / 8)
            book.slice = max((book.clock - start) * ease, book.slice if book.clock == until and ease > 1 else 0.0)
        else:
            book.slice = (end - start) / 4
        book.slice = max(book.slice, start * 2.0**-52, 1e-300)
        if book.status == RUNNING and book.work > most_work:
            book.status = TOO_LONG
        if is_listed and book.clock == until:
            return
