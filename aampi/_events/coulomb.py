"""Whether the Coulomb force lets an ion hop.

The rule is the direct sum over the integer table of G. An estimate decides instead whenever its error bound shows
that the sum would agree. Both give the rise in the potential of all ions along a bond, from (x, y) one site up an axis.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from aampi._events.cells import Cells, X, Y, cell_of, run_of
from aampi._events.green import QUANTUM, green_table
from aampi._events.split import REST_UNIT, Split
from aampi._kernels.access import aligned_zeros, load, store
from aampi._kernels.jit import inline, kernel
from aampi._kernels.simd import LANES, element, splat


class Coulomb(NamedTuple):
    green: np.ndarray
    quantum_energy: float  # in kT
    split: Split
    amplitudes: np.ndarray  # of the potential: [block of waves along x, wave along y, wave in the block]


@kernel
def _add_rows(entries: np.ndarray, waves: np.ndarray, rows: np.ndarray) -> None:
    for entry in entries:
        row, wave = rows[entry.place[Y]], waves[entry.place[X]]
        for index in range(len(row)):
            row[index] += entry.charge * wave[index]


def coulomb_of(cells: Cells, coupling: float, split: Split) -> Coulomb:
    waves, (blocks, ks, _) = split.waves[0], split.weights.shape
    rows, amplitudes = np.zeros(waves.shape), aligned_zeros((blocks, 2 * ks, LANES))
    if split.reach:
        _add_rows(cells.entries, waves, rows)
        charges = np.einsum("yj,yk->jk", waves, rows).reshape(2 * ks, blocks, LANES).swapaxes(0, 1)
        amplitudes[:] = charges * np.repeat(split.weights, 2, axis=1)
    return Coulomb(green_table(cells.size), coupling * QUANTUM, split, amplitudes)


@inline
def _distance(offset: int, size: int) -> uint64:
    return uint64(min(abs(offset), size - abs(offset)))


@inline
def _direct_rise(green: np.ndarray, cells: Cells, x: int, y: int, axis: int) -> int:
    along, across = (x, y) if axis == X else (y, x)
    rise, size = 0, cells.size
    for entry in cells.entries:
        row, offset = _distance(across - entry.place[uint64(1 - axis)], size), along - entry.place[uint64(axis)]
        rise += entry.charge * (green[row, _distance(offset + 1, size)] - green[row, _distance(offset, size)])
    return rise


@inline
def _run_rise(rest: np.ndarray, entries: np.ndarray, start: int, stop: int, x: int, y: int, axis: int) -> int:
    side, rise = rest.shape[1], 0
    origin = (axis * side + y + side // 2) * side + x + side // 2
    for index in range(uint64(start), uint64(stop)):
        entry = entries[index]
        rise += entry.charge * rest.flat[origin - (entry.place[Y] * side + entry.place[X])]
    return rise


@inline
def _near_rise(split: Split, cells: Cells, x: int, y: int, axis: int) -> tuple[int, int]:
    """The rise that is due to the cells within reach of the site or its periodic images, and the ions in them."""
    size, reach, rise, ions = cells.size, split.reach, 0, 0
    image_y = y - size * (y + reach >= size)
    while image_y - reach < size:
        bottom, top = max(0, image_y - reach), min(size - 1, image_y + reach)
        image_x = x - size * (x + reach >= size)
        while image_x - reach < size:
            first = cell_of(cells, max(0, image_x - reach), bottom)
            last = cell_of(cells, min(size - 1, image_x + reach), bottom)
            for row in range((top >> cells.shift) - (bottom >> cells.shift) + 1):
                start, stop = run_of(cells, first + row * cells.across, last + row * cells.across)
                rise += _run_rise(split.rest, cells.entries, start, stop, image_x, image_y, axis)
                ions += stop - start
            image_x += size
        image_y += size
    return rise * REST_UNIT, ions


@inline
def _factors(split: Split, x: int, y: int, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """A wave's change along the bond is the product of one from each."""
    return split.waves[uint64(1 - axis), uint64(x)], split.waves[uint64(axis), uint64(y)]


@inline
def _wave_rise(coulomb: Coulomb, x: int, y: int, axis: int) -> float:
    (in_x, in_y), amplitudes, sums = _factors(coulomb.split, x, y, axis), coulomb.amplitudes, splat(0.0)
    for block, height in enumerate(coulomb.split.heights):
        cosines = sines = splat(0.0)
        for k in range(height):
            cosines = cosines + load(amplitudes, (block, 2 * k, 0)) * in_y[uint64(2 * k)]
            sines = sines + load(amplitudes, (block, 2 * k + 1, 0)) * in_y[uint64(2 * k + 1)]
        sums = sums + (cosines + sines) * load(in_x, block * LANES)
    rise = 0.0
    for lane in range(LANES):
        rise += element(sums, lane)
    return rise


@inline
def carry(coulomb: Coulomb, x: int, y: int, axis: int, charge: int) -> None:
    """Update the waves for a charge that has gone up the bond."""
    (in_x, in_y), amplitudes = _factors(coulomb.split, x, y, axis), coulomb.amplitudes
    for block, height in enumerate(coulomb.split.heights):
        charges = load(in_x, block * LANES) * charge
        for k in range(height):
            weighted = load(coulomb.split.weights, (block, k, 0)) * charges
            for wave in range(2):
                place = block, 2 * k + wave, 0
                store(amplitudes, place, load(amplitudes, place) + weighted * in_y[uint64(2 * k + wave)])


@inline
def allows(coulomb: Coulomb, cells: Cells, x: int, y: int, axis: int, charge: int, energy: float) -> tuple[bool, int]:
    """Whether taking a charge up the bond costs at most this energy; and the number of ions that were summed."""
    # The sums count the mover at its old site, which this takes out.
    limit = energy / coulomb.quantum_energy - (coulomb.green[0, 0] - coulomb.green[0, 1])
    summed = 0
    if coulomb.split.reach:
        near, summed = _near_rise(coulomb.split, cells, x, y, axis)
        excess = charge * (near + _wave_rise(coulomb, x, y, axis)) - limit
        if abs(excess) > coulomb.split.error * len(cells.entries) + REST_UNIT * summed:
            return excess < 0, summed
    return charge * _direct_rise(coulomb.green, cells, x, y, axis) <= limit, summed + len(cells.entries)
