"""Two free paths replayed side by side, to find when the pair would first react."""

from typing import Any, NamedTuple

import numpy as np
from numpy import float64, uint64

from aampi._jit import inline
from aampi._particles.walk import wrap
from aampi._random.philox import halves, philox
from aampi._random.variates import exponential
from aampi._simd import LANES, element, lane_numbers, splat, store, view, where

_BLOCKS = LANES // 2  # one vector of blocks serves both particles
DRAWS = np.dtype([("choice", "u4", (2, LANES)), ("wait", "f4", (2, LANES))])
NEVER = np.inf


class Chemistry(NamedTuple):
    hop_key: uint64
    reaction_key: uint64
    pair_rate: float


class _Stay(NamedTuple):
    hops: int
    column: int
    row: int
    arrival: float
    departure: float
    direction: int


@inline
def _draw_ahead(draws: Any, key: uint64, a: Any, b: Any, block_a: int, block_b: int) -> None:
    lanes = lane_numbers()
    ids = where(lanes < _BLOCKS, splat(a.id), b.id)
    blocks = where(lanes < _BLOCKS, splat(block_a), block_b - _BLOCKS) + lanes
    words = philox(key, view(ids, uint64), view(blocks, uint64))
    for parity in range(2):
        choice, wait_bits = halves(words[parity])
        store(draws.choice, (parity, 0), choice)
        store(draws.wait, (parity, 0), exponential(wait_bits))


@inline
def _stay(table: np.ndarray, draws: Any, lane: int, hops: int, column: int, row: int, arrival: float) -> _Stay:
    site, draw = table[uint64(row), uint64(column)], (uint64(hops & 1), uint64(lane))
    choice = draws.choice[draw]
    direction = int(choice >= site.right) + int(choice >= site.left) + int(choice >= site.up)
    return _Stay(hops, column, row, arrival, arrival + float64(draws.wait[draw] * site.mean_wait), direction)


@inline
def _next_stay(table: np.ndarray, draws: Any, lane: int, stay: _Stay) -> _Stay:
    column = wrap(stay.column + int(stay.direction == 0) - int(stay.direction == 1), table.shape[1])
    row = wrap(stay.row + int(stay.direction == 2) - int(stay.direction == 3), table.shape[1])
    return _stay(table, draws, lane, stay.hops + 1, column, row, stay.departure)


@inline
def _reaction_time(chemistry: Chemistry, a: Any, b: Any, stay_a: _Stay, stay_b: _Stay) -> float:
    """Each shared stay has one exponential clock, keyed by both particles and both hop counters."""
    met = max(stay_a.arrival, stay_b.arrival)
    if chemistry.pair_rate == np.inf:
        return met
    pair_key, _ = philox(chemistry.reaction_key, uint64(a.id), uint64(stay_a.hops))
    word, _ = philox(pair_key, uint64(b.id), uint64(stay_b.hops))
    time = met + element(exponential(splat(np.uint32(word))), 0) / chemistry.pair_rate
    return time if time < min(stay_a.departure, stay_b.departure) else NEVER


@inline
def first_reaction(
    table: np.ndarray, first_row: int, chemistry: Chemistry, a: Any, b: Any, until: float, draws: Any
) -> tuple[float, int, int]:
    """The time and table row of the pair's first reaction, and the hops replayed. `a` has the lower id.

    A time past `until` means that there is none so far.
    """
    size = table.shape[1]
    block_a, block_b = a.hops >> 1, b.hops >> 1
    _draw_ahead(draws, chemistry.hop_key, a, b, block_a, block_b)
    stay_a = _stay(table, draws, 0, a.hops, wrap(a.x, size), wrap(a.y - first_row, size), a.arrival)
    stay_b = _stay(table, draws, _BLOCKS, b.hops, wrap(b.x, size), wrap(b.y - first_row, size), b.arrival)
    while True:
        time = NEVER
        if (stay_a.column == stay_b.column) & (stay_a.row == stay_b.row):
            time = _reaction_time(chemistry, a, b, stay_a, stay_b)
        if time < NEVER or min(stay_a.departure, stay_b.departure) > until:
            return time, stay_a.row, stay_a.hops - a.hops + stay_b.hops - b.hops
        if max(((stay_a.hops + 1) >> 1) - block_a, ((stay_b.hops + 1) >> 1) - block_b) >= _BLOCKS:
            block_a, block_b = stay_a.hops >> 1, stay_b.hops >> 1
            _draw_ahead(draws, chemistry.hop_key, a, b, block_a, block_b)
        if stay_a.departure <= stay_b.departure:
            stay_a = _next_stay(table, draws, ((stay_a.hops + 1) >> 1) - block_a, stay_a)
        else:
            stay_b = _next_stay(table, draws, ((stay_b.hops + 1) >> 1) - block_b + _BLOCKS, stay_b)
