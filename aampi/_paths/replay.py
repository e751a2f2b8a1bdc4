"""Pairs of free paths replayed side by side, to find when each pair would first react.

On every turn, in every lane, the particle that leaves its site first becomes the mover and makes one hop.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float64, uint64

from aampi._kernels.access import load, prefetch, store
from aampi._kernels.jit import helper, inline
from aampi._kernels.philox import GOLDEN, mixed
from aampi._kernels.simd import LANES, Vector, bit_mask, convert, lowest_bit, maximum, minimum, where
from aampi._kernels.variates import exponential_of
from aampi._paths.chemistry import Chemistry, clock_variate
from aampi._paths.stay import STAYS, Frame, X, Y, deal, draw, place_in, site_offsets, stream_at, wrap_step

_WIDTH = 56  # so that one signed word holds a bit for each lane
_MOVER, _OTHER = range(2)
_LOOK_AHEAD = 16  # pairs
_NOWHERE = uint64(2**64 - 1)

PAIR = np.dtype([("segment", "i8"), ("first", "i8"), ("second", "i8")])
PAIR_LANES = np.dtype(
    [("stays", STAYS)]
    + [(name, "u8", (2, _WIDTH)) for name in ("id", "stream", "site")]
    + [("departure", "f8", (2, _WIDTH)), ("next_column", "i4", (2, _WIDTH)), ("next_row", "i4", (2, _WIDTH))]
    + [("pair", "i8", _WIDTH), ("until", "f8", _WIDTH), ("met", "f8", _WIDTH)]
    + [("swapped", "u8", _WIDTH), ("variate", "f4", _WIDTH)]
)


class Window(NamedTuple):
    """Segment j runs from times[j] to times[j + 1], and starts[j] holds the particles at its start."""

    table: np.ndarray
    frame: Frame
    own_sites: tuple[int, int]  # the range of site offsets in this rank's strip
    chemistry: Chemistry
    times: np.ndarray
    starts: np.ndarray


@inline
def _fill_side(lanes: Any, side: int, lane: int, particle: Any, window: Window) -> None:
    """The particle starts one hop early and nowhere, so that an ordinary turn brings it to its site."""
    lanes.id[side, lane] = particle.id
    lanes.stream[side, lane] = stream_at(window.chemistry.hop_key, particle.id, particle.hops - 1)
    lanes.site[side, lane], lanes.departure[side, lane] = _NOWHERE, particle.arrival
    lanes.next_column[side, lane], lanes.next_row[side, lane] = place_in(window.table, window.frame, particle)


@inline
def _fill_lane(lanes: Any, lane: int, pairs: np.ndarray, index: int, window: Window) -> None:
    pair, later = pairs[uint64(index)], pairs[uint64(min(index + _LOOK_AHEAD, len(pairs) - 1))]
    prefetch(window.starts, (later.segment, later.first))
    prefetch(window.starts, (later.segment, later.second))
    lanes.pair[lane], lanes.until[lane] = index, window.times[uint64(pair.segment + 1)]
    _fill_side(lanes, _MOVER, lane, window.starts[uint64(pair.segment), uint64(pair.first)], window)
    _fill_side(lanes, _OTHER, lane, window.starts[uint64(pair.segment), uint64(pair.second)], window)


@inline
def _both(field: np.ndarray, lane: int) -> tuple[Vector, Vector]:
    return load(field, (_MOVER, lane)), load(field, (_OTHER, lane))


@inline
def _swap(field: np.ndarray, lane: int, mask: Vector) -> None:
    """Swap the two sides where the mask is set. It uses exclusive or, since `where` becomes slow masked stores."""
    mover, other = _both(field, lane)
    difference = (mover ^ other) & mask
    store(field, (_MOVER, lane), mover ^ difference)
    store(field, (_OTHER, lane), other ^ difference)


@inline
def _choose_movers(lanes: Any, width: int, table: np.ndarray) -> None:
    for lane in range(0, width, LANES):
        (mover, other), (mover_id, other_id) = _both(lanes.departure, lane), _both(lanes.id, lane)
        swapped = (other < mover) | ((other == mover) & (other_id < mover_id))
        store(lanes.swapped, lane, 0 - convert(swapped, uint64))
        store(lanes.met, lane, minimum(mover, other))
        store(lanes.departure, (_OTHER, lane), maximum(mover, other))
    for lane in range(0, width, LANES):
        swapped = load(lanes.swapped, lane)
        _swap(lanes.id, lane, swapped)
        _swap(lanes.stream, lane, swapped)
        _swap(lanes.site, lane, swapped)
        _swap(lanes.next_column, lane, convert(swapped, np.int32))
        _swap(lanes.next_row, lane, convert(swapped, np.int32))
        sites = site_offsets(table, load(lanes.next_column, (_MOVER, lane)), load(lanes.next_row, (_MOVER, lane)))
        is_busy = load(lanes.met, lane) <= load(lanes.until, lane)
        store(lanes.site, (_MOVER, lane), sites)
        store(lanes.stays.site, lane, where(is_busy, sites, 0))  # an idle lane must not leave the table


@inline
def _hop(lanes: Any, lane: int, table: np.ndarray, frame: Frame) -> tuple[int, int]:
    """Return a bit for each pair that now shares a site, and for each that has no more hops in its segment."""
    arrival, until = load(lanes.met, lane), load(lanes.until, lane)
    column, row = load(lanes.next_column, (_MOVER, lane)), load(lanes.next_row, (_MOVER, lane))
    dx, dy = load(lanes.stays.step, (X, lane)), load(lanes.stays.step, (Y, lane))
    departure = arrival + convert(load(lanes.stays.length, lane), float64)
    store(lanes.departure, (_MOVER, lane), departure)
    store(lanes.next_column, (_MOVER, lane), wrap_step(column + dx, table.shape[1]))
    store(lanes.next_row, (_MOVER, lane), wrap_step(row + dy, frame.length))
    parting = minimum(departure, load(lanes.departure, (_OTHER, lane)))
    mover_site, other_site = _both(lanes.site, lane)
    return bit_mask(mover_site == other_site), bit_mask(parting > until)


@inline
def _react(lanes: Any, together: int, width: int, chemistry: Chemistry) -> int:
    """Return a bit for each pair whose clock runs out before it parts."""
    for lane in range(0, width, LANES):
        if together >> lane & (2**LANES - 1):
            other = mixed(load(lanes.stream, (_OTHER, lane)))
            store(lanes.variate, lane, clock_variate(chemistry, load(lanes.stays.word, lane), other))
    in_time = 0
    for lane in range(0, width, LANES):
        wait = convert(exponential_of(load(lanes.variate, lane)), float64) / chemistry.pair_rate
        time, (mover, other) = load(lanes.met, lane) + wait, _both(lanes.departure, lane)
        store(lanes.met, lane, time)
        in_time |= bit_mask(time < minimum(mover, other)) << lane
    return together & in_time


@inline
def _turn(lanes: Any, busy: int, width: int, window: Window) -> tuple[int, int]:
    """Return a bit for each pair that reacts, at time `met`, and for each that is done."""
    _choose_movers(lanes, width, window.table)
    for lane in range(0, width, LANES):
        stream = load(lanes.stream, (_MOVER, lane)) + GOLDEN
        store(lanes.stream, (_MOVER, lane), stream)
        deal(lanes.stays, lane, stream, window.table)
    draw(lanes.stays, width, window.table, window.chemistry.hop_key)
    together = expired = 0
    for lane in range(0, width, LANES):
        sharing, out_of_time = _hop(lanes, lane, window.table, window.frame)
        together, expired = together | sharing << lane, expired | out_of_time << lane
    reacting = together & busy
    if reacting and window.chemistry.pair_rate < np.inf:
        reacting = _react(lanes, reacting, width, window.chemistry)
    return reacting, reacting | (expired & busy)


@helper
def replay(window: Window, pairs: np.ndarray, lanes: Any, encounters: np.ndarray, found: int) -> tuple[int, int]:
    """Add each pair's first reaction to `encounters`, if it falls in the pair's segment and in this rank's strip.

    Return the new number of encounters, even of those that did not fit, and the number of hops replayed.
    """
    started = width = min(_WIDTH, len(pairs))
    busy, hops = (1 << width) - 1, 0
    lanes.until[:] = -np.inf
    for lane in range(width):
        _fill_lane(lanes, lane, pairs, lane, window)
    while busy:
        reacting, done = _turn(lanes, busy, width, window)
        hops += width
        while reacting:
            lane, reacting = lowest_bit(reacting), reacting & (reacting - 1)
            pair, time, site = pairs[lanes.pair[lane]], lanes.met[lane], np.int64(lanes.site[_MOVER, lane])
            encounter = encounters[min(found, len(encounters) - 1)]
            encounter.time, encounter.first, encounter.second = time, pair.first, pair.second
            in_segment = (window.times[pair.segment] < time) & (time <= lanes.until[lane])
            found += in_segment & (window.own_sites[0] <= site) & (site < window.own_sites[1])
        while done:
            lane, done = lowest_bit(done), done & (done - 1)
            if started < len(pairs):
                _fill_lane(lanes, lane, pairs, started, window)
                started += 1
            else:
                lanes.until[lane], busy = -np.inf, busy & ~(1 << lane)
        while width and not busy >> (width - 1):
            width -= 1
    return found, hops
