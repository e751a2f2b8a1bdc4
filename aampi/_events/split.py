"""G as a few long waves plus a short-ranged rest, after Ewald. The history does not depend on the split.

The rest is the exact table less the waves, so whatever is dropped beyond the reach is known, not assumed.
"""

import math
from typing import NamedTuple

import numpy as np

from aampi._events.green import QUANTUM, green_table
from aampi._kernels.access import aligned_zeros
from aampi._kernels.simd import LANES

MOST_UPDATES = 2**21  # of the waves' amplitudes, whose rounding errors add up
REST_UNIT = 2**8  # quanta, so that a rise of at most 1/4 fits in 32 bits
FEWEST_IONS = 40  # with fewer, the direct sum is faster

# Rough costs in nanoseconds: of a wave, of an ion within reach, and of an ion in the direct sum.
_WAVE_COST, _NEAR_COST, _DIRECT_COST = 0.13, 0.75, 2.5
_WINDOW = 2.6  # the side of the cells that cover the reach, in reaches


class Split(NamedTuple):
    """With no `reach`, there is no estimate. Waves 2k and 2k + 1 along an axis are the cosine and sine of k."""

    waves: np.ndarray  # [0, x, wave] at x, and [1, x, wave] the change from x to x + 1
    weights: np.ndarray  # [block of waves along x, k along y, wave in the block], in quanta
    heights: np.ndarray  # for each block, how many k have any weight
    rest: np.ndarray  # [axis, middle + offset in y, middle + offset in x]: its rise along a bond, in REST_UNIT
    reach: int
    error: float  # the most that one ion can put an estimate out, in quanta, besides its rounding to REST_UNIT


NO_SPLIT = Split(np.empty((2, 0, 0)), np.empty((0, 0, 0)), np.empty(0, int), np.empty((2, 0, 0), np.int32), 0, 0.0)


def cell_side(reach: int) -> int:
    """A power of two. The rest is tabulated this far past the reach, since whole cells are summed."""
    return 1 << max(0, int(0.8 * reach).bit_length() - 1)


def _waves(size: int, count: int) -> np.ndarray:
    angles = 2 * np.pi / size * (np.multiply.outer(np.arange(size), np.arange(count // 2)) % size)
    waves = aligned_zeros((2, size, count))
    waves[0, :, ::2], waves[0, :, 1::2] = np.cos(angles), np.sin(angles)
    waves[1] = np.roll(waves[0], -1, axis=0) - waves[0]
    return waves


def _weights(size: int, count: int, sharpness: float) -> np.ndarray:
    """The transform of G under a Kaiser window, for k >= 0 along each axis."""
    along = 4 * np.sin(np.pi * np.arange(count // 2 + 1) / size) ** 2
    eigenvalues = np.add.outer(along[:-1], along[:-1])
    window = np.i0(sharpness * np.sqrt(np.maximum(0, 1 - eigenvalues / along[-1]))) - 1
    eigenvalues[0, 0] = np.inf
    weights = window / window[0, 0] / eigenvalues / (size**2 * QUANTUM)
    weights[1:] *= 2
    weights[:, 1:] *= 2
    return weights


def _rest(size: int, waves: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[across, along]: the change in the rest from `along` to `along` + 1. einsum starts no threads."""
    cosines = np.ascontiguousarray(waves[0, : size // 2 + 1, ::2])
    smooth = np.einsum("yk,xk->yx", np.einsum("yj,jk->yk", cosines, weights), cosines)
    return np.diff(green_table(size) - np.rint(smooth).astype(np.int64), axis=1)


def _errors(size: int, rest: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The most that one ion can put an estimate out, for each reach: the rest beyond it, and two roundings.

    An amplitude is at most its weight for each ion, and loses less than 2^-51 of that in an update.
    """
    largest = np.maximum(np.abs(rest).max(axis=1), np.append(np.abs(rest).max(axis=0), 0))
    steepness = 2 * np.pi / size * np.arange(1, len(weights) + 1)
    drift = MOST_UPDATES * 2.0**-51 * 4 * (weights * steepness).sum()
    return np.maximum.accumulate(largest[::-1])[::-1] + 2 + drift


def _unfolded(rest: np.ndarray, extent: int) -> np.ndarray:
    """Unfold one quadrant of the rest to both axes, and to all offsets from -extent to extent - 1."""
    quadrant = np.rint(rest[:, :extent] / REST_UNIT).astype(np.int32)[np.abs(np.arange(-extent, extent))]
    along_x = np.hstack([-quadrant[:, ::-1], quadrant])
    return np.array([along_x, along_x.T], order="C")


def split_for(size: int, ions: int, coupling: float) -> Split:
    """The split that should make a hop cheapest. Both parts then cost about the square root of the number of ions."""
    if ions < FEWEST_IONS or not coupling:
        return NO_SPLIT
    doubt = min(max(coupling, 1), 30)  # the chance that an error in G of one leaves a hop undecided, if it is small
    sharpness = max(3, math.log(doubt * ions**1.75 / size) + 1)
    count = (_NEAR_COST / _WAVE_COST * ions * (_WINDOW * sharpness / np.pi) ** 2) ** 0.25
    count = LANES * min(max(2, round(count / LANES)), size // LANES)
    if not count:
        return NO_SPLIT
    waves, weights = _waves(size, count), _weights(size, count, sharpness)
    rest = _rest(size, waves, weights)
    errors, reaches = _errors(size, rest, weights), np.arange(1, size // 4)
    undecided = doubt * ions * errors[reaches] * QUANTUM
    costs = _NEAR_COST * (_WINDOW * reaches / size) ** 2 + _DIRECT_COST * undecided
    if not len(costs) or costs.min() + _WAVE_COST * count**2 / ions > _DIRECT_COST:
        return NO_SPLIT
    reach = int(reaches[costs.argmin()])
    blocks = aligned_zeros((count // LANES, count // 2, LANES))
    blocks[:] = np.repeat(weights, 2, axis=1).reshape(count // 2, -1, LANES).swapaxes(0, 1)
    heights = np.count_nonzero(blocks.any(axis=2), axis=1)
    return Split(waves, blocks, heights, _unfolded(rest, reach + cell_side(reach)), reach, float(errors[reach]))
