"""The periodic lattice Green's function G, as a table of integers that is part of every stored history.

That of ions on a square is made with +, -, *, / and square roots in a fixed order, which give the same bits on
every machine. The others come from an FFT, whose last bit can differ, as that of a drawn potential can.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from aampi._potential.gaussian import eigenvalues_along

QUANTUM = 2.0**-40
_NEGLIGIBLE = 2.0**-56


def _sine(angle: np.ndarray) -> np.ndarray:
    """The sine by its series, for angles of at most pi / 2."""
    value = np.ones_like(angle)
    for power in range(25, 1, -2):
        value = 1 - value * (angle * angle) / (power * (power - 1))
    return value * angle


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


class Pole(NamedTuple):
    """How one component of a charge lies on the lattice: as a sign, times differences along y and along x."""

    sign: int
    orders: tuple[int, int]


class Kind(NamedTuple):
    """The transform of G is `factor` over this power of 4 - 2 cos kx - 2 cos ky."""

    poles: tuple[Pole, ...]
    factor: float
    power: int


# By the number of components. A dislocation is a dipole of disclinations, across its Burgers vector.
KINDS = {1: Kind((Pole(1, (0, 0)),), 1.0, 1), 2: Kind((Pole(1, (1, 0)), Pole(-1, (0, 1))), 2.0, 2)}


def eigenvalues_of(shape: tuple[int, int], counts: tuple[int, int]) -> np.ndarray:
    """4 - 2 cos kx - 2 cos ky for the first waves along y and along x, but infinite for the zero mode."""
    eigenvalues = np.add.outer(*map(eigenvalues_along, shape, counts))
    eigenvalues[0, 0] = np.inf
    return eigenvalues


@functools.lru_cache(maxsize=1)
def pair_energies(shape: tuple[int, int], components: int) -> np.ndarray:
    """In quanta, by one charge's component, its offset from the other in y and in x, and the other's component."""
    if components == 1 and shape[0] == shape[1]:
        distances = np.minimum(np.arange(shape[0]), shape[0] - np.arange(shape[0]))
        return green_table(shape[0]).take(distances, 0).take(distances, 1)[np.newaxis, ..., np.newaxis]
    kind, counts = KINDS[components], (shape[0], shape[1] // 2 + 1)
    in_y, in_x = (np.expm1(2j * np.pi * np.arange(count) / side) for side, count in zip(shape, counts, strict=True))
    forms = [pole.sign * np.outer(in_y ** pole.orders[0], in_x ** pole.orders[1]) for pole in kind.poles]
    table, transform = (
        np.empty((components, *shape, components), np.int64),
        kind.factor / eigenvalues_of(shape, counts) ** kind.power,
    )
    for one, other in np.ndindex(components, components):
        table[one, ..., other] = np.rint(np.fft.irfft2(forms[one] * forms[other].conj() * transform, shape) / QUANTUM)
    return table
