"""The periodic lattice Green's function G, as a table of integers that is part of every stored history.

It is made with +, -, *, / and square roots in a fixed order, which give the same bits on every machine.
An FFT, or the C library's cosine, would not.
"""

import functools
import math

import numpy as np

QUANTUM = 2.0**-40
_NEGLIGIBLE = 2.0**-56


def _sine(angle: np.ndarray) -> np.ndarray:
    """The sine by its series, for angles of at most pi / 2."""
    value = np.ones_like(angle)
    for power in range(25, 1, -2):
        value = 1 - value * (angle * angle) / (power * (power - 1))
    return value * angle


@functools.lru_cache(maxsize=1)
def green_table(size: int) -> np.ndarray:
    """G[y, x] in quanta, for distances from 0 to size // 2.

    Each wave along x falls off geometrically along y, so where y >= x only about size / y of them count.
    """
    distances = np.arange(size // 2 + 1)
    sines = _sine(np.pi * distances / size)
    eigenvalues = 4 * sines * sines
    cosines = 1 - np.concatenate([eigenvalues, eigenvalues[(size - 1) // 2 : 0 : -1]]) / 2
    level_wave = (size**2 - 1 - 6 * distances * (size - distances)) / (12 * size)
    sums = np.repeat(level_wave[:, np.newaxis], len(distances), axis=1)
    for wave, eigenvalue in enumerate(eigenvalues[1:].tolist(), 1):
        root = math.sqrt(eigenvalue * (4 + eigenvalue))
        powers = np.cumprod(np.concatenate([[1.0], np.full(size, 2 / (2 + eigenvalue + root))]))
        near = distances[powers[distances] > _NEGLIGIBLE]
        fall = (powers[near] + powers[size - near]) * (1 if 2 * wave == size else 2) / (root * (1 - powers[size]))
        sums[: len(near), : len(near)] += np.multiply.outer(fall, cosines[wave * near % size])
    table = np.tril(np.rint(sums / size / QUANTUM).astype(np.int64))
    return table + np.tril(table, -1).T
