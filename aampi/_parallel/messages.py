"""Arrays between pairs of ranks, in pieces that stay far below MPI's 2 GB limit."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from aampi._parallel.mpi import MPI, Comm

LARGEST_TRANSFER = 2**28  # bytes


def _bytes_of(array: np.ndarray) -> np.ndarray:
    """The array's memory as bytes. For records, this is much faster than a view."""
    assert array.flags.c_contiguous
    return np.ndarray(array.nbytes, np.uint8, array)


def _like(model: np.ndarray, raw: np.ndarray) -> np.ndarray:
    length = len(raw) // (model.itemsize * math.prod(model.shape[1:]))
    return np.ndarray((length, *model.shape[1:]), model.dtype, raw)


def joined(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Like np.concatenate, which is slow for records, for contiguous arrays of one type."""
    return _like(arrays[0], np.concatenate([_bytes_of(array) for array in arrays]))


def _pieces(array: np.ndarray) -> list[np.ndarray]:
    """The last piece is never full, which marks the end."""
    raw = _bytes_of(array)
    return [raw[start : start + LARGEST_TRANSFER] for start in range(0, len(raw) + 1, LARGEST_TRANSFER)]


def transfer(comm: Comm, sends: Iterable[tuple[int, np.ndarray]], receives: Iterable[tuple[int, np.ndarray]]) -> None:
    """Send arrays and fill others of known size. Each entry is (rank, array); a pair's arrays match in order."""
    requests = [comm.Irecv(piece, rank) for rank, array in receives for piece in _pieces(array)]
    requests += [comm.Isend(piece, rank) for rank, array in sends for piece in _pieces(array)]
    MPI.Request.Waitall(requests)


def _receive(comm: Comm, rank: int) -> np.ndarray:
    pieces: list[np.ndarray] = []
    status = MPI.Status()
    while not pieces or len(pieces[-1]) == LARGEST_TRANSFER:
        comm.Probe(rank, status=status)
        pieces.append(np.empty(status.Get_count(), np.uint8))
        comm.Recv(pieces[-1], rank)
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def exchange(comm: Comm, outgoing: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
    """Swap arrays of any length with some ranks, each of which must name this one in turn."""
    outgoing = {rank: np.ascontiguousarray(array) for rank, array in outgoing.items()}
    requests = [comm.Isend(piece, rank) for rank, array in outgoing.items() for piece in _pieces(array)]
    incoming = {rank: _like(array, _receive(comm, rank)) for rank, array in outgoing.items()}
    MPI.Request.Waitall(requests)
    return incoming


def totals(comm: Comm, *counts: int | np.integer, op: object = MPI.SUM) -> list[int]:
    """Reduce a few integers over all ranks, in one round."""
    values = np.array(counts, np.int64)
    comm.Allreduce(MPI.IN_PLACE, values, op)
    return values.tolist()
