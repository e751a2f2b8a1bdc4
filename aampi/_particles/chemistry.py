"""When two particles on one site react.

Each shared stay has one exponential clock, keyed by both particles and both hop counters.
"""

from collections.abc import Callable
from typing import NamedTuple

from numpy import uint64

from aampi._kernels.jit import inline
from aampi._kernels.philox import Purpose, halves, philox
from aampi._kernels.simd import Vector
from aampi._model.parameters import Parameters


class Chemistry(NamedTuple):
    hop_key: uint64
    reaction_key: uint64
    pair_rate: float
    is_unlike: bool  # Only particles of different species react.
    merges: bool  # The particle with the lower id lives on.


def chemistry_of(p: Parameters, key: Callable[[Purpose], uint64]) -> Chemistry:
    pair = p.pair
    return Chemistry(key(Purpose.HOPS), key(Purpose.REACTIONS), float(p.pair_rate), pair.is_unlike, bool(pair.products))


@inline
def clock_key(chemistry: Chemistry, identity: Vector, hops: Vector) -> Vector:
    """The key of a pair's clock, from the stay of the particle with the lower id."""
    return philox(chemistry.reaction_key, identity, hops)[0]


@inline
def clock_bits(key: Vector, identity: Vector, hops: Vector) -> Vector:
    """The random bits of a pair's clock, from its key and the stay of the particle with the higher id."""
    return halves(philox(key, identity, hops)[0])[0]
