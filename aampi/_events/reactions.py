"""What happens when a particle's alarm rings.

All reactants go and all products are new, even a catalyst. Nothing has a memory, so that makes no difference.
"""

from typing import Any

import numpy as np
from numpy import float64, uint32, uint64

from aampi._events.laws import FIRST_PARTNER, INSTANT, LAST, NONE
from aampi._events.records import NOWHERE, TOO_CROWDED
from aampi._events.sites import enter, make, remove, set_alarm
from aampi._kernels.jit import inline
from aampi._kernels.philox import GOLDEN, philox
from aampi._kernels.simd import element, splat
from aampi._kernels.variates import fine_exponential

MOST_ON_A_SITE = 2**16  # of a species that reacts in pairs, since the search for a partner grows with them
_STEPS_IN_A_HOP = 8  # of that search, by their cost


@inline
def _search(tile: Any, index: uint32, mark: float) -> tuple[uint32, float]:
    """Lay the particle's own rate and those of its pairs end to end. Give the partner on whose stretch the mark falls,
    which may be the particle itself, and where that stretch starts. Past the end, give none and the sum.
    """
    laws, node = tile.laws, tile.nodes[index]
    start, stop, other, steps = 0.0, laws.species[node.species].own_rate, index, 0
    while other and stop <= mark:
        start, other = stop, tile.nodes[other].earlier
        stop += laws.pair_rates[node.species, laws.species[tile.nodes[other].species].slot]
        steps += 1
    tile.book[0].work += steps // _STEPS_IN_A_HOP * (mark < np.inf)
    return other, start


@inline
def _choose(laws: Any, one: int, other: int, left: float) -> int:
    """Choose among the reactions of these two species, or of the first alone, by how far a mark lies along them."""
    chosen = NONE
    for index, reaction in enumerate(laws.reactions):
        if (reaction.first, reaction.second) == (one, other) or (reaction.first, reaction.second) == (other, one):
            chosen, left = index, left - reaction.rate
            if left < 0:
                break
    return chosen


@inline
def _instant_pairs(tile: Any, reaction: Any, site: uint32) -> np.int64:
    if reaction.rate < INSTANT:
        return np.int64(0)
    first = np.int64(tile.cells[site, tile.laws.species[reaction.first].slot])
    second = np.int64(tile.cells[site, tile.laws.species[reaction.second].slot])
    return first * (first - 1) // 2 if reaction.first == reaction.second else first * second


@inline
def _latest(tile: Any, site: uint32, species: int, but: uint32) -> uint32:
    index = tile.cells[site, LAST]
    while index == but or tile.nodes[index].species != species:
        index = tile.nodes[index].earlier
    return index


@inline
def _choose_instant(tile: Any, site: uint32, draw: float) -> tuple[int, uint32, uint32]:
    """Every pair on the site that reacts at once is as likely as any other. Of each species, the latest goes."""
    pairs = np.int64(0)
    for reaction in tile.laws.reactions:
        pairs += _instant_pairs(tile, reaction, site)
    left = np.int64(draw * pairs)
    for index, reaction in enumerate(tile.laws.reactions):
        left -= _instant_pairs(tile, reaction, site)
        if left < 0:
            first = _latest(tile, site, reaction.first, uint32(0))
            return index, first, _latest(tile, site, reaction.second, first)
    return NONE, uint32(0), uint32(0)


@inline
def _fire(tile: Any, reaction: Any, pair: tuple[uint32, uint32], seed: uint64, when: tuple[float, ...]) -> None:
    site, (time, lag, end) = tile.nodes[pair[0]].site, when
    for index in pair:
        if tile.nodes[index].site != NOWHERE:  # A lone reactant stands in both places.
            enter(tile, tile.nodes[index].species, -1, site, time)
            remove(tile, index)
    enter(tile, reaction.tally, 1, site, time)
    for species in tile.laws.products[reaction.start : reaction.stop]:
        seed += GOLDEN
        enter(tile, species, 1, site, time)
        make(tile, species, seed, site, time, lag, end)
        slot = tile.laws.species[species].slot
        if tile.cells[site, slot] > MOST_ON_A_SITE and slot >= FIRST_PARTNER:
            tile.book[0].status = TOO_CROWDED


@inline
def ring(tile: Any, index: uint32, time: float, lag: float, end: float) -> None:
    node, laws = tile.nodes[index], tile.laws
    stream, bound, crowd = node.stream, tile.alarms[index].bound, uint64(0)
    tile.alarms[index].time = np.inf
    # An instant alarm can ring many times with no time between, but each reaction then leaves fewer on the site.
    for slot in range(FIRST_PARTNER, tile.cells.shape[1]):
        crowd += tile.cells[node.site, slot]
    moment = (float64(time).view(uint64) * GOLDEN + float64(lag).view(uint64)) * GOLDEN + crowd
    bits, seed = philox(laws.alarm_key, stream, moment)
    draw, is_instant = np.int64(bits >> uint64(11)) * 2.0**-53, bound >= INSTANT
    if is_instant:
        chosen, first, second = _choose_instant(tile, node.site, draw)
    else:
        first, (second, rate) = index, _search(tile, index, draw * bound)
        other = NONE if second == index else np.int64(tile.nodes[second].species)
        chosen = _choose(laws, np.int64(node.species), other, draw * bound - rate) if second else NONE
    if chosen != NONE:
        _fire(tile, laws.reactions[chosen], (uint32(first), uint32(second)), seed, (time, lag, end))
    if node.stream == stream:
        rate = _search(tile, index, np.inf)[1] if is_instant else rate
        set_alarm(tile, index, rate, element(fine_exponential(splat(seed)), 0), time, lag, end)
