"""The charges sorted into square cells, row by row, so that those near a site stand in a few runs."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from aampi._kernels.jit import inline

X, Y = range(2)


class Cells(NamedTuple):
    entries: np.ndarray  # Each has a place, a charge, which may be none, and a number that it keeps as it moves.
    entry_of: np.ndarray  # each number
    starts: np.ndarray  # of each cell's entries
    sides: tuple[int, int]  # of the lattice, along x and along y
    shift: int  # a cell's side is 2^shift, but the last in a row or column may be cut short
    across: int  # cells in a row


def sort_into_cells(x: np.ndarray, y: np.ndarray, charges: np.ndarray, shape: tuple[int, int], side: int) -> Cells:
    """`charges` has a column for each component."""
    shift, across = side.bit_length() - 1, -(-shape[1] // side)
    cell = (y >> shift).astype(np.int64) * across + (x >> shift)
    order = np.argsort(cell, kind="stable")
    entries = np.empty(len(x), [("place", "i4", (2,)), ("charge", "i4", charges.shape[1:]), ("number", "i4")])
    entries["place"][:, X], entries["place"][:, Y] = x[order], y[order]
    entries["charge"], entries["number"] = charges[order], order
    entry_of = np.empty(len(x), np.uint32)
    entry_of[order] = np.arange(len(x))
    starts = np.append(0, np.bincount(cell, minlength=across * -(-shape[0] // side))).cumsum()
    return Cells(entries, entry_of, starts, (shape[1], shape[0]), shift, across)


@inline
def cell_of(cells: Cells, x: int, y: int) -> int:
    return (y >> cells.shift) * cells.across + (x >> cells.shift)


@inline
def run_of(cells: Cells, first: int, last: int) -> tuple[int, int]:
    """Where the entries of these cells, and of those between, start and stop."""
    return cells.starts[uint64(first)], cells.starts[uint64(last + 1)]


@inline
def move(cells: Cells, number: int, x: int, y: int) -> Any:
    """Move an entry, and give it. The gap that it leaves is handed from cell to cell, each filling it from its far end.

    The entry comes with the charge of the last to fill a gap, so the caller must set its own again.
    """
    entries, starts, gap = cells.entries, cells.starts, cells.entry_of[number]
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
            cells.entry_of[entries[gap].number], gap = gap, filler
    entry, cells.entry_of[number] = entries[gap], gap
    entry.place[X], entry.place[Y], entry.number = x, y, number
    return entry
