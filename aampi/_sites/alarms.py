"""Alarms, for a lattice that is cold, dilute or stiff.

Each site has a stream for every power of two, and listens to the lowest that covers its rate. So an alarm follows from
the cells and the time alone, and none is kept from window to window. Only those before a horizon are in the heap,
which then stays in the cache. Nothing is taken back from it: an alarm whose site has changed its level is passed over.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import int64, uint64

from aampi._kernels.access import aligned_zeros, load, prefetch, store
from aampi._kernels.heap import ALARM, drop_first, is_before, room_for
from aampi._kernels.jit import helper, inline, kernel
from aampi._kernels.philox import mixed
from aampi._kernels.simd import LANES, bit_mask, lowest_bit, rarely, splat
from aampi._kernels.variates import uniform
from aampi._sites.firing import ONE, add_up, fire
from aampi._sites.lattice import in_lattice, neighbour
from aampi._sites.records import NONE, TOO_FAST, WAYS
from aampi._sites.streams import MOST_SPANS, least_of, level_of, next_point, rate_at
from aampi._tiles.statuses import TOO_LONG

_SITES_FOR_AN_ALARM, _FEWEST_ALARMS, _HEAP_ROOM = 256, 64, 2**15  # up to a horizon
_LANES = uint64(LANES)
_CLOCK = np.dtype([("time", "f8"), ("lag", "f8"), ("horizon", "f8"), ("size", "u8"), ("is_full", "?")], align=True)


class Alarms(NamedTuple):
    key: uint64
    aim: int  # how many should ring before each horizon
    levels: np.ndarray  # by site; 0 if it has no rate
    times: np.ndarray  # by site
    earliest: np.ndarray  # for each eight sites, no later than any of their times
    heap: np.ndarray
    clock: np.ndarray  # the present moment, and the state of the heap
    nearby: np.ndarray  # room for the sites around a pair, or for a batch of groups


def alarms_on(sites: int, key: uint64) -> Alarms:
    aim, groups = max(_FEWEST_ALARMS, sites // _SITES_FOR_AN_ALARM), LANES * math.ceil((sites + 2) / LANES**2)
    times, earliest = aligned_zeros(LANES * groups), np.full(groups, np.inf)
    heap = aligned_zeros(4 * aim + min(16 * sites, _HEAP_ROOM), ALARM)
    levels, nearby = np.zeros(sites + 2, np.uint16), np.zeros(2 * WAYS**2, uint64)
    return Alarms(key, aim, levels, times, earliest, heap, np.zeros(1, _CLOCK), nearby)


@helper
def _enter(heap: np.ndarray, clock: Any, key: uint64, site: uint64, number: uint64, level: uint64) -> float:
    """Find when a site's alarm rings next, and put it in the heap if that is soon. `number` is in the lattice."""
    time, lag, word = next_point(mixed(key + (number << uint64(11) | level)), level, clock.time, clock.lag)
    if time <= clock.horizon:
        clock.is_full |= clock.size + ONE == len(heap)
        if not clock.is_full:
            clock.size += ONE
            entry = room_for(heap, clock.size, time, lag)
            entry.time, entry.lag, entry.word, entry.site, entry.level = time, lag, word, site, level
    return time


@inline
def _set(tile: Any, alarms: Any, site: uint64, level: uint64) -> None:
    time = _enter(alarms.heap, alarms.clock[0], alarms.key, site, in_lattice(tile, site), level) if level else np.inf
    group = site // _LANES
    if alarms.earliest[group] == np.inf:  # Its times are written only now, so that a quiet lattice touches few.
        store(alarms.times, group * _LANES, splat(np.inf))
    alarms.levels[site], alarms.times[site], alarms.earliest[group] = level, time, min(alarms.earliest[group], time)


@inline
def _listen(tile: Any, alarms: Any, site: uint64, has_rung: bool) -> float:
    """Set a site's alarm, if it has rung or the site now needs another stream. Give the site's rate."""
    rate, time = add_up(tile, site, np.inf)[0], alarms.clock[0].time
    if rarely(not rate * time < MOST_SPANS):
        tile.book[0].status, tile.book[0].reached = TOO_FAST, time
    elif has_rung or level_of(rate) != alarms.levels[site]:
        _set(tile, alarms, site, level_of(rate))
    return rate


