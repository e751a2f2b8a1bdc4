"""Particles coming to sites and leaving them.

A pair belongs to the later of the two to arrive. On arrival a particle sums its own rate and those of its pairs, and
sets one alarm by that sum. Partners may leave, so from then on the sum is only a bound. Nobody else is disturbed, and
so a hop costs the same however crowded the site is.
"""

from typing import Any

import numpy as np
from numpy import float64, uint32, uint64

from aampi._events import agenda
from aampi._events.laws import BYSTANDERS, FIRST_PARTNER, INSTANT
from aampi._events.records import NEEDS_ROOM, NOWHERE
from aampi._events.stays import draw_stay, length_of_stay, set_out
from aampi._kernels.jit import inline

_LOW_HALF = uint64(0xFFFFFFFF)
_FINEST = 2.0**-46  # A wait under this share of the time is kept apart from it, so that rounding decides no race.


@inline
def _count(tile: Any, node: Any, change: int) -> uint64:
    """Change the count of a node's species on its site. Give the place in the cell of its list's last node."""
    slot = tile.laws.species[node.species].slot
    tile.cells[node.site, slot] += change * (slot != BYSTANDERS)
    return uint64(slot == BYSTANDERS)


@inline
def link(tile: Any, index: uint32, site: uint32) -> None:
    node = tile.nodes[index]
    node.site = site
    last = _count(tile, node, 1)
    node.earlier, node.later = tile.cells[site, last], 0
    tile.nodes[node.earlier].later = tile.cells[site, last] = index


@inline
def unlink(tile: Any, index: uint32) -> None:
    node = tile.nodes[index]
    site, earlier, later, last = node.site, node.earlier, node.later, _count(tile, node, -1)
    tile.nodes[earlier].later, tile.nodes[later].earlier = later, earlier
    tile.cells[site, last] ^= (index ^ earlier) * (later == 0)  # If it was the last, the one before it now is.


@inline
def remove(tile: Any, index: uint32) -> None:
    unlink(tile, index)
    node, book = tile.nodes[index], tile.book[0]
    node.stream, node.site, node.departure, tile.alarms[index].time = ~node.stream, NOWHERE, np.inf, np.inf
    node.later, book.free = book.free, index


@inline
def set_alarm(tile: Any, index: uint32, rate: float, patience: float, time: float, lag: float, end: float) -> None:
    """The rate is rounded up to what a stored particle has room for."""
    node = tile.nodes[index]
    bound = uint64((float64(rate).view(uint64) + _LOW_HALF) & ~_LOW_HALF).view(float64)
    if patience < bound * (node.departure - time) or bound >= INSTANT:
        lag += patience / bound if bound < INSTANT else 0.0
        if lag > _FINEST * time:
            time, lag = min(time + lag, node.departure), 0.0
        tile.alarms[index].time, tile.alarms[index].bound = time, bound
        if time <= end:
            agenda.add(tile.agenda, tile.book[0], time, lag, node, index)


@inline
def arrive(tile: Any, index: uint32, site: uint32, patience: float, time: float, lag: float, end: float) -> None:
    laws, species = tile.laws, tile.nodes[index].species
    rate = laws.species[species].own_rate
    for slot in range(FIRST_PARTNER, tile.cells.shape[1]):
        rate += laws.pair_rates[species, uint64(slot)] * tile.cells[site, uint64(slot)]
    link(tile, index, site)
    set_alarm(tile, index, rate, patience, time, lag, end)


@inline
def plan_hop(tile: Any, index: uint32, end: float) -> None:
    node = tile.nodes[index]
    if node.departure <= end:
        agenda.add(tile.agenda, tile.book[0], node.departure, np.inf, node, index)


@inline
def make(tile: Any, species: uint32, stream: uint64, site: uint32, time: float, lag: float, end: float) -> None:
    """Put a new particle on a site. Its events up to `end` go into the agenda."""
    book = tile.book[0]
    if book.free:
        index = uint32(book.free)
        book.free = tile.nodes[index].later
    elif book.nodes < len(tile.nodes):
        index = uint32(book.nodes)
        book.nodes += 1
    else:
        book.status = NEEDS_ROOM
        return
    node, walker = tile.nodes[index], tile.walkers[0]
    _, wait, patience = draw_stay(tile.laws.stay_key, stream)
    node.stream, node.species, node.site, tile.alarms[index].time = stream, species, site, np.inf
    set_out(tile, walker, index)
    node.departure = time + length_of_stay(tile, walker, wait)
    arrive(tile, index, site, patience, time, lag, end)
    plan_hop(tile, index, end)


@inline
def enter(tile: Any, column: int, change: int, site: uint32, time: float) -> None:
    """Change a count or a tally, for something that happened on this site."""
    book = tile.book[0]
    while time > tile.marks[book.marks]:
        book.marks += 1
    tile.changes[book.marks, column] += change * is_own(tile, site)


@inline
def is_own(tile: Any, site: uint32) -> np.bool_:
    """Whether a site is the tile's own, and not in its halo."""
    return uint64(site - tile.own[0]) < uint64(tile.own[1] - tile.own[0])
