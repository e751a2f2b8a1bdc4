"""The pairs of one species that react at time zero.

Only what they leave on each site is drawn as the particles are placed. Their number is drawn afterwards, given that.
"""

import functools
import math

import numpy as np
from numpy import uint64

from aampi._kernels.jit import kernel
from aampi._kernels.philox import philox
from aampi._model.network import Reaction
from aampi._parallel.mpi import Comm

_CROWDED = 64.0  # Above this mean, a site's count tells nothing of its parity, to all the digits of a double.
_LOG_FACTORIALS = np.array([math.lgamma(count + 1) for count in range(4 * int(_CROWDED))])


@kernel
def _count_gone(key: uint64, first_row: int, means: np.ndarray, left: np.ndarray, loss: int) -> int:
    """Draw by inversion each site's Poisson count, among those that leave what it holds. Sum the rest of them."""
    gone = 0
    for row, column in np.ndindex(means.shape):
        mean, count = means[row, column], np.int64(left[row, column])
        if not 0 < mean <= _CROWDED or (loss == 1 and not count):
            continue
        chance = -math.expm1(-loss * mean) / loss
        bits = philox(key, uint64(first_row + row), uint64(column))[0]
        rest = np.int64(bits >> uint64(11)) * 2.0**-53 * (chance if count else 1 - chance)
        term = math.exp(-mean) * (mean if count else 1)
        while 0 < term <= rest:
            rest -= term
            for _ in range(loss):
                count += 1
                term *= mean / count
        gone += count - left[row, column]
    return gone


@functools.lru_cache(maxsize=2)
def _chances_of_gone(mean: float, left: int, loss: int) -> tuple[np.ndarray, np.ndarray]:
    """How many may have gone from a site that is left with this many, and the chance of each."""
    counts = np.arange(left, len(_LOG_FACTORIALS) if left or loss > 1 else 1, loss)
    chances = np.exp(counts * math.log(mean) - mean - _LOG_FACTORIALS[counts])
    return counts - left, chances / chances.sum()


class PairedOff:
    """It is shown each batch of rows as they are placed."""

    def __init__(self, key: uint64, pair: Reaction) -> None:
        self._key, self._loss = key, pair.loss()
        self._gone = self._left_in_crowds = 0
        self._crowds: list[float] = []  # the sum of the crowded means, for each row
        self._even = [0, 0]  # the sites with the one even mean that are left empty, and the rest
        self._mean = 0.0

    def note_even(self, mean: float, sites: int, left: int) -> None:
        self._mean, self._even = mean, [self._even[0] + sites - left, self._even[1] + left]

    def note(self, first_row: int, means: np.ndarray, left: np.ndarray) -> None:
        self._gone += _count_gone(self._key, first_row, np.ascontiguousarray(means, float), left, self._loss)
        if (is_crowded := means > _CROWDED).any():
            self._crowds += np.cumsum(means * is_crowded, axis=1)[:, -1].tolist()
            self._left_in_crowds += int(left.sum(where=is_crowded))

    def reactions(self, comm: Comm) -> int:
        """Their number on the whole lattice. It is collective."""
        mine = self._gone, self._left_in_crowds, self._even, self._crowds, self._mean
        gones, lefts, evens, crowds, means = zip(*comm.allgather(mine), strict=True)
        # numpy promises that this class gives the same numbers for ever.
        generator = np.random.RandomState(np.random.Philox(key=int(self._key)))
        gone, left, even = sum(gones), sum(lefts), list(map(sum, zip(*evens, strict=True)))
        crowd = math.fsum(each for part in crowds for each in part)
        if (mean := max(means)) > _CROWDED:
            crowd, left = mean * sum(even), even[1]
        elif mean:
            for held, sites in enumerate(even):
                counts, chances = _chances_of_gone(mean, held, self._loss)
                gone += int(generator.multinomial(sites, chances) @ counts)
        while crowd and ((placed := int(generator.poisson(crowd))) - left) % self._loss:
            pass
        return (gone + (placed - left if crowd else 0)) // self._loss
