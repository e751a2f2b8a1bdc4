"""The next stay of many particles at once: where it is in the hop table, how long it lasts, and which step ends it.

A particle has a SplitMix64 stream, with one word for each stay. Its low half gives the way, and its high half the wait.
Each stage is its own short loop, since the processor overlaps the rounds of those better than those of one long loop.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, uint32, uint64

from aampi._kernels.access import gather_quads, load, prefetch_quads, store
from aampi._kernels.jit import inline
from aampi._kernels.philox import GOLDEN, halves, mixed
from aampi._kernels.simd import (
    LANES,
    Vector,
    bit_mask,
    convert,
    element,
    lowest_bit,
    minimum,
    rarely,
    splat,
    view,
    where,
)
from aampi._kernels.variates import centred_bits, lazy_exponential, minus_log, split_centred, too_coarse
from aampi._particles.table import site_record
from aampi._particles.ways import DEALT, LARGEST_SCALE, mean_wait, pick_way, spare_way

SITE = site_record(axes=2)
SITE_WORDS = SITE.itemsize // 8
X, Y = range(2)
WIDTH = 120  # stays at once, enough that the sites of the first have been fetched when the last have asked

# `word` and `site` go in, and `length` and `step` come out. The rest is passed from stage to stage.
STAYS = np.dtype(
    [(name, "u8", WIDTH) for name in ("word", "site")]
    + [(name, "f4", WIDTH) for name in ("ratio", "wait", "mean_wait", "length")]
    + [("wait_bits", "u4", WIDTH), ("choice", "i4", WIDTH), ("exponent", "i4", WIDTH)]
    + [("rates", "f4", (4, WIDTH)), ("step", "i4", (2, WIDTH))]
)


@inline
def wrap(coordinate: int, size: int) -> int:
    return coordinate if 0 <= coordinate < size else coordinate % size


class Frame(NamedTuple):
    """Where a table's rows lie in the lattice."""

    first_row: int
    length: int  # of the lattice


@inline
def place_in(table: np.ndarray, frame: Frame, particle: Any) -> tuple[int, int]:
    """A particle's column and row in a table."""
    return wrap(particle.x, table.shape[1]), wrap(particle.y - frame.first_row, frame.length)


@inline
def wrap_step(coordinate: Vector, size: int) -> Vector:
    """`wrap` for coordinates at most one site outside."""
    return where(coordinate < 0, size - 1, where(coordinate == size, 0, coordinate))


@inline
def site_offsets(table: np.ndarray, column: Vector, row: Vector) -> Vector:
    """Where the sites lie in the table, in 8-byte words."""
    row_length = uint32(SITE_WORDS * table.shape[1])
    return convert(view(row, uint32), uint64) * row_length + convert(view(column * SITE_WORDS, uint32), uint64)


@inline
def stream_at(key: uint64, identity: int, hops: int) -> uint64:
    """The state of a particle's stream after so many hops. Mixed, it is the word of that stay."""
    return mixed(key + uint64(identity) * GOLDEN) + uint64(hops) * GOLDEN


@inline
def deal(stays: Any, lane: int, streams: Vector, table: np.ndarray) -> None:
    """The first stage, for eight stays. Their sites are fetched meanwhile."""
    prefetch_quads(table, stays.site, lane)
    words = mixed(streams)
    way_bits, wait_bits = halves(words)
    store(stays.word, lane, words)
    store(stays.choice, lane, view(way_bits >> 1, int32))
    store(stays.wait_bits, lane, wait_bits)


@inline
def _draw_waits(stays: Any, count: int, key: uint64) -> None:
    """This is `lazy_exponential` in stages."""
    coarse = 0
    for lane in range(0, count, LANES):
        bits = load(stays.wait_bits, lane)
        exponent, ratio = split_centred(centred_bits(bits))
        store(stays.exponent, lane, exponent)
        store(stays.ratio, lane, ratio)
        coarse |= bit_mask(too_coarse(bits))
    for lane in range(0, count, LANES):
        store(stays.wait, lane, minus_log(load(stays.exponent, lane), load(stays.ratio, lane)))
    if rarely(coarse != 0):
        for lane in range(0, count, LANES):
            store(stays.wait, lane, lazy_exponential(load(stays.wait_bits, lane), key, load(stays.word, lane)))


@inline
def _look_up(stays: Any, lane: int, table: np.ndarray) -> None:
    rates = up, down, right, left = gather_quads(table, stays.site, lane)
    store(stays.mean_wait, lane, 1 / (up + down + right + left))
    for way in range(4):
        store(stays.rates, (way, lane), rates[way])


@inline
def _choose_ways(stays: Any, lane: int) -> int:
    """As ways.py does for one. Return a bit for each lane whose pattern is left over."""
    choice, scale = load(stays.choice, lane), minimum(load(stays.mean_wait, lane) * DEALT, LARGEST_SCALE)
    past_up = choice - convert(load(stays.rates, (0, lane)) * scale, int32)
    past_down = past_up - convert(load(stays.rates, (1, lane)) * scale, int32)
    past_right = past_down - convert(load(stays.rates, (2, lane)) * scale, int32)
    past_left = past_right - convert(load(stays.rates, (3, lane)) * scale, int32)
    # Each sign says whether the choice comes before the end of that way.
    store(stays.step, (Y, lane), (past_down >> 31) - 2 * (past_up >> 31))
    store(stays.step, (X, lane), (past_down >> 31) - 2 * (past_right >> 31) - 1)
    return bit_mask(past_left >= 0)


@inline
def _step_by(way: int) -> tuple[int, int]:
    return (way == 2) - (way == 3), (way == 0) - (way == 1)


@inline
def _take_spare_ways(stays: Any, count: int, key: uint64) -> None:
    for first in range(0, count, LANES):
        left_over = _choose_ways(stays, first) & bit_mask(load(stays.mean_wait, first) < np.inf)
        while left_over:
            lane, left_over = first + lowest_bit(left_over), left_over & (left_over - 1)
            stays.step[X, lane], stays.step[Y, lane] = _step_by(spare_way(stays.rates[:, lane], key, stays.word[lane]))


@inline
def draw(stays: Any, count: int, table: np.ndarray, key: uint64) -> None:
    """Work out the `length` and the `step` of the stays that have been dealt."""
    _draw_waits(stays, count, key)
    for lane in range(0, count, LANES):
        _look_up(stays, lane, table)
    left_over = 0
    for lane in range(0, count, LANES):
        left_over |= _choose_ways(stays, lane)
        store(stays.length, lane, load(stays.wait, lane) * load(stays.mean_wait, lane))
    if rarely(left_over != 0):
        _take_spare_ways(stays, count, key)


@inline
def draw_one(rates: Any, word: uint64, key: uint64) -> tuple[float, tuple[int, int]]:
    """The same length and step for a single stay."""
    wait = element(lazy_exponential(splat(uint32(word >> uint64(32))), key, splat(word)), 0)
    return wait * mean_wait(rates), _step_by(pick_way(rates, uint32(word), key, word))
