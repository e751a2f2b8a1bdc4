"""One window of time on all ranks: overlap, then verify.

Each tile runs alone, with a halo of its neighbours' particles, and sums up the hops that cross its two borders. If
every pair of neighbours agrees on those, the tiles' own rows together are the exact history, by induction on time.
Where two do not, both run again with a deeper halo.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aampi._events.blocks import between, ghosts
from aampi._events.pacing import most_work
from aampi._events.records import OCCUPANT, RUNNING
from aampi._events.tile import Outcome, TileRunner
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips

DISAGREES = -1  # This status is of a window whose tiles differ even with the deepest halo.


class Verdict(NamedTuple):
    """It is the same on every rank, but for the outcomes."""

    status: int
    reached: float
    work: int  # of the busiest rank
    was_redone: bool
    outcomes: list[Outcome]


class Windows:
    def __init__(self, strips: Strips, runner: TileRunner, deepest: int, memory: float) -> None:
        """`memory` is the bytes that there are for particles and work space."""
        self._strips, self._runner, self._deepest, self._memory = strips, runner, deepest, memory

    def _run_tile(
        self, own: range, depth: int, blocks: Sequence[np.ndarray], window: Sequence[float], made: int
    ) -> Outcome:
        length = self._strips.length
        is_whole = not self._deepest or len(own) == length
        rows = range(length) if is_whole else range(own.start - depth, own.stop + depth)
        pieces, held = between(blocks, rows, length), sum(map(len, blocks)) + made
        limit = most_work(sum(len(piece) for _, piece in pieces))
        return self._runner.run(own, rows, pieces, window, limit, self._memory - held * OCCUPANT.itemsize)

    def _disputed(self, outcomes: list[Outcome]) -> list[int]:
        """The tiles that differ from a neighbour."""
        if not self._deepest:
            return []
        comm, (lower, upper) = self._strips.comm, zip(*(outcome.crossings for outcome in outcomes), strict=True)
        below, above = (comm.rank - 1) % comm.size, (comm.rank + 1) % comm.size
        from_below, from_above = (
            comm.sendrecv(upper[-1], above, source=below),
            comm.sendrecv(lower[0], below, source=above),
        )
        seen = zip((from_below, *upper), (*lower[1:], from_above), strict=False)
        return [index for index, theirs in enumerate(seen) if theirs != (lower[index], upper[index])]

    def _worst(self, *values: float) -> list[float]:
        array = np.array(values, float)
        self._strips.comm.Allreduce(MPI.IN_PLACE, array, MPI.MAX)
        return array.tolist()

    def run(self, blocks: list[np.ndarray], tiles: list[range], depth: int, window: Sequence[float]) -> Verdict:
        outcomes: dict[int, Outcome] = {}
        pending, was_redone = list(range(len(tiles))), False
        while True:
            around = blocks + ghosts(self._strips, blocks, depth if self._deepest else self._strips.length)
            status, reached = RUNNING, window[-1]
            for index in pending:
                outcomes.pop(index, None)
                made = sum(len(outcome.occupants) for outcome in outcomes.values())
                outcomes[index] = self._run_tile(tiles[index], depth, around, window, made)
                if outcomes[index].status != RUNNING:
                    status, reached = outcomes[index][:2]
                    break
            worst, earliest, work = self._worst(status, -reached, sum(outcome.work for outcome in outcomes.values()))
            if worst != RUNNING:
                return Verdict(int(worst), -earliest, int(work), was_redone, [])
            in_order = [outcomes[index] for index in range(len(tiles))]
            pending = self._disputed(in_order)
            if not self._worst(len(pending))[0]:
                return Verdict(RUNNING, window[-1], int(work), was_redone, in_order)
            if depth >= self._deepest:
                return Verdict(DISAGREES, window[-1], int(work), True, [])
            depth, was_redone = min(self._deepest, depth + depth // 2 + 1), True
