"""Philox4x32 (Salmon, Moraes, Dror and Shaw, SC11), and the keys that separate its uses."""

import enum

import numpy as np

from aampi._kernels.jit import inline, kernel
from aampi._kernels.simd import Vector, add_halves, convert, lane_numbers, splat, view

_LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # Its multiples lie as far apart as any can.
_KEY_STEPS = np.uint64(0xBB67AE85_9E3779B9)


class Purpose(enum.IntEnum):
    """What a stream is for. The values are part of every stored history."""

    POTENTIAL = 0
    PLACEMENT = 1
    HOPS = 2
    REACTIONS = 3
    NOISE = 4
    BLOCKING = 5
    PARTNER_ROWS = 6
    PARTNER_COLUMNS = 7
    BIRTHS = 8
    LIVES = 9
    VETOES = 10
    STAYS = 11
    ALARMS = 12


@inline
def _round(state: tuple[Vector, ...]) -> tuple[Vector, ...]:
    """The counter's four parts live in the low halves of 64-bit lanes, the shape that vector multiplies want.

    The key's two parts share a lane.
    """
    c0, c1, c2, c3, key = state
    p0, p1 = _MULTIPLIERS[0] * (c0 & _LOW), _MULTIPLIERS[1] * (c2 & _LOW)
    return (p1 >> _HALF) ^ (c1 ^ key), p1, ((p0 ^ key) >> _HALF) ^ c3, p0, add_halves(key, _KEY_STEPS)


@inline
def _five_rounds(state: tuple[Vector, ...]) -> tuple[Vector, ...]:
    return _round(_round(_round(_round(_round(state)))))  # the compiler would not unroll a loop


@inline
def _words(state: tuple[Vector, ...]) -> tuple[Vector, Vector]:
    c0, c1, c2, c3, _ = state
    return (c0 & _LOW) | (c1 << _HALF), (c2 & _LOW) | (c3 << _HALF)


@inline
def philox(key: np.uint64, first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """128 random bits, as two words, for a key and a counter of two words: uint64 scalars or vectors."""
    return _words(_five_rounds(_five_rounds((first, first >> _HALF, second, second >> _HALF, key))))


@inline
def consecutive_blocks(key: np.uint64, stream: int, first_block: int) -> tuple[Vector, Vector]:
    """Eight blocks in a row from one stream."""
    return philox(key, splat(np.uint64(stream)), view(lane_numbers() + first_block, np.uint64))


@inline
def halves(words: Vector) -> tuple[Vector, Vector]:
    """The low and the high 32 bits."""
    return convert(words, np.uint32), convert(words >> _HALF, np.uint32)


@inline
def mixed(word: Vector) -> Vector:
    """A cheap hash of a uint64, or of a vector of them, that maps no two words to one.

    It is a step of SplitMix64 (Steele, Lea and Flood, 2014), whose stream is the hashes of words GOLDEN apart.
    """
    word = word + GOLDEN
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@inline
def spare_words(key: np.uint64, first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """More bits for a draw that needs them, independent of all that `philox` and `mixed` give for this key."""
    return philox(mixed(key), first, second)


@kernel
def _derive_key(seed: np.uint64, realization: int, purpose: int) -> np.uint64:
    return philox(seed, np.uint64(realization), np.uint64(purpose))[0]


def stream_key(seed: int, realization: int, purpose: Purpose, which: int = 0) -> np.uint64:
    """`which` tells apart the streams of one purpose, such as those of each species."""
    return np.uint64(_derive_key(np.uint64(seed), realization, purpose + (which << 32)))
