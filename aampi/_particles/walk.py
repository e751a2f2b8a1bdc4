"""Free paths: every particle hops as if it were alone.

Particles walk in lockstep, one to a lane, and a lane is refilled when its particle runs out of time.
Many lanes are in flight, so their table look-ups overlap instead of waiting for each other.
"""

from typing import Any

import numpy as np
from numpy import float32, float64, int32, int64, uint32, uint64

from aampi._jit import inline, kernel
from aampi._particles.records import BOX, PARTICLE
from aampi._random.philox import halves, philox
from aampi._random.variates import exponential
from aampi._simd import (
    LANES,
    Vector,
    aligned_zeros,
    bit_mask,
    convert,
    gather_quads,
    load,
    lowest_bit,
    maximum,
    minimum,
    prefetch,
    splat,
    store,
    view,
    where,
)

_WIDTH = 56  # so that one signed word holds a bit for each lane
_LANE_STATE = np.dtype(
    [(name, "i8", _WIDTH) for name in ("index", "id", "hops")]
    + [("arrival", "f8", _WIDTH), ("stay", "f4", _WIDTH), ("wait", "f4", (2, _WIDTH))]
    + [("choice", "u4", (2, _WIDTH)), ("wait_bits", "u4", (2, _WIDTH))]
    + [(name, "i4", _WIDTH) for name in ("x", "y", "dx", "dy", "column", "row", "left", "right", "bottom", "top")]
)

NO_PARTICLES = np.empty((0, 0), PARTICLE)
NO_BOXES = np.empty((0, 0), BOX)


@inline
def wrap(coordinate: int, size: int) -> int:
    return coordinate if 0 <= coordinate < size else coordinate % size


@inline
def _wrap_step(coordinate: Vector, size: int) -> Vector:
    """`wrap` for coordinates at most one site outside."""
    return where(coordinate < 0, size - 1, where(coordinate == size, 0, coordinate))


@inline
def _fill_lane(lanes: Any, lane: int, particle: Any, index: int, table: np.ndarray, first_row: int) -> None:
    lanes.index[lane], lanes.id[lane] = index, particle.id
    lanes.hops[lane], lanes.arrival[lane] = particle.hops, particle.arrival
    lanes.x[lane], lanes.y[lane] = particle.x, particle.y
    lanes.column[lane] = lanes.left[lane] = lanes.right[lane] = column = wrap(particle.x, table.shape[1])
    lanes.row[lane] = lanes.bottom[lane] = lanes.top[lane] = row = wrap(particle.y - first_row, table.shape[1])
    for near in range(row - 1, row + 2):
        prefetch(table, (near, column))


@inline
def _move_lane(lanes: Any, source: int, target: int) -> None:
    lanes.index[target], lanes.id[target] = lanes.index[source], lanes.id[source]
    lanes.hops[target], lanes.arrival[target] = lanes.hops[source], lanes.arrival[source]
    lanes.x[target], lanes.y[target] = lanes.x[source], lanes.y[source]
    lanes.column[target], lanes.row[target] = lanes.column[source], lanes.row[source]
    lanes.left[target], lanes.right[target] = lanes.left[source], lanes.right[source]
    lanes.bottom[target], lanes.top[target] = lanes.bottom[source], lanes.top[source]


@inline
def _save_particle(lanes: Any, lane: int, particle: Any) -> None:
    particle.id, particle.hops, particle.arrival = lanes.id[lane], lanes.hops[lane], lanes.arrival[lane]
    particle.x, particle.y = lanes.x[lane], lanes.y[lane]


@inline
def _save_box(lanes: Any, lane: int, box: Any) -> None:
    box.left, box.right, box.bottom, box.top = lanes.left[lane], lanes.right[lane], lanes.bottom[lane], lanes.top[lane]


@inline
def _draw(lanes: Any, busy: int, key: uint64) -> None:
    """Block n of a particle's stream serves stays 2n and 2n + 1: a direction and a unit wait for each."""
    for lane in range(0, busy, LANES):
        words = philox(key, view(load(lanes.id, lane), uint64), view(load(lanes.hops, lane), uint64) >> 1)
        for parity in range(2):
            choice, wait_bits = halves(words[parity])
            store(lanes.choice, (parity, lane), choice)
            store(lanes.wait_bits, (parity, lane), wait_bits)
    for lane in range(0, busy, LANES):
        store(lanes.wait, (0, lane), exponential(load(lanes.wait_bits, (0, lane))))
        store(lanes.wait, (1, lane), exponential(load(lanes.wait_bits, (1, lane))))


