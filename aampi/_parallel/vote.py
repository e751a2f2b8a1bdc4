"""How groups that work at their own pace agree to meet, without waiting for each other in between."""

import enum
from typing import Any, Self

import numpy as np

from aampi._parallel.messages import totals
from aampi._parallel.mpi import MPI, Comm, completes


class Wish(enum.IntFlag):
    NONE = 0
    GO_ON = 1
    CHECKPOINT = 2
    STOP = 4


_UNDECIDED = -1
_VOTING = 8  # set in every ballot but those of a leader that is leaving
_PATIENCE = 2.0  # seconds


class Vote:
    """The leaders of the groups keep one nonblocking reduction in flight. Every rank sees the same outcomes in
    the same order, so all come to a meeting after the same one. Use it in a `with` block.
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

    def _post(self, ballot: int) -> None:
        self._ballot[0] = ballot
        self._pending = self._leaders.Iallreduce(MPI.IN_PLACE, self._ballot, MPI.BOR)

    def _count(self, wish: int) -> int:
        if self._pending is None:
            self._post(wish | _VOTING)
        if not any(self._pending.Test() for _ in range(8)):  # each test moves the reduction on by only one stage
            return _UNDECIDED
        self._pending = None
        return int(self._ballot[0]) & ~_VOTING

    def _all_leave(self) -> bool:
        """After an error, some leaders are a round ahead. They all go on until a round in which none still votes."""
        while True:
            if self._pending is None:
                self._post(0)
            if not completes(self._pending, _PATIENCE):
                return False
            self._pending = None
            if not self._ballot[0]:
                return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        """If some leader does not leave, then the error was not shared, and the job is about to abort."""
        if self._leaders and (error is None or self._alone or self._all_leave()):
            self._leaders.Free()
