"""Random numbers by the array, each a function of its place alone."""

import math

import numpy as np
from numpy import uint64

from aampi._kernels.access import store
from aampi._kernels.jit import inline, kernel
from aampi._kernels.philox import consecutive_blocks, philox
from aampi._kernels.simd import LANES

_LARGEST_PART = 64.0  # of a Poisson mean, so that exp(-part) is far from underflow


@kernel
def _fill_words(key: uint64, first_stream: int, words: np.ndarray) -> None:
    for stream in range(len(words)):
        for start in range(0, words.shape[1], 2 * LANES):
            first, second = consecutive_blocks(key, first_stream + stream, start // 2)
            store(words, (stream, start), first)
            store(words, (stream, start + LANES), second)


def uniforms(key: uint64, first_stream: int, shape: tuple[int, int]) -> np.ndarray:
    """The first numbers of some streams, such as one for each row of the lattice. They lie strictly inside (0, 1)."""
    streams, count = shape
    words = np.empty((streams, count + -count % (2 * LANES)), uint64)
    _fill_words(key, first_stream, words)
    return ((words[:, :count] >> uint64(12)).view(np.int64) + 0.5) * 2.0**-52


@inline
def _poisson(key: uint64, first: int, second: int, mean: float) -> int:
    """Draw a Poisson count by inversion. A large mean is split into parts."""
    count = 0
    for part in range(math.ceil(mean / _LARGEST_PART)):
        share = min(_LARGEST_PART, mean - part * _LARGEST_PART)
        left = np.int64(philox(key, uint64(first), uint64(second + (part << 32)))[0] >> uint64(11)) * 2.0**-53
        term, more = math.exp(-share), 0
        while 0 < term <= left:
            left, more = left - term, more + 1
            term *= share / more
        count += more
    return count


@kernel
def _fill_poisson(key: uint64, first_row: int, first_column: int, means: np.ndarray, counts: np.ndarray) -> None:
    for row, column in np.ndindex(means.shape):
        counts[row, column] = _poisson(key, first_row + row, first_column + column, means[row, column])


def poisson_counts(key: uint64, corner: tuple[int, int], means: np.ndarray) -> np.ndarray:
    """Draw the counts for a block of a table, whose first row and column are at `corner`."""
    counts = np.empty(means.shape, np.int32)
    _fill_poisson(key, *corner, np.ascontiguousarray(means, float), counts)
    return counts