@inline
def _look_up(lanes: Any, busy: int, parity: int, table: np.ndarray) -> None:
    """Turn the draws into the length of each stay and the step that ends it."""
    for lane in range(0, busy, LANES):
        column, row = view(load(lanes.column, lane), uint32), view(load(lanes.row, lane), uint32)
        sites = convert(row, uint64) * uint32(table.shape[1]) + convert(column, uint64)
        right, left, up, mean_wait = gather_quads(table, sites)
        choice, forward, back = load(lanes.choice, (parity, lane)), splat(int32(1)), splat(int32(-1))
        store(lanes.dx, lane, where(choice >= left, 0, where(choice >= right, back, forward)))
        store(lanes.dy, lane, where(choice >= left, where(choice >= up, back, forward), 0))
        store(lanes.stay, lane, load(lanes.wait, (parity, lane)) * view(mean_wait, float32))


@inline
def _hop(lanes: Any, lane: int, parity: int, size: int, until: float) -> int:
    """Of eight particles, hop those whose stay has this parity and ends in time. Return a bit for each that did."""
    hops, arrival = load(lanes.hops, lane), load(lanes.arrival, lane)
    departure = arrival + convert(load(lanes.stay, lane), float64)
    moves = (hops & 1 == parity) & (departure <= until)
    store(lanes.arrival, lane, maximum(arrival, where(moves, departure, 0)))  # a masked store is slower
    store(lanes.hops, lane, hops + convert(moves, int64))

    dx, dy = where(moves, load(lanes.dx, lane), 0), where(moves, load(lanes.dy, lane), 0)
    column, row = _wrap_step(load(lanes.column, lane) + dx, size), _wrap_step(load(lanes.row, lane) + dy, size)
    store(lanes.x, lane, load(lanes.x, lane) + dx)
    store(lanes.y, lane, load(lanes.y, lane) + dy)
    store(lanes.column, lane, column)
    store(lanes.row, lane, row)
    store(lanes.left, lane, minimum(load(lanes.left, lane), column))
    store(lanes.right, lane, maximum(load(lanes.right, lane), column))
    store(lanes.bottom, lane, minimum(load(lanes.bottom, lane), row))
    store(lanes.top, lane, maximum(load(lanes.top, lane), row))
    return bit_mask(moves)


@inline
def _hop_twice(lanes: Any, busy: int, table: np.ndarray, key: uint64, until: float) -> int:
    """Use up one block of every busy lane's stream. Return a bit for each lane that has run out of time.

    Each stage is its own short loop: the processor overlaps their turns far better than those of one long loop.
    """
    _draw(lanes, busy, key)
    _look_up(lanes, busy, 0, table)
    for lane in range(0, busy, LANES):
        _hop(lanes, lane, 0, table.shape[1], until)
    _look_up(lanes, busy, 1, table)
    moving = 0
    for lane in range(0, busy, LANES):
        moving |= _hop(lanes, lane, 1, table.shape[1], until) << lane
    return ~moving & ((1 << busy) - 1)


@kernel
def _walk(
    table: np.ndarray,
    first_row: int,
    key: uint64,
    stops: np.ndarray,
    count: int,
    starts: np.ndarray,
    ends: np.ndarray,
    boxes: np.ndarray,
    scratch: np.ndarray,
) -> int:
    lanes, hops = scratch[0], 0
    for lane in range(_WIDTH):
        lanes.arrival[lane] = np.inf  # parks the lanes that are never filled
    for leg in range(len(stops)):
        busy = started = min(_WIDTH, count)
        for lane in range(busy):
            _fill_lane(lanes, lane, starts[leg, lane], lane, table, first_row)
        while busy:
            finished = _hop_twice(lanes, busy, table, key, stops[leg])
            while finished:
                lane = lowest_bit(uint64(finished))
                finished &= finished - 1
                index = uint64(lanes.index[lane])
                hops += lanes.hops[lane] - starts[leg, index].hops
                if len(ends):
                    _save_particle(lanes, lane, ends[leg, index])
                if len(boxes):
                    _save_box(lanes, lane, boxes[leg, index])
                if started < count:
                    _fill_lane(lanes, lane, starts[leg, started], started, table, first_row)
                    started += 1
                else:  # close the gap with the last busy lane, which may itself be waiting for its turn here
                    busy -= 1
                    _move_lane(lanes, busy, lane)
                    finished = (finished | (finished >> busy & 1) << lane) & ~(1 << busy)
    return hops


def walk(
    table: np.ndarray,
    first_row: int,
    key: uint64,
    stops: np.ndarray,
    count: int,
    starts: np.ndarray,
    ends: np.ndarray = NO_PARTICLES,
    boxes: np.ndarray = NO_BOXES,
) -> int:
    """Walk `count` particles from starts[leg] until time stops[leg], leg after leg, and return the number of hops.

    Their new states go to ends[leg], which may be starts[leg] or starts[leg + 1], and their boxes to boxes[leg].
    """
    return _walk(table, first_row, key, stops, count, starts, ends, boxes, aligned_zeros(1, _LANE_STATE))
