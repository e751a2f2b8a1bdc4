"""A binary heap of alarms. Entry 0 is not used."""

from typing import Any

import numpy as np
from numpy import uint64

from aampi._kernels.jit import helper, inline
from aampi._kernels.simd import rarely

ALARM = np.dtype([("time", "f8"), ("lag", "f8"), ("word", "u8"), ("site", "u4"), ("level", "u4")])
_ONE = uint64(1)


@inline
def is_before(time: float, lag: float, alarm: Any) -> bool:
    if rarely(time == alarm.time):
        return lag < alarm.lag
    return time < alarm.time


@inline
def room_for(heap: np.ndarray, place: uint64, time: float, lag: float) -> Any:
    """Let a gap rise from a place to where this moment belongs, and give that entry."""
    while place > _ONE and is_before(time, lag, heap[place >> _ONE]):
        heap[place] = heap[place >> _ONE]
        place >>= _ONE
    return heap[place]


@helper
def drop_first(heap: np.ndarray, last: uint64) -> None:
    """The gap sinks to a leaf, which takes no branch that depends on the times, and the last entry rises from there."""
    place, child = _ONE, uint64(2)
    while child < last:
        child += uint64(is_before(heap[child + _ONE].time, heap[child + _ONE].lag, heap[child]))
        heap[place] = heap[child]
        place, child = child, child + child
    moved = heap[last]
    entry = room_for(heap, place, moved.time, moved.lag)
    entry.time, entry.lag, entry.word, entry.site, entry.level = (
        moved.time,
        moved.lag,
        moved.word,
        moved.site,
        moved.level,
    )
