"""Free paths: every particle hops as if it were alone."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from aampi._kernels.access import aligned_zeros
from aampi._kernels.jit import inline, kernel
from aampi._kernels.simd import LANES
from aampi._paths.lanes import (
    FLIGHT,
    HIGH,
    LOW,
    PLACE,
    Terrain,
    arrive,
    draw_stays,
    hand_on,
    save,
    take_off,
)
from aampi._paths.records import BOX
from aampi._paths.stay import WIDTH, X, Y, wrap

NO_BOXES = np.empty((0, 0), BOX)


class _Segments(NamedTuple):
    """The arguments of `walk`."""

    starts: np.ndarray
    stops: np.ndarray
    ends: np.ndarray
    boxes: np.ndarray


@inline
def _take_span(lanes: Any, lane: uint64, axis: int, size: int) -> tuple[int, int]:
    """The range that a path has covered along an axis, which then starts anew."""
    low, high = lanes.axes[axis, LOW, lane], lanes.axes[axis, HIGH, lane]
    lanes.axes[axis, LOW, lane] = lanes.axes[axis, HIGH, lane] = lanes.axes[axis, PLACE, lane]
    return wrap(low, size), wrap(low, size) + min(high - low, size - 1)


@inline
def _end_segments(lanes: Any, lane: uint64, terrain: Terrain, segments: _Segments) -> None:
    """One stay may outlast several."""
    index, segment = uint64(lanes.index[lane]), lanes.segment[lane]
    first_hops = segments.starts[index].hops
    while segment < len(segments.stops) and lanes.departure[lane] > segments.stops[uint64(segment)]:
        save(lanes, lane, segments.ends[uint64(segment), index])
        if len(segments.boxes):
            box = segments.boxes[uint64(segment), index]
            box.left, box.right = _take_span(lanes, lane, X, terrain.table.shape[1])
            box.bottom, box.top = _take_span(lanes, lane, Y, terrain.frame.length)
        segment += 1
    if segment < len(segments.stops):
        lanes.segment[lane], lanes.until[lane] = segment, segments.stops[uint64(segment)]
    else:
        lanes.total_hops += lanes.hops[lane] + lanes.turn - first_hops
        hand_on(lanes, lane, terrain, segments.starts, segments.stops[0])


@kernel
def _walk(terrain: Terrain, segments: _Segments, busy: int, scratch: np.ndarray) -> int:
    """A lane keeps its particle through all segments, while the sites around it are in the cache."""
    lanes = scratch[0]
    take_off(lanes, terrain, segments.starts, busy, segments.stops[0])
    while lanes.busy:
        arrive(lanes, terrain)
        for place in range(draw_stays(lanes, terrain) - 1, -1, -1):
            _end_segments(lanes, uint64(lanes.late[uint64(place)]), terrain, segments)
    return lanes.total_hops


def _lanes_for(count: int) -> int:
    """Share the particles evenly among turns, so that the last do not walk in a few lanes alone, which is slow."""
    shifts = max(1, math.ceil(count / WIDTH))
    return min(count, LANES * math.ceil(count / shifts / LANES))


def walk(
    terrain: Terrain, starts: np.ndarray, stops: np.ndarray, ends: np.ndarray, boxes: np.ndarray = NO_BOXES
) -> int:
    """Walk some particles through each segment j, until time stops[j]. Return the number of hops.

    Their new states go to ends[j], and their boxes to boxes[j]. A lone segment may end in `starts` itself.
    """
    return _walk(terrain, _Segments(starts, stops, ends, boxes), _lanes_for(len(starts)), aligned_zeros(1, FLIGHT))
