"""The all-to-all transpose of a matrix that is split by rows."""

import numpy as np

from aampi._parallel.messages import transfer
from aampi._parallel.mpi import Comm
from aampi._parallel.strips import split

_TILE = 32


def _copy_transposed(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(0, len(source), _TILE):  # a few rows at a time stay in the cache
        target[:, row : row + _TILE] = source[row : row + _TILE].T


class Transposer:
    """Transposes matrices of one shape. Its arrays are kept, since fresh memory costs more than the copying."""

    def __init__(self, comm: Comm, shape: tuple[int, int], dtype: np.dtype) -> None:
        self._comm, self._rows, self._columns = comm, split(shape[0], comm.size), split(shape[1], comm.size)
        self._result = np.empty((self._columns[comm.rank + 1] - self._columns[comm.rank], shape[0]), dtype)
        self._in_transit = np.empty((2, self._rows[1] * self._columns[1] * (comm.size > 1)), dtype)

    def _swap(self, block: np.ndarray, target: int, source: int) -> np.ndarray:
        shape = self._rows[source + 1] - self._rows[source], len(self._result)
        outgoing = np.ndarray(block.shape, block.dtype, self._in_transit[0])
        incoming = np.ndarray(shape, block.dtype, self._in_transit[1])
        outgoing[:] = block
        transfer(self._comm, [(target, outgoing)], [(source, incoming)])
        return incoming

    def __call__(self, strip: np.ndarray) -> np.ndarray:
        """Good until the next call. Ranks pair off in turn, so only one block is ever in transit."""
        comm, rows, columns = self._comm, self._rows, self._columns
        for distance in range(comm.size):
            target, source = (comm.rank + distance) % comm.size, (comm.rank - distance) % comm.size
            block = strip[:, columns[target] : columns[target + 1]]
            block = self._swap(block, target, source) if distance else block
            _copy_transposed(block, self._result[:, rows[source] : rows[source + 1]])
        return self._result


def transpose(comm: Comm, strip: np.ndarray, total_rows: int) -> np.ndarray:
    """This rank's rows of the transposed matrix."""
    return Transposer(comm, (total_rows, strip.shape[1]), strip.dtype)(strip)
