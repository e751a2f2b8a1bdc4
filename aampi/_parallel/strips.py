"""Which rank owns which rows. A row is all the sites with one place on the first axis."""

import math
from collections.abc import Iterator

import numpy as np

from aampi._parallel.mpi import Comm

_SITES_AT_ONCE = 2**16


def split(count: int, parts: int) -> np.ndarray:
    """The bounds of nearly equal parts. The first ones get the extra items, as in mpi4py-fft."""
    index = np.arange(parts + 1)
    return index * (count // parts) + np.minimum(index, count % parts)


class Strips:
    """A lattice, split into strips of rows over the ranks of a communicator. Solvers hold each row flat."""

    def __init__(self, comm: Comm, shape: int | tuple[int, ...], together: int = 1) -> None:
        """A number stands for a square. Rows are dealt out in blocks of `together`."""
        self.comm, self.shape = comm, (shape, shape) if isinstance(shape, int) else shape
        self.length, self.width, self.sites = self.shape[0], math.prod(self.shape[1:]), math.prod(self.shape)
        self.bounds = np.minimum(together * split(math.ceil(self.length / together), comm.size), self.length)
        self.start, self.stop = map(int, self.bounds[comm.rank : comm.rank + 2])
        self.rows = self.stop - self.start

    def of_rank(self, rank: int) -> slice:
        return slice(*self.bounds[rank : rank + 2].tolist())

    def owners(self, rows: np.ndarray) -> np.ndarray:
        return self.bounds.searchsorted(rows % self.length, side="right") - 1

    def neighbours(self, reach: int) -> list[int]:
        """The other ranks with a row at most `reach` rows away."""
        if self.comm.size == 1:
            return []
        gaps = np.minimum((self.bounds[:-1] - self.stop) % self.length, (self.start - self.bounds[1:]) % self.length)
        return [rank for rank in np.flatnonzero(gaps < reach).tolist() if rank != self.comm.rank]

    def batches(self) -> Iterator[tuple[int, slice]]:
        """The strip a few rows at a time: the first of them in the lattice, and their slice of the strip."""
        rows = max(1, _SITES_AT_ONCE // self.width)
        return ((self.start + row, slice(row, min(row + rows, self.rows))) for row in range(0, self.rows, rows))

    def mean(self, row_sums: np.ndarray) -> float:
        """The lattice mean, from a sum for each row. It is exactly rounded, so the strips leave no trace in it."""
        if self.comm.size == 1:
            return math.fsum(row_sums / self.sites)
        parts = self.comm.gather((row_sums / self.sites).astype(float).tobytes())  # Arrays are slow to pickle.
        return self.comm.bcast(math.fsum(np.frombuffer(b"".join(parts))) if parts else None)
