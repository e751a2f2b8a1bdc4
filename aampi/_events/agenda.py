"""A binary heap of the events that a slice could not foresee: alarms, and the hops of particles that are made in it.

Entry 0 is not used. Nothing is ever taken back: an entry whose node has moved on is passed over when it comes up.
"""

from typing import Any

import numpy as np
from numpy import uint32, uint64

from aampi._events.records import NEEDS_ROOM
from aampi._kernels.jit import helper, inline


@inline
def comes_before(event: Any, time: float, lag: float, stream: uint64) -> bool:
    if event.time != time:
        return event.time < time
    return event.lag < lag if event.lag != lag else event.stream < stream


@inline
def clear(agenda: np.ndarray, book: Any) -> None:
    book.events, agenda[1].time = 0, np.inf


@helper
def add(agenda: np.ndarray, book: Any, time: float, lag: float, node: Any, index: uint32) -> None:
    if book.events + 2 >= len(agenda):
        book.status = NEEDS_ROOM
        return
    book.events += 1
    place = book.events
    while place > 1 and not comes_before(agenda[place >> 1], time, lag, node.stream):
        agenda[place] = agenda[place >> 1]
        place >>= 1
    entry = agenda[place]
    entry.time, entry.lag, entry.stream, entry.node, entry.site = time, lag, node.stream, index, node.site


@helper
def drop_first(agenda: np.ndarray, book: Any) -> None:
    """The gap sinks to a leaf, which takes no branch that depends on the times, and the last entry rises from there."""
    count = uint64(book.events - 1)
    last, place, child = agenda[book.events], uint64(1), uint64(2)
    while child < count:
        left, right = agenda[child], agenda[child + uint64(1)]
        if left.time == right.time:
            child += uint64(comes_before(right, left.time, left.lag, left.stream))
        else:
            child += uint64(right.time < left.time)
        agenda[place] = agenda[child]
        place, child = child, child + child
    if child == count:
        agenda[place] = agenda[child]
        place = child
    while place > 1 and comes_before(last, *_key(agenda[place >> uint64(1)])):
        agenda[place] = agenda[place >> uint64(1)]
        place >>= uint64(1)
    agenda[place] = last
    book.events, last.time = count, np.inf


@inline
def _key(event: Any) -> tuple[float, float, uint64]:
    return event.time, event.lag, event.stream
