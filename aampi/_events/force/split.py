"""G as a few long waves plus a short-ranged rest, after Ewald. The history does not depend on the split.

The rest is the exact table less the waves, so whatever is dropped beyond the reach is known, not assumed.
"""

import math
from typing import NamedTuple

import numpy as np

from aampi._events.force.cells import X, Y
from aampi._events.force.green import KINDS, QUANTUM, Kind, eigenvalues_of, pair_energies
from aampi._kernels.access import aligned_zeros
from aampi._kernels.simd import LANES

REST_UNIT = 2**9  # quanta, so that a rise of under 1 fits in 32 bits
FEWEST_CHARGES = 40  # with fewer, the direct sum is faster

# Rough costs in nanoseconds: of a wave, of a charge within reach, and of one in the direct sum.
_WAVE_COST, _NEAR_COST, _DIRECT_COST = 0.13, 0.75, 2.5
_WINDOW = 2.6  # the side of the cells that cover the reach, in reaches
_ORDERS = 3  # A pole is at most one difference, and a hop takes another.


class Split(NamedTuple):
    """With no `reach`, there is no estimate. Waves 2k and 2k + 1 along an axis are the cosine and sine of k."""

    waves: tuple[np.ndarray, np.ndarray]  # along x and along y, by the order of a difference, the place and the wave
    weights: np.ndarray  # [block of waves along x, k along y, wave in the block], in quanta
    heights: np.ndarray  # for each block, how many k have any weight
    # This is the rest's rise along a bond, in REST_UNIT. It is by the mover's component and the bond's axis, the
    # offset in y and in x from the middle, and the other's component.
    rest: np.ndarray
    reach: int
    error: float  # the most that a unit of charge can put an estimate out, in quanta
    drift: float  # and what rounding can add to that in each update of the waves


NO_SPLIT = Split(
    (np.empty((_ORDERS, 0, 0)),) * 2, np.empty((0, 0, 0)), np.empty(0, int), np.empty((0,) * 5, np.int32), 0, 0.0, 0.0
)


def cell_side(reach: int) -> int:
    """A power of two. The rest is tabulated this far past the reach, since whole cells are summed."""
    return 1 << max(0, int(0.8 * reach).bit_length() - 1)


def _waves(side: int, count: int) -> np.ndarray:
    angles = 2 * np.pi / side * (np.multiply.outer(np.arange(side), np.arange(count)) % side)
    waves = aligned_zeros((_ORDERS, side, 2 * count))
    waves[0, :, ::2], waves[0, :, 1::2] = np.cos(angles), np.sin(angles)
    for order in range(1, _ORDERS):
        waves[order] = np.roll(waves[order - 1], -1, axis=0) - waves[order - 1]
    return waves


