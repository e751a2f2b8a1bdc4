"""Encounters among stays: find the pairs that share a site for a while.

The stays of a bin are lined up by site. Each is then compared with the next, the next but one, and so on while the
site lasts. Eight go at a time, and their partners lie side by side too.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint32, uint64

from aampi._kernels.access import load, prefetch, store
from aampi._kernels.jit import inline, kernel
from aampi._kernels.simd import LANES, bit_count, bit_mask, maximum, minimum, packed
from aampi._kernels.sorting import counts_to_starts
from aampi._paths.bins import PAGE, Bins, clear, page_before, stays_in
from aampi._paths.clocks import MOST_PAIRS, PAIR_FIELDS, Clocks, add_encounters
from aampi._paths.workspace import Workspace

WIDEST_SHIFT = 12
_PADDING = 2 * LANES
_JUST_OVER = 1 + 2.0**-51  # a reaction after the window may be rounded back into it

MATCH_SCRATCH = np.dtype([*PAIR_FIELDS, ("site_starts", "u4", 2**WIDEST_SHIFT)])


class Lineup(NamedTuple):
    """A bin's stays by site. Times are rough, and count from the start of the window."""

    labels: np.ndarray  # twice the site in the bin, plus the species
    places: np.ndarray  # in the pool
    arrivals: np.ndarray
    departures: np.ndarray


def lineup_for(stays: int, workspace: Workspace) -> Lineup:
    length, kinds = stays + _PADDING, (uint32, uint32, float32, float32)
    return Lineup(*(workspace.take(name, kind, length) for name, kind in zip(Lineup._fields, kinds, strict=True)))


@inline
def _count_by_site(bins: Bins, end: int, counts: np.ndarray) -> None:
    counts[:] = 0
    while end:
        start, earlier = page_before(bins, end)
        for place in range(uint64(start), uint64(end)):
            prefetch(bins.pool, earlier - PAGE + np.int64(place) - start)
            counts[uint64(bins.pool[place].label >> 1 & (len(counts) - 1))] += 1
        end = earlier


@inline
def _line_up(bins: Bins, end: int, site_starts: np.ndarray, origin: float, lineup: Lineup) -> None:
    while end:
        start, earlier = page_before(bins, end)
        for place in range(uint64(start), uint64(end)):
            stay = bins.pool[place]
            label = uint64(stay.label & (2 * len(site_starts) - 1))
            site = label >> uint64(1)
            arrival, departure, member = stay.arrival - origin, stay.departure - origin, site_starts[site]
            site_starts[site] = member + 1
            lineup.labels[member], lineup.places[member] = label, place
            lineup.arrivals[member], lineup.departures[member] = arrival, departure
        end = earlier


@inline
def _pad_and_trim(lineup: Lineup, members: int, window: float) -> None:
    """Spare lanes get sites of their own. Stays end with the window, and then grow by more than their rounding."""
    for spare in range(_PADDING):
        lineup.labels[members + spare] = 2 * (2**WIDEST_SHIFT + spare)
    for first in range(0, members, LANES):
        arrivals, departures = load(lineup.arrivals, first), minimum(load(lineup.departures, first), window)
        store(lineup.arrivals, first, minimum(arrivals * (1 - 1e-6), arrivals * (1 + 1e-6)) - 1e-30)
        store(lineup.departures, first, departures * (1 + 1e-6) + 1e-30)


@inline
def _list_pairs(
    lineup: Lineup, members: int, is_unlike: bool, first: int, other: int, pairs: Any
) -> tuple[int, int, int, int]:
    """Go on from these two members until a batch is full. Return the next two, the pairs and the vectors compared."""
    count = compared = 0
    while first < members:
        labels, places = load(lineup.labels, first), load(lineup.places, first)
        arrivals, departures = load(lineup.arrivals, first), load(lineup.departures, first)
        compared -= other
        while bit_mask((labels ^ load(lineup.labels, other)) >> 1 == 0):
            if count >= MOST_PAIRS:
                return first, other, count, compared + other
            met = maximum(arrivals, load(lineup.arrivals, other))
            parted = minimum(departures, load(lineup.departures, other))
            together = bit_mask((labels ^ load(lineup.labels, other) == int(is_unlike)) & (met <= parted))
            store(pairs.places, (0, count), packed(places, together))
            store(pairs.places, (1, count), packed(load(lineup.places, other), together))
            store(pairs.overlap, count, packed(parted - met, together))
            other, count = other + 1, count + bit_count(together)
        first, other, compared = first + LANES, first + LANES + 1, compared + other
    return first, other, count, compared


@inline
def _match_bin(
    bins: Bins, end: int, members: int, clocks: Clocks, lineup: Lineup, work: Any, encounters: np.ndarray, found: int
) -> tuple[int, int]:
    """Return the new number of encounters, and the number of vectors compared."""
    site_starts, origin = work.site_starts[: 1 << bins.shift], max(clocks.times[0], 0.0)
    _count_by_site(bins, end, site_starts)
    counts_to_starts(site_starts)
    _line_up(bins, end, site_starts, origin, lineup)
    _pad_and_trim(lineup, members, clocks.times[1] * _JUST_OVER - origin)

    first, other, compared = 0, 1, 0
    while first < members:
        first, other, pairs, vectors = _list_pairs(lineup, members, clocks.chemistry.is_unlike, first, other, work)
        found = add_encounters(clocks, bins.pool, work, pairs, encounters, found)
        compared += vectors
    return found, compared


@kernel
def match(
    bins: Bins,
    first: int,
    stop: int,
    clocks: Clocks,
    lineup: Lineup,
    scratch: np.ndarray,
    encounters: np.ndarray,
    found: int,
) -> tuple[int, int, int, int]:
    """Add the reactions in a range of bins, and clear those. Stop at one whose stays or encounters do not fit.

    Return the next bin, the room that it needs, the new number of encounters, and the number of vectors compared.
    """
    compared = 0
    for number in range(first, stop):
        members = stays_in(bins, number)
        if members + _PADDING > len(lineup.labels):
            return number, members, found, compared
        if members > 1:
            more, vectors = _match_bin(bins, bins.ends[number], members, clocks, lineup, scratch[0], encounters, found)
            if more >= len(encounters):
                return number, more - found, found, compared
            found, compared = more, compared + vectors
        clear(bins, number)
    return stop, 0, found, compared
