"""A binary heap of the events that a slice could not foresee: alarms, and the hops of particles that are made in it.

Entry 0 is not used. Nothing is ever taken back: an entry whose node has moved on is passed over when it comes up.
"""

from typing import Any

import numpy as np
from numpy import uint32, uint64

from aampi._events.records import NEEDS_ROOM
from aampi._kernels.access import prefetch
from aampi._kernels.jit import helper, inline


@inline
def comes_before(event: Any, time: float, lag: float, stream: uint64) -> bool:
    if event.time != time:
        return event.time < time
    return event.lag < lag if event.lag != lag else event.stream < stream


@inline
def clear(queue: np.ndarray, counters: Any) -> None:
    counters.events, queue[1].time = 0, np.inf


@helper
def add(queue: np.ndarray, counters: Any, time: float, lag: float, node: Any, index: uint32) -> None:
    if counters.events + 2 >= len(queue):
        counters.status = NEEDS_ROOM
        return
    counters.events += 1
    place = counters.events
    while place > 1 and not comes_before(queue[place >> 1], time, lag, node.stream):
        queue[place] = queue[place >> 1]
        place >>= 1
    entry = queue[place]
    entry.time, entry.lag, entry.stream, entry.node, entry.site = time, lag, node.stream, index, node.site


@helper
def drop_first(queue: np.ndarray, counters: Any) -> None:
    """The gap sinks to a leaf, which takes no branch that depends on the times, and the last entry rises from there."""
    count = uint64(counters.events - 1)
    last, place, child = queue[counters.events], uint64(1), uint64(2)
    while child < count:
        left, right = queue[child], queue[child + uint64(1)]
        for line in range(4):  # These hold the entries two levels further down.
            prefetch(queue, 4 * np.int64(child) + 2 * line)
        if left.time == right.time:
            child += uint64(comes_before(right, left.time, left.lag, left.stream))
        else:
            child += uint64(right.time < left.time)
        queue[place] = queue[child]
        place, child = child, child + child
    if child == count:
        queue[place] = queue[child]
        place = child
    while place > 1 and comes_before(last, *_key(queue[place >> uint64(1)])):
        queue[place] = queue[place >> uint64(1)]
        place >>= uint64(1)
    queue[place] = last
    counters.events, last.time = count, np.inf


@helper
def pass_lag(queue: np.ndarray, counters: Any, time: float, lag: float) -> None:
    """Take a lag that has passed off those of the other alarms at this time, so that a far shorter one still shows.

    They are at the top of the heap, which is walked depth first.
    """
    place = 1
    while place:
        if place <= counters.events and queue[place].time == time:
            queue[place].lag -= lag
            place *= 2
        else:
            while place & 1:
                place >>= 1
            place += place > 0


@inline
def _key(event: Any) -> tuple[float, float, uint64]:
    return event.time, event.lag, event.stream