def _weights(shape: tuple[int, int], kind: Kind, columns: int, sharpness: float) -> np.ndarray:
    """The transform of G under a Kaiser window, for k >= 0 along each axis, and this many along x."""
    edge = 4 * math.sin(math.pi * columns / shape[1]) ** 2
    eigenvalues = eigenvalues_of(shape, (min(shape[0] // 2, math.ceil(columns * shape[0] / shape[1])), columns))
    window = (np.i0(sharpness * np.sqrt(np.maximum(0, 1 - eigenvalues / edge))) - 1) / (np.i0(sharpness) - 1)
    if kind.power == 2:  # The window must then be level at first, or a logarithm would be left over.
        slope = (np.i0(sharpness) - np.i0(sharpness * (1 - 1e-7))) / 2e-7 / (np.i0(sharpness) - 1)
        window *= 1 + slope * np.minimum(eigenvalues / edge, 1)
    weights = kind.factor * window / eigenvalues**kind.power / (math.prod(shape) * QUANTUM)
    weights[1:] *= 2
    weights[:, 1:] *= 2
    return weights


def _rest(
    shape: tuple[int, int],
    kind: Kind,
    waves: tuple[np.ndarray, np.ndarray],
    weights: np.ndarray,
    offsets: list[np.ndarray],
) -> np.ndarray:
    """The rises of the rest at these offsets in y and in x. einsum starts no threads."""
    components = len(kind.poles)
    green, rest = pair_energies(shape, components), np.empty((components, 2, *map(len, offsets), components))
    for one, axis, other in np.ndindex(components, 2, components):
        mover, pole, step = kind.poles[one], kind.poles[other], (int(axis == Y), int(axis == X))
        factors = []
        for along, places, *orders, hop in zip(waves[::-1], offsets, mover.orders, pole.orders, step, strict=True):
            cosines = along[orders[0] + hop, :, ::2]
            cosines = np.roll(cosines, 1, axis=0) - cosines if orders[1] else cosines
            factors.append(cosines.take(places, 0, mode="wrap"))
        smooth = np.einsum("yk,xk->yx", np.einsum("yj,jk->yk", factors[0], weights), factors[1])
        here, there = (
            green[one, ..., other].take(offsets[0] + dy, 0, mode="wrap").take(offsets[1] + dx, 1, mode="wrap")
            for dy, dx in ((0, 0), step)
        )
        rest[one, axis, ..., other] = there - here - mover.sign * pole.sign * smooth
    return rest


def _tails(rest: np.ndarray, margin: int) -> np.ndarray:
    """The largest rest beyond each reach. By symmetry, a quadrant with this margin around it holds every value."""
    sizes = np.abs(rest).max(axis=(0, 1, 4))
    largest = np.zeros(max(sizes.shape))
    for axis in range(2):
        largest[: sizes.shape[axis]] = np.maximum(largest[: sizes.shape[axis]], sizes.max(axis=1 - axis))
    return np.maximum.accumulate(largest[::-1])[::-1][margin // 2 :]


def split_for(shape: tuple[int, int], charges: int, coupling: float, components: int = 1) -> Split:
    """The split that should make a hop cheapest. Each part then costs as the root of the number of charges."""
    if charges < FEWEST_CHARGES or not coupling:
        return NO_SPLIT
    doubt = min(max(coupling, 1), 30)  # the chance that an error in G of one leaves a hop undecided, if it is small
    kind, size = KINDS[components], math.sqrt(math.prod(shape))
    sharpness = max(3, math.log(doubt * charges**1.75 / size) + 1) + 3 * (kind.power - 1)
    count = (_NEAR_COST / _WAVE_COST * charges * (_WINDOW * sharpness / np.pi) ** 2) ** 0.25 * shape[1] / size
    count = LANES * min(max(2, round(count / LANES)), shape[1] // LANES)
    if not count:
        return NO_SPLIT
    weights, margin = _weights(shape, kind, count // 2, sharpness), 2 * (components - 1)
    waves = _waves(shape[1], weights.shape[1]), _waves(shape[0], weights.shape[0])
    tails = _tails(
        _rest(shape, kind, waves, weights, [np.arange(-margin, side // 2 + 1 + margin) for side in shape]), margin
    )
    reaches = np.arange(1, min(shape) // 4)
    costs = _NEAR_COST * (_WINDOW * reaches / size) ** 2 + _DIRECT_COST * doubt * charges * tails[reaches] * QUANTUM
    if not len(costs) or costs.min() + _WAVE_COST * 4 * weights.size / charges > _DIRECT_COST:
        return NO_SPLIT
    reach = int(reaches[costs.argmin()])
    blocks = aligned_zeros((count // LANES, len(weights), LANES))
    blocks[:] = np.repeat(weights, 2, axis=1).reshape(len(weights), -1, LANES).swapaxes(0, 1)
    near = _rest(shape, kind, waves, weights, [np.arange(-reach - cell_side(reach), reach + cell_side(reach))] * 2)
    # An amplitude is at most its weight for each unit of charge, and loses less than 2^-51 of that in an update.
    steepness = np.add.outer(
        *(2 * np.pi * np.arange(count) / side for count, side in zip(weights.shape, shape, strict=True))
    )
    drift = 2.0**-49 * (weights * steepness ** (2 * kind.power - 1)).sum()
    error = tails[reach] + REST_UNIT + 2.0**-44 * weights.sum()
    heights = np.count_nonzero(blocks.any(axis=2), axis=1)
    return Split(waves, blocks, heights, np.rint(near / REST_UNIT).astype(np.int32), reach, float(error), float(drift))
