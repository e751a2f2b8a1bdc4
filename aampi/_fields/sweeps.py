"""One pass over the rows or the columns of a field: a sweep, the local step, and another sweep.

All of it happens while a panel is in the cache, so a pass reads and writes memory once. Between ranks only the seams of
the columns are worked on apart, before and after.
"""

import math
from typing import NamedTuple

import numpy as np

from aampi._fields.local import Health, LocalStep, draw_at, draw_words, empty_words, react
from aampi._fields.panels import convert_rows, empty_panels, in_panels, load_pair, prefetch_lines, read_rows, write_rows
from aampi._fields.seams import FIRST, LAST, Joiner, Seams, add_responses, find_ends, set_end, value_beyond
from aampi._fields.tridiagonal import Sweep, eliminate, next_pivot, substitute
from aampi._kernels.access import aligned_zeros, load, prefetch, store
from aampi._kernels.jit import inline, kernel
from aampi._kernels.simd import LANES, convert, element, splat
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips

# The parts of a pass. The ranks share the ends of their pieces between one and the next.
_OPEN, _SWEEP, _CLOSE = 1, 2, 4


class _Lines(NamedTuple):
    """This rank's rows or pieces of columns, and room to work on eight of them."""

    are_rows: bool
    first_line: int
    first_site: int
    weights: np.ndarray  # (panel, position, lane), with the neighbours' in the margins
    panel: np.ndarray  # for rows only
    pivots: np.ndarray
    words: np.ndarray


@inline
def _sweep_panel(
    field: np.ndarray,
    panel: np.ndarray,
    index: int,
    lines: _Lines,
    sweeps: tuple[Sweep, Sweep],
    seams: tuple[Seams, Seams],
    local: LocalStep,
) -> tuple[int, float]:
    """The first sweep is of the whole lines, and the second of these pieces alone.

    Return the number of runaway sites, and a sum that is finite if all is well.
    """
    weights, pivots, zero = lines.weights[index], lines.pivots, splat(0.0)
    before, after = value_beyond(seams[0], index, FIRST), value_beyond(seams[0], index, LAST)
    pivot, carry = zero, before
    for position in range(1, len(pivots)):
        pivot = next_pivot(weights, position, sweeps[0].shift, pivot)
        store(pivots, (position, 0), pivot)
        carry = eliminate(panel, position, load_pair(panel, position), carry, pivot)
    substitute(panel, pivots, sweeps[0], before, after)

    runaways, pivot, carry = splat(0), zero, (zero, zero)
    for site, position in enumerate(range(1, len(pivots))):
        # This loop has the most arithmetic, which hides the wait for the next panel.
        prefetch_lines(field, lines.are_rows, index + 1, site)
        prefetch(lines.weights, (index + 1, position, 0))
        value, weight = load_pair(panel, position), load(weights, (position, 0))
        runaways = runaways + convert(weight * value[0] < local.runaway_below, np.int64)
        value = react(local, value, weight, draw_at(lines.words, lines.first_site, site))
        if sweeps[1].shift != sweeps[0].shift:
            pivot = next_pivot(weights, position, sweeps[1].shift, pivot)
            store(pivots, (position, 0), pivot)
        carry = eliminate(panel, position, value, carry, load(pivots, (position, 0)))
    set_end(seams[1], index, LAST, carry)
    set_end(seams[1], index, FIRST, substitute(panel, pivots, sweeps[1], (zero, zero), (zero, zero)))

    count, checksum = 0, 0.0
    for lane in range(LANES):  # whatever is not finite is carried to the end of its line
        count, checksum = count + element(runaways, lane), checksum + element(carry[0], lane)
    return count, checksum


@kernel
def _pass(
    field: np.ndarray,
    lines: _Lines,
    sweeps: tuple[Sweep, Sweep],
    seams: tuple[Seams, Seams],
    local: LocalStep,
    parts: int,
) -> tuple[int, float]:
    runaways, checksum, length = 0, 0.0, lines.weights.shape[1] - 2
    for index in range(len(lines.weights)):
        panel = lines.panel if lines.are_rows else field[index]
        if lines.are_rows:
            read_rows(field, index, panel)
        if parts & _OPEN:
            find_ends(seams[0], index, panel, length)
        if parts & _SWEEP:
            if local.kick.imag:
                draw_words(local, lines.first_line + index * LANES, lines.first_site, lines.words)
            count, total = _sweep_panel(field, panel, index, lines, sweeps, seams, local)
            runaways, checksum = runaways + count, checksum + total
        if parts & _CLOSE:
            add_responses(seams[1], index, panel, length, sweeps[1].gain)
        if lines.are_rows:
            write_rows(panel, index, field)
    return runaways, checksum


class Sweeper:
    """Passes in one direction. `weights` have a halo row on each side. The `usual` sweep's seams are kept."""

    def __init__(self, strips: Strips, weights: np.ndarray, along_x: bool, usual: Sweep) -> None:
        self._usual, self._joiners = usual, dict[float, Joiner]()
        if along_x:
            self._comm, self._shortest, first = MPI.COMM_SELF, strips.width, (strips.start, 0)
            lines = np.pad(weights[1:-1], [(0, 0), (1, 1)], "wrap")
        else:
            self._comm, self._shortest, first = strips.comm, strips.length // strips.comm.size, (0, strips.start)
            lines = weights.T
        self._contrast = strips.comm.allreduce(lines.max(), MPI.MAX) / strips.comm.allreduce(lines.min(), MPI.MIN)
        length = lines.shape[1] - 2
        work = empty_panels(1, length)[0], aligned_zeros((length + 1, LANES)), empty_words(first[1], length)
        self._lines = _Lines(along_x, *first, in_panels(lines), *work)

    def _joiner(self, sweep: Sweep) -> Joiner:
        joiner = self._joiners.get(sweep.shift)
        joiner = joiner or Joiner(self._comm, self._lines.weights, self._shortest, self._contrast, sweep.shift)
        if sweep in (self._usual, Sweep()):
            self._joiners[sweep.shift] = joiner
        return joiner

    def run(self, field: np.ndarray, first: Sweep, local: LocalStep, second: Sweep) -> Health:
        """Make one pass over the field, in place."""
        joiners = self._joiner(first), self._joiner(second)
        arguments = field, self._lines, (first, second), (joiners[0].seams, joiners[1].seams), local
        if self._comm.size == 1:
            runaways, checksum = _pass(*arguments, _OPEN | _SWEEP | _CLOSE)
        else:
            _pass(*arguments, _OPEN)
            joiners[0].share_ends()
            runaways, checksum = _pass(*arguments, _SWEEP)
            joiners[1].share_ends()
            _pass(*arguments, _CLOSE)
        return Health(runaways, math.isfinite(checksum))

    def put(self, rows: np.ndarray, field: np.ndarray) -> None:
        """Only a sweeper along x has the weights for this and for `get`."""
        convert_rows(np.require(rows, complex, ["C", "W"]), self._lines.weights, field, True)

    def get(self, field: np.ndarray, rows: np.ndarray) -> np.ndarray:
        convert_rows(rows, self._lines.weights, field, False)
        return rows
