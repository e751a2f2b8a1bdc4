"""Taking the events of a tile in order of time, and at one time in order of site.

A scan finds the sites that are due in a slice of time. Their events are worked out ahead, and sorted. A clock that is
set within the slice goes into a heap. The records alone hold the truth: an entry whose site has another time by then is
passed over, and a slice may be cut short anywhere.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint32, uint64

from aampi._kernels.access import aligned_zeros, load, prefetch, store
from aampi._kernels.heap import ALARM, drop_first, is_before, room_for
from aampi._kernels.jit import inline, kernel
from aampi._kernels.simd import LANES, bit_count, bit_mask, convert, element, lane_numbers, packed, rarely, splat
from aampi._sites.counts.firing import ONE, draws_of, fire, foresee, hazard_left, wind
from aampi._sites.counts.records import EVENT, RATE, STREAM, TIME
from aampi._sites.lattice import in_lattice
from aampi._tiles.statuses import TOO_LONG

_SITES_FOR_AN_EVENT, _FEWEST_EVENTS = 32, 16  # in a slice
_BUCKETS_FOR_A_SITE, _HEAP_ROOM = uint64(2), 2**12
_BATCH = uint64(64)
_AHEAD = uint64(8)  # events, whose memory is fetched meanwhile


class Agenda(NamedTuple):
    start: float  # of the window
    aim: int  # the events of a slice
    waits: np.ndarray  # by site, roughly, from the start to its time
    found: np.ndarray
    streams: np.ndarray
    draws: np.ndarray  # for a batch of those
    unsorted: np.ndarray
    buckets: np.ndarray
    due: np.ndarray
    heap: np.ndarray  # Its `lag` is the number of the site in the lattice.


def agenda_for(sites: int, start: float) -> Agenda:
    """There is room for all sites to be due, but little of it is ever touched."""
    waits, aim = aligned_zeros(sites + -sites % LANES, float32), max(_FEWEST_EVENTS, sites // _SITES_FOR_AN_EVENT)
    waits[sites:] = np.nan
    found, buckets = np.empty(len(waits) + LANES, uint32), np.empty(int(_BUCKETS_FOR_A_SITE) * sites + 2, uint32)
    unsorted, due = aligned_zeros((2, sites + 1), EVENT)
    streams, draws = aligned_zeros(int(_BATCH), uint64), aligned_zeros((3, int(_BATCH)))
    heap = np.empty(min(4 * aim, _HEAP_ROOM), ALARM)
    return Agenda(start, aim, waits, found, streams, draws, unsorted, buckets, due, heap)


@inline
def _scan(agenda: Any, horizon: float) -> uint64:
    """Rounding keeps the order of the waits, so this finds all the sites that are due, and perhaps a few more."""
    found, lanes = uint64(0), convert(lane_numbers(), uint32)
    for first in range(uint64(0), uint64(len(agenda.waits)), uint64(LANES)):
        are_due = bit_mask(load(agenda.waits, first) <= float32(min(horizon - agenda.start, 1e38)))
        store(agenda.found, found, packed(lanes + first, are_due))
        found += uint64(bit_count(are_due))
    return found


@inline
def _list_events(tile: Any, agenda: Any, found: uint64, horizon: float) -> uint64:
    count, draws = uint64(0), agenda.draws
    for first in range(uint64(0), found, _BATCH):
        size = min(_BATCH, found - first)
        for lane in range(size):
            agenda.streams[lane] = tile.words[agenda.found[first + lane], STREAM]
        for lane in range(uint64(0), size, uint64(LANES)):
            for kind, values in enumerate(draws_of(load(agenda.streams, lane))):
                store(draws, (uint64(kind), lane), values)
        for lane in range(size):
            prefetch(tile.words, (uint64(agenda.found[min(first + lane + _BATCH, found - ONE)]), uint64(0)))
            site, event = uint64(agenda.found[first + lane]), agenda.unsorted[count]
            foresee(tile, site, draws[0, lane], draws[1, lane], draws[2, lane], event)
            count += uint64(event.time <= horizon)
    return count


@inline
def _comes_first(tile: Any, event: Any, other: Any) -> bool:
    if rarely(event.time == other.time):
        return in_lattice(tile, uint64(event.site)) < in_lattice(tile, uint64(other.site))
    return event.time < other.time


@inline
def _sort(tile: Any, agenda: Any, count: uint64, now: float, horizon: float) -> None:
    """Dealing them into buckets leaves so few out of order that insertion does the rest."""
    buckets, due, last = agenda.buckets, agenda.due, _BUCKETS_FOR_A_SITE * count
    scale = min(last / (horizon - now), 1e300) if count else 0.0
    for bucket in range(last + uint64(2)):
        buckets[bucket] = 0
    for index in range(count):
        entry = agenda.unsorted[index]
        entry.bucket = uint32(int((entry.time - now) * scale))
        buckets[entry.bucket + ONE] += 1
    for bucket in range(last):
        buckets[bucket + ONE] += buckets[bucket]
    for index in range(count):
        entry = agenda.unsorted[index]
        due[buckets[entry.bucket]] = entry
        buckets[entry.bucket] += 1
    for index in range(ONE, count):
        if _comes_first(tile, due[index], due[index - ONE]):
            due[count], place = due[index], uint64(index)
            while place and _comes_first(tile, due[count], due[place - ONE]):
                due[place], place = due[place - ONE], place - ONE
            due[place] = due[count]
    due[count].time, due[count].site, due[count].target = np.inf, 0, 0


@inline
def _fetch(tile: Any, agenda: Any, event: Any) -> None:
    prefetch(tile.doubles, (uint64(event.site), uint64(0)))
    prefetch(tile.doubles, (uint64(event.target), uint64(0)))
    prefetch(tile.kinds, uint64(event.site))
    prefetch(agenda.waits, uint64(event.site))
    prefetch(agenda.waits, uint64(event.target))


@inline
def _plan(tile: Any, agenda: Any, site: uint64, time: float, horizon: float, size: uint64) -> uint64:
    """Note a site's new time, and give the size of the heap."""
    agenda.waits[site] = time - agenda.start
    if rarely(time <= horizon):
        size, number = size + ONE, float(in_lattice(tile, site))
        entry = room_for(agenda.heap, size, time, number)
        entry.time, entry.lag, entry.site = time, number, site
    return size


