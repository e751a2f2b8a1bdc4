"""Many particles in flight, one to a lane, so that their table look-ups overlap instead of waiting for each other.

On every turn, every lane takes the step that ended its last stay, and draws the next. No lane ever waits: the caller
looks after those that are *late*, whose stay outlasts their time, before the next turn.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float64, int32, uint32, uint64

from aampi._kernels.access import load, store
from aampi._kernels.jit import inline
from aampi._kernels.philox import GOLDEN
from aampi._kernels.simd import (
    LANES,
    Vector,
    bit_count,
    bit_mask,
    convert,
    lane_numbers,
    maximum,
    minimum,
    packed,
    rarely,
    view,
)
from aampi._paths.stay import STAYS, WIDTH, Frame, X, Y, deal, draw, place_in, site_offsets, stream_at, wrap_step

# Along each axis: the place in the table, the range that the path covers, and what turns those into coordinates.
PLACE, LOW, HIGH, ORIGIN = range(4)

# `hops` and `stream` are reckoned back to turn 0, so that a turn need not change them. `segment` is for walk.py, and
# `slot` and `reach` for trace.py.
FLIGHT = np.dtype(
    [("stays", STAYS)]
    + [(name, "i8", WIDTH) for name in ("index", "segment", "id", "hops")]
    + [(name, "u8", WIDTH) for name in ("stream", "slot")]
    + [(name, "f8", WIDTH) for name in ("arrival", "departure", "until")]
    + [("axes", "i4", (2, 4, WIDTH)), ("late", "i4", WIDTH + LANES)]
    + [(name, "i8") for name in ("turn", "busy", "started", "total_hops", "reach")]
)


class Terrain(NamedTuple):
    """All that decides a path, beside its start."""

    table: np.ndarray
    frame: Frame
    key: uint64


@inline
def _set_out(lanes: Any, lane: uint64, terrain: Terrain, particles: np.ndarray, index: int, until: float) -> None:
    """The particle starts one stay early, and with no step, so that an ordinary turn brings it to its site."""
    particle, axes = particles[uint64(index)], lanes.axes
    hops, (column, row) = particle.hops - lanes.turn - 1, place_in(terrain.table, terrain.frame, particle)
    lanes.index[lane], lanes.segment[lane], lanes.id[lane], lanes.hops[lane] = index, 0, particle.id, hops
    lanes.stream[lane] = stream_at(terrain.key, particle.id, hops)
    lanes.departure[lane], lanes.until[lane] = particle.arrival, until
    axes[X, PLACE, lane] = axes[X, LOW, lane] = axes[X, HIGH, lane] = column
    axes[Y, PLACE, lane] = axes[Y, LOW, lane] = axes[Y, HIGH, lane] = row
    axes[X, ORIGIN, lane], axes[Y, ORIGIN, lane] = particle.x - column, particle.y - row
    lanes.stays.step[X, lane] = lanes.stays.step[Y, lane] = 0


@inline
def take_off(lanes: Any, terrain: Terrain, particles: np.ndarray, busy: int, until: float) -> None:
    """Put the next particles in the first lanes. The rest of their last vector holds copies that are never late."""
    first, lanes.busy, lanes.started = lanes.started, busy, lanes.started + busy
    for lane in range(busy + -busy % LANES):
        _set_out(lanes, uint64(lane), terrain, particles, first + min(lane, busy - 1), until if lane < busy else np.inf)


@inline
def save(lanes: Any, lane: uint64, particle: Any) -> None:
    particle.id, particle.hops, particle.arrival = lanes.id[lane], lanes.hops[lane] + lanes.turn, lanes.arrival[lane]
    particle.x = lanes.axes[X, PLACE, lane] + lanes.axes[X, ORIGIN, lane]
    particle.y = lanes.axes[Y, PLACE, lane] + lanes.axes[Y, ORIGIN, lane]


@inline
def _move_lane(lanes: Any, source: uint64, target: uint64) -> None:
    lanes.index[target], lanes.segment[target] = lanes.index[source], lanes.segment[source]
    lanes.id[target], lanes.hops[target] = lanes.id[source], lanes.hops[source]
    lanes.stream[target], lanes.departure[target] = lanes.stream[source], lanes.departure[source]
    lanes.until[target], lanes.until[source] = lanes.until[source], np.inf
    for axis in range(2):
        lanes.stays.step[axis, target] = lanes.stays.step[axis, source]
        for field in range(4):
            lanes.axes[axis, field, target] = lanes.axes[axis, field, source]


@inline
def hand_on(lanes: Any, lane: uint64, terrain: Terrain, particles: np.ndarray, until: float) -> None:
    """Give a lane to the next particle, or else to the last busy lane. So late lanes must be taken from the last."""
    if lanes.started < len(particles):
        _set_out(lanes, lane, terrain, particles, lanes.started, until)
        lanes.started += 1
    else:
        lanes.busy -= 1
        _move_lane(lanes, uint64(lanes.busy), lane)


@inline
def _step_along(lanes: Any, axis: int, lane: int) -> Vector:
    place = load(lanes.axes, (axis, PLACE, lane)) + load(lanes.stays.step, (axis, lane))
    store(lanes.axes, (axis, PLACE, lane), place)
    store(lanes.axes, (axis, LOW, lane), minimum(load(lanes.axes, (axis, LOW, lane)), place))
    store(lanes.axes, (axis, HIGH, lane), maximum(load(lanes.axes, (axis, HIGH, lane)), place))
    return place


@inline
def _cross_seam(lanes: Any, axis: int, lane: int, size: int) -> Vector:
    place = load(lanes.axes, (axis, PLACE, lane))
    shift = wrap_step(place, size) - place
    for field in (PLACE, LOW, HIGH):
        store(lanes.axes, (axis, field, lane), load(lanes.axes, (axis, field, lane)) + shift)
    store(lanes.axes, (axis, ORIGIN, lane), load(lanes.axes, (axis, ORIGIN, lane)) - shift)
    return place + shift


@inline
def arrive(lanes: Any, terrain: Terrain) -> None:
    """The first half of a turn, which finds each lane's `site`."""
    width, length = terrain.table.shape[1], terrain.frame.length
    lanes.turn += 1
    for lane in range(0, lanes.busy, LANES):
        column, row = _step_along(lanes, X, lane), _step_along(lanes, Y, lane)
        if rarely(bit_mask((view(column, uint32) >= width) | (view(row, uint32) >= length)) != 0):
            column, row = _cross_seam(lanes, X, lane, width), _cross_seam(lanes, Y, lane, length)
        store(lanes.stays.site, lane, site_offsets(terrain.table, column, row))


@inline
def draw_stays(lanes: Any, terrain: Terrain) -> int:
    """The second half. List the lanes that are late, and return how many."""
    busy, advance, any_late, late = lanes.busy, uint64(lanes.turn) * GOLDEN, 0, 0
    for lane in range(0, busy, LANES):
        deal(lanes.stays, lane, load(lanes.stream, lane) + advance, terrain.table)
    draw(lanes.stays, busy, terrain.table, terrain.key)
    for lane in range(0, busy, LANES):
        arrival = load(lanes.departure, lane)
        departure = arrival + convert(load(lanes.stays.length, lane), float64)
        store(lanes.arrival, lane, arrival)
        store(lanes.departure, lane, departure)
        any_late |= bit_mask(departure > load(lanes.until, lane))
    for lane in range(0, busy if any_late else 0, LANES):
        are_late = bit_mask(load(lanes.departure, lane) > load(lanes.until, lane))
        store(lanes.late, late, packed(convert(lane_numbers(), int32), are_late) + lane)
        late += bit_count(are_late)
    return late
