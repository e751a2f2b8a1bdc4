"""When two particles on one site react.

Each shared stay has one exponential clock, whose bits are a hash of the words of the two stays.
"""

from typing import NamedTuple

from numpy import uint64

from aampi._engine import Start
from aampi._kernels.jit import inline
from aampi._kernels.philox import Purpose, mixed
from aampi._kernels.simd import Vector
from aampi._kernels.variates import centred_uniform


class Chemistry(NamedTuple):
    hop_key: uint64
    reaction_key: uint64
    pair_rate: float
    is_unlike: bool  # Only particles of different species react.
    merges: bool  # One of the two lives on.


def chemistry_of(start: Start) -> Chemistry:
    keys, pair = (start.key(Purpose.HOPS), start.key(Purpose.REACTIONS)), start.model.network.pair
    return Chemistry(*keys, float(start.model.pair_rate), pair.is_unlike, merges=bool(pair.products))


@inline
def clock_variate(chemistry: Chemistry, one: Vector, other: Vector) -> Vector:
    """The centred variate of a pair's clock, from the words of its stays in either order."""
    return centred_uniform(mixed(one + other + chemistry.reaction_key))


@inline
def lives_on(key: uint64, one: int, other: int) -> bool:
    """Toss a coin for the one of two that merge. The order of their ids would favour those from one side."""
    return (mixed(mixed(key + uint64(min(one, other))) + uint64(max(one, other))) >> uint64(63) == 0) == (one < other)
