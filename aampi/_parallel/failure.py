"""A failure on any rank is reported once and ends all ranks."""

import contextlib
import sys
import time
from collections.abc import Iterator

from aampi._errors import describe, exit_status
from aampi._parallel.mpi import MPI, Comm, completes

_PATIENCE = 1.5  # seconds


def _report_and_abort(alarm: Comm, error: BaseException) -> None:
    """The lowest failing rank speaks: each one tells all those above it to keep quiet."""
    for rank in range(alarm.rank + 1, alarm.size):
        alarm.Isend(b"", rank)
    if completes(alarm.Irecv(bytearray(), MPI.ANY_SOURCE), _PATIENCE):
        time.sleep(10 * _PATIENCE)  # the abort normally arrives long before this ends
    print(describe(error), file=sys.stderr, flush=True)
    time.sleep(0.2)  # lets the launcher forward the message
    alarm.Abort(exit_status(error))


@contextlib.contextmanager
def all_or_none(comm: Comm) -> Iterator[None]:
    """An exception passes only if every rank has one. Otherwise the rest would wait forever, so the job aborts."""
    alarm = comm.Dup()
    try:
        yield
    except BaseException as error:
        if not completes(alarm.Ibarrier(), _PATIENCE):
            _report_and_abort(alarm, error)
        raise
    finally:
        alarm.Free()
