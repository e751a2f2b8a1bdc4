"""Solving (1 - theta L) a' = a along eight lines at once, where L is the hop generator along the line.

With a = w b, the matrix divided by theta is symmetric: -1 next to the diagonal, and 1 / theta + (w[i - 1] + w[i + 1]) /
w[i] on it. Its LDL^T factors take one division a site, so working them out afresh in the cache is faster than fetching
stored ones from memory. The matrix is an M-matrix: no pivoting is needed, and elimination may start from either end.
"""

import math
from typing import NamedTuple

import numpy as np

from aampi._fields.panels import Pair, load_pair, minus, plus, store_pair, times
from aampi._kernels.access import load, store
from aampi._kernels.jit import inline
from aampi._kernels.simd import Vector, splat


class Sweep(NamedTuple):
    """gain * (shift - L)^-1 - loss, where the shift is 1 / theta. By default it changes nothing."""

    shift: float = math.inf
    gain: float = 0.0
    loss: float = -1.0


def crank_nicolson(duration: float) -> Sweep:
    """2 (1 - L dt / 2)^-1 - 1, which needs no stencil."""
    return Sweep(2 / duration, 4 / duration, 1.0) if duration else Sweep()


def backward_euler(duration: float) -> Sweep:
    return Sweep(1 / duration, 1 / duration, 0.0)


@inline
def next_pivot(weights: np.ndarray, position: int, shift: float, pivot: Vector) -> Vector:
    """The inverse pivot at a position, from that of the neighbour which was eliminated before it."""
    here = load(weights, (position, 0))
    around = load(weights, (position - 1, 0)) + load(weights, (position + 1, 0))
    return here / (here * shift + around - pivot * here)


@inline
def eliminate(panel: np.ndarray, position: int, given: Pair, carry: Pair, pivot: Vector) -> Pair:
    """Store the position's reduced equation in place of its value. Return what it carries to the next."""
    reduced = plus(given, carry)
    store_pair(panel, position, reduced)
    return times(pivot, reduced)


@inline
def substitute(panel: np.ndarray, pivots: np.ndarray, sweep: Sweep, before: Pair, after: Pair) -> Pair:
    """Replace the reduced equations by the sweep's outcome, given the solution just beyond the two ends.

    Taking the carry off a reduced equation gives the old value back, so no copy is kept. Return the first solution.
    """
    store_pair(panel, 0, before)
    store(pivots, (0, 0), splat(1.0))
    solution = after
    for position in range(len(pivots) - 1, 0, -1):
        reduced = load_pair(panel, position)
        solution = times(load(pivots, (position, 0)), plus(reduced, solution))
        given = minus(reduced, times(load(pivots, (position - 1, 0)), load_pair(panel, position - 1)))
        store_pair(panel, position, minus(times(sweep.gain, solution), times(sweep.loss, given)))
    return solution
