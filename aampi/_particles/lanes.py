"""What the kernels that move particles share. They keep many particles in flight, one to a lane, and refill a lane
when it is done, so that table look-ups overlap instead of waiting for each other.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32, uint32, uint64

from aampi._kernels.access import gather_quads
from aampi._kernels.jit import inline
from aampi._kernels.philox import halves, philox
from aampi._kernels.simd import Vector, convert, minimum, splat, view, where
from aampi._particles.records import SITE

WIDTH = 56  # so that one signed word holds a bit for each lane
SITE_WORDS = SITE.itemsize // 8


@inline
def counts_to_starts(counts: np.ndarray) -> None:
    total = 0
    for index in range(len(counts)):
        counts[index], total = total, total + counts[index]


@inline
def wrap(coordinate: int, size: int) -> int:
    return coordinate if 0 <= coordinate < size else coordinate % size


class Frame(NamedTuple):
    """Where a table's rows lie in the lattice."""

    first_row: int
    length: int  # of the lattice


@inline
def place_in(table: np.ndarray, frame: Frame, particle: Any) -> tuple[int, int]:
    """A particle's column and row in a table."""
    return wrap(particle.x, table.shape[1]), wrap(particle.y - frame.first_row, frame.length)


@inline
def wrap_step(coordinate: Vector, size: int) -> Vector:
    """`wrap` for coordinates at most one site outside."""
    return where(coordinate < 0, size - 1, where(coordinate == size, 0, coordinate))


@inline
def site_offsets(table: np.ndarray, column: Vector, row: Vector) -> Vector:
    """Where the sites lie in the table, in 8-byte words."""
    row_length = uint32(SITE_WORDS * table.shape[1])
    return convert(view(row, uint32), uint64) * row_length + convert(view(column * SITE_WORDS, uint32), uint64)


@inline
def stay_bits(key: uint64, identity: Vector, hops: Vector) -> tuple[Vector, Vector]:
    """The random bits for the direction and the wait of one stay. Block n of a stream serves stays 2n and 2n + 1."""
    even, odd = philox(key, identity, hops >> 1)
    return halves(where(hops & 1 == 0, even, odd))


@inline
def look_up(table: np.ndarray, offsets: np.ndarray, lane: int, choice: Vector, wait: Vector) -> tuple[Vector, ...]:
    """Turn the draws into the length of each stay, and the step in x and y that ends it."""
    right, left, up, mean_wait = gather_quads(table, offsets, lane)
    choice = minimum(choice, 2**32 - 2)  # so that a direction with no chance is never taken
    forward, back = splat(int32(1)), splat(int32(-1))
    dx = where(choice >= left, 0, where(choice >= right, back, forward))
    dy = where(choice >= left, where(choice >= up, back, forward), 0)
    return minimum(wait * view(mean_wait, float32), np.inf), dx, dy  # where 0 * inf is inf