@inline
def _fill_heap(tile: Any, alarms: Any, horizon: float) -> None:
    """Groups are found a batch ahead, so that their memory comes all at once."""
    clock, batch, count = alarms.clock[0], alarms.nearby, uint64(0)
    clock.horizon, clock.size, clock.is_full = horizon, 0, False
    for first in range(uint64(0), uint64(len(alarms.earliest)), _LANES):
        groups = bit_mask(load(alarms.earliest, first) <= horizon)
        while groups:
            batch[count], groups = first + uint64(lowest_bit(groups)), groups & (groups - 1)
            prefetch(alarms.times, batch[count] * _LANES)
            prefetch(alarms.levels, batch[count] * _LANES)
            count += ONE
        if count + _LANES <= len(batch) and first + _LANES < len(alarms.earliest):
            continue
        for group in batch[:count]:
            times = load(alarms.times, group * _LANES)
            alarms.earliest[group], due = least_of(times), bit_mask(times <= horizon)
            while due and not clock.is_full:
                site, due = group * _LANES + uint64(lowest_bit(due)), due & (due - 1)
                _set(tile, alarms, site, uint64(alarms.levels[site]))
        count = uint64(0)


@inline
def _fetch(tile: Any, alarms: Any, site: uint64) -> None:
    """Start fetching the memory that a site's alarm will need, on its own row and on those nearby."""
    for row in range(-2, 3):
        near = uint64(int64(site) + row * int64(tile.width))
        prefetch(tile.cells, near)
        prefetch(tile.kinds, near)
        prefetch(alarms.levels, near)
        prefetch(alarms.times, near)
        prefetch(alarms.earliest, near // _LANES)
        prefetch(tile.grids, (near - ONE, uint64(0)))
        prefetch(tile.grids, (near + ONE, uint64(0)))


@inline
def _around(tile: Any, centre: uint64, partner: uint64, nearby: np.ndarray, count: uint64) -> uint64:
    """Add to a list the sites whose rates may depend on a site's cell, but for those that its partner adds."""
    ways, can_act = tile.laws.ways, tile.laws.can_act
    for way in range(ways):
        site = neighbour(tile, centre, way)
        if site == partner:
            continue
        nearby[count] = site
        count += uint64(can_act[tile.cells[site]])
        for onward in range(ways if tile.laws.has_bonds else uint64(0)):
            nearby[count] = further = neighbour(tile, site, onward)
            count += uint64(can_act[tile.cells[further]] & (further != centre))
    return count


@inline
def _ring(tile: Any, alarms: Any, site: uint64, word: uint64, mark: uint64) -> None:
    _, index, other = add_up(tile, site, uniform(word) * rate_at(uint64(alarms.levels[site])))
    if index == NONE:
        _set(tile, alarms, site, uint64(alarms.levels[site]))
        return
    for pair in range(uint64(0), fire(tile, index, site, other, word, mark), uint64(2)):
        alarms.nearby[0], alarms.nearby[1] = first, second = (
            uint64(tile.touched[pair]),
            uint64(tile.touched[pair + ONE]),
        )
        count = _around(tile, first, second, alarms.nearby, uint64(2))
        count = _around(tile, second, first, alarms.nearby, count) if first != second else count
        for turn in range(count):
            _listen(tile, alarms, alarms.nearby[turn], not (pair or turn))


@kernel
def run(tile: Any, alarms: Any, start: float, end: float, most_work: int) -> None:
    book, clock, heap, mark = tile.book[0], alarms.clock[0], alarms.heap, uint64(0)
    clock.time, clock.horizon, total = start, -1.0, 0.0
    for site in range(len(tile.cells) - 2):
        if tile.laws.can_act[tile.cells[uint64(site)]]:
            total += _listen(tile, alarms, uint64(site), False)
    reach, done = alarms.aim / total, start
    while not book.status:
        work = book.work
        _fill_heap(tile, alarms, min(max(done, clock.time) + reach, end))
        while clock.size and not (clock.is_full or book.status):
            time, lag, word, rung, level = heap[1].time, heap[1].lag, heap[1].word, uint64(heap[1].site), heap[1].level
            is_new = is_before(clock.time, clock.lag, heap[1])
            drop_first(heap, clock.size)
            clock.size -= ONE
            _fetch(tile, alarms, uint64(heap[1].site))
            if (time, lag) > (end, 0.0):
                return
            if level != alarms.levels[rung] or not is_new:
                continue
            while (time, lag) > (tile.marks[mark], 0.0):
                mark += ONE
            clock.time, clock.lag, book.work = time, lag, book.work + 1
            _ring(tile, alarms, rung, word, mark)
            if rarely(book.work > most_work):
                book.status, book.reached = TOO_LONG, time
        if not clock.is_full:
            if clock.horizon >= end:
                return
            reach, done = reach * min(8.0, alarms.aim / (book.work - work + 1)), clock.horizon
        elif book.work > work or clock.horizon > max(done, clock.time):
            reach /= 4
        else:  # The heap cannot hold the alarms of a single time.
            book.status, book.reached = TOO_FAST, clock.time
