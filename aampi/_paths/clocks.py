"""Which pairs of stays react: their clocks are drawn eight at a time, and the few that may run out are checked."""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int64, uint64

from aampi._kernels.access import gather_words, load, store
from aampi._kernels.jit import inline
from aampi._kernels.simd import LANES, bit_count, bit_mask, convert, packed
from aampi._kernels.variates import exponential_of, under_exponential
from aampi._paths.chemistry import Chemistry, clock_variate
from aampi._paths.records import STAY

MOST_PAIRS = 256
_ROOM = MOST_PAIRS + 2 * LANES
_STAY_WORDS = STAY.itemsize // 8

# A batch of pairs: the places of two stays in the pool, no less than their time together, and their clock.
PAIR_FIELDS = [("places", "u4", (2, _ROOM)), ("offsets", "i8", (2, _ROOM))] + [
    (name, "f4", _ROOM) for name in ("overlap", "variate", "wait")
]


class Clocks(NamedTuple):
    chemistry: Chemistry
    times: tuple[float, float]  # reactions count from after the first until the second


@inline
def _draw_clocks(chemistry: Chemistry, pool: np.ndarray, pairs: Any, count: int) -> None:
    for side in range(2):
        store(pairs.places, (side, count), load(pairs.places, (side, count)) & 0)  # The spare lanes stay in the pool.
        for pair in range(0, count, LANES):
            store(pairs.offsets, (side, pair), convert(load(pairs.places, (side, pair)), int64) * _STAY_WORDS)
    for pair in range(0, count, LANES):
        one, other = gather_words(pool, pairs.offsets[0], pair), gather_words(pool, pairs.offsets[1], pair)
        store(pairs.variate, pair, clock_variate(chemistry, one, other))


@inline
def _keep_candidates(rate: float, pairs: Any, count: int) -> int:
    """Keep the pairs whose clocks may run out before they part, and return their number."""
    candidates, rough_rate = 0, float32(min(max(rate, 1e-30), 1e31))  # past that, any overlap is enough
    for pair in range(0, count, LANES):
        variate = load(pairs.variate, pair)
        chosen = bit_mask(under_exponential(variate) <= load(pairs.overlap, pair) * rough_rate)
        chosen &= (1 << min(LANES, count - pair)) - 1
        for side in range(2):
            store(pairs.places, (side, candidates), packed(load(pairs.places, (side, pair)), chosen))
        store(pairs.variate, candidates, packed(variate, chosen))
        candidates += bit_count(chosen)
    for pair in range(0, candidates, LANES):
        store(pairs.wait, pair, exponential_of(load(pairs.variate, pair)))
    return candidates


@inline
def _arrives_in_time(one: Any, other: Any) -> bool:
    """Before the other leaves. Of two hops at the same time, that of the lower id comes first."""
    return (one.arrival < other.departure) | ((one.arrival == other.departure) & (one.tag < other.tag))


@inline
def _reacts(clocks: Clocks, one: Any, other: Any, wait: float, encounter: Any) -> bool:
    """Whether two stays react in this window, by the exact times. It also fills in the encounter."""
    rate, time = clocks.chemistry.pair_rate, max(one.arrival, other.arrival)
    if rate < np.inf:
        time += wait / rate
        reacts = time < min(one.departure, other.departure)
    else:
        reacts = _arrives_in_time(one, other) & _arrives_in_time(other, one)
    encounter.time, encounter.first, encounter.second = time, one.particle, other.particle
    return reacts & (clocks.times[0] < time) & (time <= clocks.times[1])


@inline
def add_encounters(clocks: Clocks, pool: np.ndarray, pairs: Any, count: int, encounters: np.ndarray, found: int) -> int:
    """Return the new number of encounters, even of those that did not fit."""
    if clocks.chemistry.pair_rate < np.inf:
        _draw_clocks(clocks.chemistry, pool, pairs, count)
        count = _keep_candidates(clocks.chemistry.pair_rate, pairs, count)
    for pair in range(uint64(count)):
        one, other = pool[pairs.places[0, pair]], pool[pairs.places[1, pair]]
        found += _reacts(clocks, one, other, pairs.wait[pair], encounters[uint64(min(found, len(encounters) - 1))])
    return found
