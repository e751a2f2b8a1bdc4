"""Joining the pieces of periodic lines: the partition method.

Each rank holds one piece of every column, and a row is a single piece whose ends meet. A piece's solution is that of
the piece alone, plus its responses to the two values just beyond its ends. Those follow from what each piece alone
gives at its own two ends, and only that is sent.

Whatever the potential, the symmetric matrix's inverse decays at least as fast as on a flat lattice. So responses are
followed only until they are far below rounding, which as a rule is some twenty sites, and within the next rank.
"""

import math
from typing import NamedTuple

import numpy as np

from aampi._fields.panels import Pair, load_pair, plus, store_pair, times
from aampi._fields.tridiagonal import next_pivot
from aampi._kernels.access import aligned_zeros, load, store
from aampi._kernels.jit import inline, kernel
from aampi._kernels.simd import LANES, Vector, splat
from aampi._parallel.mpi import Comm
from aampi._parallel.ring import Ring

_NEGLIGIBLE = 1e-20
FIRST, LAST = range(2)  # the ends of a piece
_ACROSS = 2  # from one to the other


class Seams(NamedTuple):
    """What joins the pieces of the lines across ranks, for one shift. Its entries are those of a `Ring`."""

    reach: int
    responses: np.ndarray  # (panel, distance from the end, end, lane), to a unit value beyond that end
    couplings: np.ndarray  # (entry, panel, end or across, lane): the responses at the ends themselves
    ends: np.ndarray  # (end, entry, panel, 2, lane): the solution of each piece alone


@kernel
def _respond(weights: np.ndarray, shift: float, responses: np.ndarray, couplings: np.ndarray) -> None:
    length, depth = weights.shape[1] - 2, responses.shape[1]
    for index in range(len(weights)):
        for end in (FIRST, LAST):
            pivot, response = splat(0.0), splat(1.0)
            for distance in range(depth - 1, -1, -1):
                pivot = next_pivot(weights[index], 1 + distance if end == FIRST else length - distance, shift, pivot)
                store(responses, (index, distance, end, 0), pivot)
            for distance in range(depth):
                response = response * load(responses, (index, distance, end, 0))
                store(responses, (index, distance, end, 0), response)
            store(couplings, (index, end, 0), pivot)
            store(couplings, (index, _ACROSS, 0), response if depth == length else splat(0.0))


class Joiner:
    """The seams of lines that are split over the ranks of `comm`, no piece being under `shortest` sites long.

    `contrast` is the largest ratio of two weights, by which a response in a can exceed that in b.
    """

    def __init__(self, comm: Comm, weights: np.ndarray, shortest: int, contrast: float, shift: float) -> None:
        decay = 2 * math.asinh(math.sqrt(shift) / 2)  # for each site
        depth = 1 + int(math.log(contrast / _NEGLIGIBLE) / decay)
        self._ring = ring = Ring(comm, math.ceil(depth / shortest))
        panels, length = len(weights), weights.shape[1] - 2
        self.seams = Seams(
            ring.reach,
            responses=aligned_zeros((panels, min(depth, length), 2, LANES)),
            couplings=aligned_zeros((ring.entries, panels, 3, LANES)),
            ends=aligned_zeros((2, ring.entries, panels, 2, LANES)),
        )
        _respond(weights, shift, self.seams.responses, self.seams.couplings[ring.own])
        ring.share((self.seams.couplings, range(-ring.reach, ring.reach + 1)))

    def share_ends(self) -> None:
        """Swap the ends with the other ranks. Of the farthest pieces, only the near end matters."""
        reach, ends = self._ring.reach, self.seams.ends
        self._ring.share((ends[FIRST], range(1 - reach, reach + 1)), (ends[LAST], range(-reach, reach)))


@inline
def _entry(seams: Seams, offset: int) -> int:
    return (seams.reach + offset) % len(seams.couplings)


@inline
def set_end(seams: Seams, index: int, end: int, solution: Pair) -> None:
    store_pair(seams.ends[end, _entry(seams, 0)], index, solution)


@inline
def find_ends(seams: Seams, index: int, panel: np.ndarray, length: int) -> None:
    """Find the values at a piece's ends with no solve. The matrix is symmetric, so the responses weigh each site."""
    first = last = splat(0.0), splat(0.0)
    for distance in range(seams.responses.shape[1]):
        to_first, to_last = load_pair(seams.responses[index], distance)
        first = plus(first, times(to_first, load_pair(panel, 1 + distance)))
        last = plus(last, times(to_last, load_pair(panel, length - distance)))
    set_end(seams, index, FIRST, first)
    set_end(seams, index, LAST, last)


@inline
def _chain(seams: Seams, index: int, start: int, stop: int, near: int) -> tuple[Pair, Vector]:
    """Join the pieces at offsets from `start` up to `stop`. Return the solution and the response at the near end."""
    solution, response = (splat(0.0), splat(0.0)), splat(0.0)
    for offset in range(start, stop, 1 if near == LAST else -1):
        entry, far = _entry(seams, offset), 1 - near
        couplings = seams.couplings[entry, index]
        across, echoes = load(couplings, (_ACROSS, 0)), 1 / (1 - response * load(couplings, (far, 0)))
        beyond = times(echoes, plus(solution, times(response, load_pair(seams.ends[far, entry], index))))
        solution = plus(load_pair(seams.ends[near, entry], index), times(across, beyond))
        response = load(couplings, (near, 0)) + across * across * response * echoes
    return solution, response


@inline
def value_beyond(seams: Seams, index: int, end: int) -> Pair:
    """The whole line's solution, one site past an end of this rank's piece."""
    outward = 1 if end == LAST else -1
    outer, outer_response = _chain(seams, index, outward * seams.reach, 0, 1 - end)
    inner, inner_response = _chain(seams, index, -outward * seams.reach, outward, end)
    return times(1 / (1 - outer_response * inner_response), plus(outer, times(outer_response, inner)))


@inline
def add_responses(seams: Seams, index: int, panel: np.ndarray, length: int, gain: float) -> None:
    """Turn the outcome of a sweep of the piece alone into that of the whole line."""
    for end in (FIRST, LAST):
        beyond = times(gain, value_beyond(seams, index, end))
        for distance in range(seams.responses.shape[1]):
            position = 1 + distance if end == FIRST else length - distance
            response = times(load(seams.responses, (index, distance, end, 0)), beyond)
            store_pair(panel, position, plus(load_pair(panel, position), response))