@inline
def _run_slice(tile: Any, agenda: Any, count: uint64, horizon: float, mark: uint64) -> tuple[float, int]:
    """Give the time reached and the number of events. It stops early if they are far too many."""
    heap, size, place, events = agenda.heap, uint64(0), uint64(0), 0
    while size or place < count:
        event = agenda.due[place]
        if rarely(size > 0 and not is_before(event.time, float(in_lattice(tile, uint64(event.site))), heap[1])):
            event, now, site = agenda.unsorted[0], heap[1].time, uint64(heap[1].site)
            drop_first(heap, size)
            size -= ONE
            if tile.doubles[site, TIME] != now:
                continue
            for_choice, for_way, hazard = draws_of(splat(tile.words[site, STREAM]))
            foresee(tile, site, element(for_choice, 0), element(for_way, 0), element(hazard, 0), event)
        else:
            _fetch(tile, agenda, agenda.due[min(place + _AHEAD, count)])
            now, site, place = event.time, uint64(event.site), place + ONE
            if tile.doubles[site, TIME] != now:
                continue
        if rarely(events > 8 * agenda.aim or size + uint64(2) >= len(heap) or tile.book[0].status != 0):
            return now, -events
        target, events = fire(tile, event, mark), events + 1
        if target != site:
            size = _plan(tile, agenda, target, wind(tile, target, hazard_left(tile, target, now), now), horizon, size)
        size = _plan(tile, agenda, site, wind(tile, site, float(event.hazard), now), horizon, size)
    return horizon, events


@kernel
def run(tile: Any, agenda: Any, most_work: int) -> None:
    book, now, total, mark = tile.book[0], agenda.start, 0.0, uint64(0)
    for site in range(uint64(len(tile.doubles))):
        agenda.waits[site] = tile.doubles[site, TIME] - now
        total += tile.doubles[site, RATE]
    reach = agenda.aim / total
    while mark < len(tile.marks) and not book.status:
        horizon = min(now + reach, tile.marks[mark])
        count = _list_events(tile, agenda, _scan(agenda, horizon), horizon)
        _sort(tile, agenda, count, now, horizon)
        reached, events = _run_slice(tile, agenda, count, horizon, mark)
        if events >= 0 and reached == tile.marks[mark]:
            mark += ONE
        else:
            reach = max((reached - now) * min(8.0, agenda.aim / (abs(events) + 1)), reached * 2.0**-50, 1e-300)
        now, book.reached, book.work = reached, reached, book.work + abs(events)
        if book.work > most_work:
            book.status = TOO_LONG
