"""Free paths, written out stay by stay."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from aampi._kernels.jit import inline, kernel
from aampi._particles.records import SPECIES_SHIFT
from aampi._paths.bins import Bins, reserve
from aampi._paths.lanes import HIGH, LOW, ORIGIN, Terrain, arrive, draw_stays, hand_on, save, take_off
from aampi._paths.stay import SITE_WORDS, WIDTH, Y


class Course(NamedTuple):
    """Particles go from `starts` until a time. Their new states go to `ends`, unless that is empty."""

    starts: np.ndarray
    until: float
    ends: np.ndarray
    is_instant: bool  # whether pairs react as they meet


@inline
def _write_stays(lanes: Any, is_instant: bool, pool: np.ndarray) -> None:
    for lane in range(uint64(lanes.busy)):
        stay, identity = pool[lanes.slot[lane]], uint64(lanes.id[lane])
        stay.label = lanes.stays.site[lane] // uint64(SITE_WORDS) * uint64(2) | identity >> uint64(SPECIES_SHIFT)
        stay.particle = lanes.index[lane]
        stay.arrival, stay.departure = lanes.arrival[lane], lanes.departure[lane]
        stay.tag = identity if is_instant else lanes.stays.word[lane]


@inline
def _end_path(lanes: Any, lane: uint64, terrain: Terrain, course: Course) -> None:
    index = uint64(lanes.index[lane])
    first_row = course.starts[index].y - lanes.axes[Y, ORIGIN, lane]
    lanes.reach = max(lanes.reach, lanes.axes[Y, HIGH, lane] - first_row, first_row - lanes.axes[Y, LOW, lane])
    if len(course.ends):
        save(lanes, lane, course.ends[index])
    hand_on(lanes, lane, terrain, course.starts, course.until)


@kernel
def trace(terrain: Terrain, course: Course, bins: Bins, scratch: np.ndarray) -> bool:
    """Walk the particles that have not yet started, and file their stays.

    If pages run out, return False; the same call goes on. scratch["reach"] keeps the most rows that any has strayed.
    """
    lanes = scratch[0]
    if not lanes.busy:
        take_off(lanes, terrain, course.starts, min(WIDTH, len(course.starts) - lanes.started), course.until)
    while lanes.busy and bins.free[0] >= WIDTH:
        arrive(lanes, terrain)
        for lane in range(uint64(lanes.busy)):  # Their places in the pool are fetched while the stays are drawn.
            lanes.slot[lane] = reserve(bins, lanes.stays.site[lane] // uint64(SITE_WORDS))
        late = draw_stays(lanes, terrain)
        _write_stays(lanes, course.is_instant, bins.pool)
        lanes.total_hops += lanes.busy - late
        for place in range(late - 1, -1, -1):
            _end_path(lanes, uint64(lanes.late[uint64(place)]), terrain, course)
    return not lanes.busy
