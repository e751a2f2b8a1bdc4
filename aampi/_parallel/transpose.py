"""The all-to-all transpose of a matrix that is split by rows."""

import numpy as np

from aampi._parallel.messages import transfer
from aampi._parallel.mpi import Comm
from aampi._parallel.strips import split

_TILE = 32


def _copy_transposed(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(0, len(source), _TILE):  # a few rows at a time stay in the cache
        target[:, row : row + _TILE] = source[row : row + _TILE].T


def transpose(comm: Comm, strip: np.ndarray, total_rows: int) -> np.ndarray:
    """This rank's rows of the transposed matrix. Ranks pair off in turn, so only one block is ever in transit."""
    rows, columns = split(total_rows, comm.size), split(strip.shape[1], comm.size)
    result = np.empty((columns[comm.rank + 1] - columns[comm.rank], total_rows), strip.dtype)
    for distance in range(comm.size):
        target, source = (comm.rank + distance) % comm.size, (comm.rank - distance) % comm.size
        block = strip[:, columns[target] : columns[target + 1]]
        if distance:
            outgoing = np.ascontiguousarray(block)
            block = np.empty((rows[source + 1] - rows[source], len(result)), strip.dtype)
            transfer(comm, [(target, outgoing)], [(source, block)])
        _copy_transposed(block, result[:, rows[source] : rows[source + 1]])
    return result
