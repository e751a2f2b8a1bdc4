"""The particles that a rank holds, as blocks of records. Each block is in order of row.

Those on one site are in one block, in order of arrival. That order is part of the state, so nothing here upsets it.
"""

import bisect
import itertools
from collections.abc import Iterable, Sequence

import numpy as np
from numpy import uint64

from aampi._events.records import OCCUPANT
from aampi._kernels.jit import kernel
from aampi._kernels.philox import GOLDEN, mixed
from aampi._parallel.messages import exchange, joined
from aampi._parallel.strips import Strips

NOBODY = np.empty(0, OCCUPANT)


@kernel
def _place(counts: np.ndarray, first_row: int, occupants: np.ndarray) -> None:
    placed, (kinds, rows, width) = 0, counts.shape
    for row in range(rows):
        for column in range(width):
            for species in range(kinds):
                seed = mixed(mixed(uint64((first_row + row) * width + column)) + uint64(species))
                for _ in range(counts[species, row, column]):
                    seed += GOLDEN
                    occupant, placed = occupants[placed], placed + 1
                    occupant.stream, occupant.departure, occupant.species = seed, np.nan, species
                    occupant.row, occupant.column = first_row + row, column


def placed(first_row: int, counts: Sequence[np.ndarray]) -> np.ndarray:
    """The particles that start on some rows, from the counts of each species."""
    stacked = np.array(counts, np.int32)
    occupants = np.zeros(stacked.sum(dtype=np.int64), OCCUPANT)
    _place(stacked, first_row, occupants)
    return occupants


@kernel
def _await_birth(born: np.ndarray, species: int, occupants: np.ndarray) -> None:
    for index, birth in enumerate(born):
        occupant = occupants[index]
        occupant.stream = mixed(mixed(uint64(birth.id)) + uint64(species))
        occupant.departure, occupant.alarm, occupant.species = np.inf, birth.arrival, species
        occupant.bound = np.float64(1).view(uint64) >> uint64(32)
        occupant.row, occupant.column = birth.y, birth.x


def unborn(born: np.ndarray, species: int) -> np.ndarray:
    """Turn a source's births into particles of its own species, whose alarms ring at those times."""
    occupants = np.empty(len(born), OCCUPANT)
    _await_birth(born, species, occupants)
    return occupants


def by_row(blocks: Iterable[np.ndarray]) -> np.ndarray:
    """Make one block of several, which need not be in order."""
    occupants = joined([NOBODY, *blocks])
    return occupants.take(np.argsort(occupants["row"], kind="stable"))


def _within(block: np.ndarray, start: int, stop: int) -> np.ndarray:
    rows = block["row"]  # numpy's own search would copy this.
    if not len(rows) or rows[0] >= stop or rows[-1] < start:
        return NOBODY
    return block[bisect.bisect_left(rows, start) : bisect.bisect_left(rows, stop)]


def between(blocks: Sequence[np.ndarray], rows: range, length: int) -> list[tuple[int, np.ndarray]]:
    """The particles in some rows, which may wrap around. Each piece comes after what to add to its own rows."""
    shifts = range(rows.start // length * length, rows.stop, length)
    pieces = ((shift, _within(block, rows.start - shift, rows.stop - shift)) for shift in shifts for block in blocks)
    return [(shift, piece) for shift, piece in pieces if len(piece)]


def ghosts(strips: Strips, blocks: Sequence[np.ndarray], depth: int) -> list[np.ndarray]:
    """Copies of the other ranks' particles within this many rows of the strip. It is collective."""
    outgoing = {}
    for rank in strips.neighbours(depth):
        start, stop = strips.bounds[rank] - depth, strips.bounds[rank + 1] + depth
        pieces = between(blocks, range(start, min(stop, start + strips.length)), strips.length)
        outgoing[rank] = by_row(piece for _, piece in pieces)
    return list(exchange(strips.comm, outgoing).values())


def restored(strips: Strips, share: np.ndarray) -> list[np.ndarray]:
    """Send any share of a stored state to its owners. A site may straddle two shares, which stay in order."""
    if strips.comm.size == 1:
        return [share]
    pieces = [_within(share, start, stop) for start, stop in itertools.pairwise(strips.bounds)]
    arriving = strips.comm.alltoall(list(map(len, pieces)))
    outgoing = {rank: piece for rank, piece in enumerate(pieces) if len(piece) or arriving[rank]}
    return list(exchange(strips.comm, outgoing).values())


def quantile_rows(blocks: Sequence[np.ndarray], parts: int) -> list[int]:
    """The rows that cut the particles into about equal parts. The blocks must be in order too."""
    ends = np.cumsum([len(block) for block in blocks])
    places = ends[-1] * np.arange(1, parts) // parts
    holders = ends.searchsorted(places, side="right")
    return [int(blocks[holder]["row"][place - ends[holder]]) for place, holder in zip(places, holders, strict=True)]
