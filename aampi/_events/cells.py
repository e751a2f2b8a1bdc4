"""The ions sorted into square cells, row by row, so that those near a site stand in a few runs."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from aampi._kernels.jit import inline
from aampi._particles.records import SPECIES_SHIFT

# The place is wrapped, and `ion` indexes the particles. One that has reacted stays, with no charge.
ENTRY = np.dtype([("place", "i4", 2), ("charge", "i4"), ("ion", "i4")])
X, Y = range(2)


class Cells(NamedTuple):
    entries: np.ndarray
    entry_of: np.ndarray  # each ion
    starts: np.ndarray  # of each cell's entries
    size: int  # of the lattice
    shift: int  # a cell's side is 2^shift, but the last in a row or column may be cut short
    across: int  # cells in a row


def sort_into_cells(particles: np.ndarray, size: int, side: int) -> Cells:
    shift, across = side.bit_length() - 1, -(-size // side)
    x, y = particles["x"] % size, particles["y"] % size
    cell = (y >> shift).astype(np.int64) * across + (x >> shift)
    order, entries = np.argsort(cell, kind="stable"), np.empty(len(particles), ENTRY)
    entries["place"][:, X], entries["place"][:, Y], entries["ion"] = x[order], y[order], order
    entries["charge"] = np.where(particles["id"][order] >> SPECIES_SHIFT, -1, 1)
    entry_of = np.empty(len(particles), np.uint32)
    entry_of[order] = np.arange(len(particles))
    starts = np.append(0, np.bincount(cell, minlength=across**2)).cumsum()
    return Cells(entries, entry_of, starts, size, shift, across)


@inline
def cell_of(cells: Cells, x: int, y: int) -> int:
    return (y >> cells.shift) * cells.across + (x >> cells.shift)


@inline
def run_of(cells: Cells, first: int, last: int) -> tuple[int, int]:
    """Where the entries of these cells, and of those between, start and stop."""
    return cells.starts[uint64(first)], cells.starts[uint64(last + 1)]


@inline
def move(cells: Cells, ion: int, x: int, y: int) -> None:
    """The gap that the ion leaves is handed from cell to cell, each filling it from its far end."""
    entries, starts, gap = cells.entries, cells.starts, cells.entry_of[ion]
    charge = entries[gap].charge
    cell, target = cell_of(cells, entries[gap].place[X], entries[gap].place[Y]), cell_of(cells, x, y)
    while cell != target:
        if cell < target:
            cell += 1
            starts[cell] -= 1
            filler = starts[cell]
        else:
            filler = starts[cell]
            starts[cell] += 1
            cell -= 1
        if filler != gap:
            entries[gap] = entries[filler]
            cells.entry_of[entries[gap].ion], gap = gap, filler
    entry, cells.entry_of[ion] = entries[gap], gap
    entry.place[X], entry.place[Y], entry.charge, entry.ion = x, y, charge, ion
