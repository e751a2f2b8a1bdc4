"""Poisson initial counts, keyed by global site."""

import functools
import math

import numpy as np

from aampi._kernels.access import store
from aampi._kernels.jit import kernel
from aampi._kernels.philox import consecutive_blocks
from aampi._kernels.simd import LANES, bit_mask, convert, splat


def odd_chance(mean: float) -> float:
    """The chance that a Poisson count is odd."""
    return -math.expm1(-2 * mean) / 2


@functools.lru_cache(maxsize=16)
def _poisson_tails(mean: float) -> tuple[int, np.ndarray]:
    """The smallest count with any chance, and the chances of exceeding it and each later one."""
    spread = 10 * math.sqrt(mean) + 20
    counts = range(max(0, int(mean - spread)), int(mean + spread))
    chances = np.exp([count * math.log(mean) - mean - math.lgamma(count + 1) for count in counts])
    return counts[0], np.cumsum(chances[:0:-1])[::-1] / chances.sum()


@kernel
def _invert(key: np.uint64, first_row: int, smallest: int, tails: np.ndarray, counts: np.ndarray) -> None:
    for row in range(len(counts)):
        for column in range(0, counts.shape[1], 2 * LANES):
            words = consecutive_blocks(key, first_row + row, column // 2)
            for half in range(2):
                count = splat(np.int32(smallest))
                for tail in tails:
                    exceeds = words[half] >> 1 < tail
                    count = count + convert(exceeds, np.int32)
                    if len(tails) > 1 and not bit_mask(exceeds):
                        break
                store(counts, (row, column + half * LANES), count)


def initial_counts(key: np.uint64, first_row: int, shape: tuple[int, int], mean: float, paired: bool) -> np.ndarray:
    """Particles on each site of a strip; if `paired`, those left once all pairs have reacted."""
    smallest, tails = (0, np.array([odd_chance(mean)])) if paired else _poisson_tails(mean)
    rows, size = shape
    counts = np.empty((rows, size + -size % (2 * LANES)), np.int32)
    _invert(key, first_row, smallest, (tails * 2.0**63).astype(np.uint64), counts)
    return counts[:, :size]
