"""The time of each ion's next event, in a knock-out tournament. Ties go to the lower index."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from aampi._kernels.jit import inline

FINAL = 1  # the node that holds the next event of all. Node n is played between 2n and 2n + 1.


class Queue(NamedTuple):
    times: np.ndarray
    ions: np.ndarray


def all_due(count: int) -> Queue:
    """A queue in which every ion has an event at time zero."""
    rounds = [np.arange(0, 1 << count.bit_length(), 1 << level) for level in range(count.bit_length(), -1, -1)]
    ions = np.concatenate([[0], *rounds]).astype(np.uint32)
    return Queue(np.where(ions < count, 0.0, np.inf), ions)


@inline
def reschedule(queue: Queue, ion: int, time: float) -> None:
    """Times are compared by their bits, and winners picked by a mask: branches here could not be predicted."""
    times, ions, node = queue.times.view(np.int64), queue.ions, len(queue.ions) // 2 + ion
    queue.times[uint64(node)] = time
    best, winner = times[uint64(node)], np.int64(ion)
    while node > FINAL:
        rival = uint64(node ^ 1)
        loses = (times[rival] - (node & 1) - best) >> 63
        best, winner = best ^ (best ^ times[rival]) & loses, winner ^ (winner ^ ions[rival]) & loses
        node >>= 1
        times[uint64(node)], ions[uint64(node)] = best, winner
