"""Halo rows: copies of the rows around a strip, which may belong to many ranks."""

import functools
from collections.abc import Iterator

import numpy as np

from aampi._parallel.messages import transfer
from aampi._parallel.strips import Strips


class Halo:
    """A plan to fill the rows more than `filled` and at most `depth` rows away from each strip.

    It applies to arrays that hold the strip between two margins of `margin` rows.
    """

    def __init__(self, strips: Strips, margin: int, depth: int, filled: int = 0) -> None:
        self._comm = strips.comm
        me, shift = strips.comm.rank, margin - strips.start
        self._receives = [
            (owner, slice(first + shift, first + shift + count))
            for owner, first, count in _runs(strips, me, filled, depth)
        ]
        self._sends = [
            (rank, slice(first % strips.length + shift, first % strips.length + shift + count))
            for rank in [me, *strips.neighbours(depth)]
            for owner, first, count in _runs(strips, rank, filled, depth)
            if owner == me
        ]

    def fill(self, padded: np.ndarray) -> None:
        sends = [(rank, padded[rows]) for rank, rows in self._sends]
        transfer(self._comm, sends, [(rank, padded[rows]) for rank, rows in self._receives])


def _runs(strips: Strips, rank: int, filled: int, depth: int) -> Iterator[tuple[int, int, int]]:
    """The rows that a rank wants, as (owner, first unwrapped row, count)."""
    start, stop = map(int, strips.bounds[rank : rank + 2])
    for row, end in ((start - depth, start - filled), (stop + filled, stop + depth)):
        while row < end:
            owner = int(strips.owners(np.array(row)))
            count = min(end - row, int(strips.bounds[owner + 1]) - row % strips.length)
            yield owner, row, count
            row += count


@functools.lru_cache(maxsize=1)
def halo_of(strips: Strips, depth: int) -> Halo:
    """The plan to fill whole margins of this depth. Every realization asks for the same one."""
    return Halo(strips, depth, depth)


def with_halo(strips: Strips, strip: np.ndarray, depth: int = 1) -> np.ndarray:
    """A copy of a strip with this many halo rows on each side."""
    padded = np.empty((strips.rows + 2 * depth, strips.width), strip.dtype)
    padded[depth:-depth] = strip
    halo_of(strips, depth).fill(padded)
    return padded
