"""How groups that work at their own pace agree to meet, without waiting for each other in between."""

import enum
from typing import Any

import numpy as np

from aampi._parallel.messages import totals
from aampi._parallel.mpi import MPI, Comm


class Wish(enum.IntFlag):
    NONE = 0
    GO_ON = 1
    CHECKPOINT = 2
    STOP = 4


_UNDECIDED = -1


class Vote:
    """The leaders of the groups keep one nonblocking reduction in flight. Every rank sees the same outcomes in
    the same order, so all come to a meeting after the same one.
    """

    def __init__(self, comm: Comm, group: Comm) -> None:
        self._group, self._alone = group, group.size == comm.size
        self._leaders = comm.Split(0 if group.rank == 0 else MPI.UNDEFINED)
        self._ballot = np.zeros(1, np.int64)
        self._pending: Any = None

    def cast(self, wish: Wish) -> Wish | None:
        """Collective over a group. Return the union of all ranks' wishes, or None while the count is still on."""
        (outcome,) = totals(self._group, wish, op=MPI.BOR)
        if not self._alone:
            outcome = self._group.bcast(self._count(outcome) if self._group.rank == 0 else None)
        return None if outcome == _UNDECIDED else Wish(outcome)

    def _count(self, wish: int) -> int:
        if self._pending is None:
            self._ballot[0] = wish
            self._pending = self._leaders.Iallreduce(MPI.IN_PLACE, self._ballot, MPI.BOR)
        if not any(self._pending.Test() for _ in range(8)):  # each test moves the reduction on by only one stage
            return _UNDECIDED
        self._pending = None
        return int(self._ballot[0])

    def close(self) -> None:
        if self._leaders and self._pending is None:
            self._leaders.Free()
