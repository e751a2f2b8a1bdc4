"""Which rank owns which rows."""

import math
from collections.abc import Iterator

import numpy as np

from aampi._parallel.mpi import Comm

_SITES_AT_ONCE = 2**16


def split(count: int, parts: int) -> np.ndarray:
    """The bounds of nearly equal parts. The first ones get the extra items, as in mpi4py-fft."""
    index = np.arange(parts + 1)
    return index * (count // parts) + np.minimum(index, count % parts)


def most_ranks(size: int) -> int:
    """Each rank needs a column of the potential's half spectrum."""
    return size // 2 + 1


class Strips:
    """A periodic square lattice, split into strips of rows over the ranks of a communicator."""

    def __init__(self, comm: Comm, size: int) -> None:
        self.comm, self.size = comm, size
        self.bounds = split(size, comm.size)
        self.start, self.stop = map(int, self.bounds[comm.rank : comm.rank + 2])
        self.rows = self.stop - self.start

    def owners(self, rows: np.ndarray) -> np.ndarray:
        return self.bounds.searchsorted(rows % self.size, side="right") - 1

    def neighbours(self, reach: int) -> list[int]:
        """The other ranks with a row at most `reach` rows away."""
        near = np.concatenate([np.arange(self.start - reach, self.start), np.arange(self.stop, self.stop + reach)])
        return sorted(set(self.owners(near).tolist()) - {self.comm.rank})

    def batches(self) -> Iterator[tuple[int, slice]]:
        """The strip a few rows at a time: the first of them in the lattice, and their slice of the strip."""
        rows = max(1, _SITES_AT_ONCE // self.size)
        return ((self.start + row, slice(row, min(row + rows, self.rows))) for row in range(0, self.rows, rows))

    def mean(self, row_sums: np.ndarray) -> float:
        """The lattice mean, from a sum for each row. It is exactly rounded, so the strips leave no trace in it."""
        parts = self.comm.gather(row_sums / self.size**2)
        return self.comm.bcast(math.fsum(np.concatenate(parts)) if parts else None)
