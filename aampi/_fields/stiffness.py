"""How stiff a lattice is, where that matters to a field.

The fastest hop says little: on a drawn potential it leads off a peak that nothing visits. What counts is the hops
through which the reacting flux passes. Once the field has spread over a block, it reacts mostly at the block's deepest
sites, so blocks of each size are judged by the hops that lead there.
"""

import math

import numpy as np

from aampi._fields.timestep import CELL, MILD_RATE, Stiffness
from aampi._kernels.access import load
from aampi._kernels.jit import inline, kernel
from aampi._kernels.simd import LANES, Vector, element, maximum, minimum, splat
from aampi._parallel.halo import halo_of
from aampi._parallel.strips import Strips

_BAND = 32  # rows. Blocks up to this size are judged by the rank that owns their first row.
_ON_A_RIM = 2  # a cell's mean stiffness counts this much more, as a rim runs through few of its sites

_BLOCK = np.dtype(
    [
        ("reaction", "f8"),  # the sum of exp(-2 u), to which the reaction is proportional in equilibrium
        ("of_sinks", "f8"),  # a mean by shares of the reaction; many small sinks draw a slow flux, and count for less
        ("of_rims", "f8"),  # a mean that favours all deep cells alike, as a pit's rim may be far from its bottom
        ("top", "f8"),  # of u / 2
        ("bottom", "f8"),
    ]
)


@inline
def _sum(values: Vector, lanes: range) -> float:
    total = 0.0
    for lane in lanes:
        total += element(values, lane)
    return total


@inline
def _largest(values: Vector, lanes: range) -> float:
    largest = 0.0
    for lane in lanes:
        largest = max(largest, element(values, lane))
    return largest


@kernel
def _survey_cells(weights: np.ndarray, cells: np.ndarray) -> tuple[float, float, float, float]:
    """Measure the stiffness of the hops into each site. The weights have a margin of one on all sides.

    Return the sums over sites of the hops' mean stiffness and powers of the excess, and the fastest exit rate.
    """
    totals = squares = fourths = fastest = splat(0.0)
    for y in range(len(cells)):
        for x in range(0, cells.shape[1] * CELL, LANES):
            total = mass = reaction = weighted = heaviest = splat(0.0)
            lightest = splat(math.inf)
            for row in range(1 + CELL * y, 1 + CELL * (y + 1)):
                here, stiffness, around = load(weights, (row, x + 1)), splat(0.0), splat(0.0)
                for neighbour in (row, x), (row, x + 2), (row - 1, x + 1), (row + 1, x + 1):
                    excess = maximum(here / load(weights, neighbour) - 1, 0)
                    square, around = excess * excess, around + load(weights, neighbour)
                    stiffness = stiffness + square / (excess + MILD_RATE) * 0.25
                    squares, fourths = squares + square * 0.25, fourths + square * square * 0.25
                held = here * here
                total, weighted = total + stiffness, weighted + stiffness * held
                mass, reaction = mass + held, reaction + held * held
                lightest, heaviest = minimum(lightest, here), maximum(heaviest, here)
                fastest = maximum(fastest, around / here)
            totals = totals + total
            for first in range(0, LANES, CELL):
                cell, lanes = cells[y, (x + first) // CELL], range(first, first + CELL)
                cell.reaction, cell.of_sinks = _sum(reaction, lanes), _sum(weighted, lanes) / _sum(mass, lanes)
                cell.of_rims = _sum(total, lanes) * _ON_A_RIM / CELL**2
                cell.top, cell.bottom = math.log(_largest(1 / lightest, lanes)), -math.log(_largest(heaviest, lanes))
    lanes = range(LANES)
    return _sum(totals, lanes), _sum(squares, lanes), _sum(fourths, lanes), _largest(fastest, lanes)


@kernel
def _merge(blocks: np.ndarray, merged: np.ndarray) -> None:
    """Join the blocks two by two along each axis. An odd one out is joined to the first again."""
    for y in range(len(merged)):
        for x in range(merged.shape[1]):
            upper, lower, right = blocks[2 * y], blocks[(2 * y + 1) % len(blocks)], (2 * x + 1) % blocks.shape[1]
            parts = upper[2 * x], upper[right], lower[2 * x], lower[right]
            reaction, top, bottom = 0.0, -math.inf, math.inf
            for part in parts:
                reaction, top, bottom = reaction + part.reaction, max(top, part.top), min(bottom, part.bottom)
            of_sinks = of_rims = depths = 0.0
            for part in parts:
                share, depth = part.reaction / reaction, (top - part.bottom) ** 2 + 1 / 16  # far under kT, all alike
                of_sinks += part.of_sinks * share * min(2 * share, 1.0)
                of_rims, depths = of_rims + part.of_rims * depth, depths + depth
            block = merged[y, x]
            block.reaction, block.top, block.bottom = reaction, top, bottom
            block.of_sinks, block.of_rims = of_sinks, of_rims / depths


def _merged(blocks: np.ndarray) -> np.ndarray:
    merged = np.empty([(length + 1) // 2 for length in blocks.shape], _BLOCK)
    _merge(blocks, merged)
    return merged


def _of_level(blocks: np.ndarray) -> float:
    return float(np.maximum(blocks["of_sinks"], blocks["of_rims"]).sum()) / blocks.size


def _survey_band(weights: np.ndarray) -> tuple[list[float], float, np.ndarray]:
    """The three means over hops and that of each level; the fastest exit rate; and the band as one row of blocks."""
    blocks = np.empty([(length - 2) // CELL for length in weights.shape], _BLOCK)
    *sums, fastest = _survey_cells(weights, blocks)
    means = [total / (blocks.size * CELL**2) for total in sums]
    while len(blocks) > 1:
        means.append(_of_level(blocks))
        blocks = _merged(blocks)
    return means, fastest, blocks


def measure_stiffness(strips: Strips, weights: np.ndarray) -> Stiffness:
    """It takes `hop_weights`. The lattice is continued periodically to whole bands, so the strips leave no trace."""
    padded = np.pad(weights[1:-1], [(_BAND, _BAND), (1, -strips.width % _BAND + 1)], "wrap")
    halo_of(strips, _BAND).fill(padded)
    first_rows = range(_BAND + -strips.start % _BAND, _BAND + strips.rows, _BAND)
    mine = [_survey_band(padded[row - 1 : row + _BAND + 1]) for row in first_rows]
    means, fastest, bands = zip(*(band for part in strips.comm.allgather(mine) for band in part), strict=True)

    mean, mean_square, mean_fourth, *levels = np.mean(means, axis=0).tolist()
    blocks = np.concatenate(bands)
    levels.append(_of_level(blocks))
    while blocks.size > 1:
        blocks = _merged(blocks)
        levels.append(_of_level(blocks))
    # The closer the sinks, the less else holds up the flux into them.
    of_sinks = tuple(0.75 * (1 + 0.5**level) * stiffness for level, stiffness in enumerate(levels))
    return Stiffness(mean, mean_square, mean_fourth, of_sinks, max(fastest))
