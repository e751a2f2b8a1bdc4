"""How long a particle stays on a site, and which way it leaves, from the site's rates in the hop table.

Each way gets a whole number of the patterns of 31 random bits, a little under its share. About one pattern in a
million is left over, and then more bits choose among what each way is still owed. So a way keeps its chance however
small that is, and one with no rate is never taken.
"""

from typing import Any

from numpy import float32, float64, int32, uint32, uint64

from aampi._kernels.jit import helper, inline
from aampi._kernels.philox import spare_words
from aampi._kernels.variates import uniform

PATTERNS = 2.0**31
DEALT = float32(PATTERNS * (1 - 2.0**-20))  # Rounding cannot raise a share of these above the same share of all.
LARGEST_SCALE = float32(1e38)


@inline
def exit_rate(rates: Any) -> float32:
    total = float32(0)
    for way in range(len(rates)):
        total += rates[way]
    return total


@inline
def mean_wait(rates: Any) -> float32:
    """It is infinite on a site with no way out."""
    return float32(1) / exit_rate(rates)


@inline
def _patterns(rates: Any, way: int) -> int32:
    return int32(rates[way] * min(mean_wait(rates) * DEALT, LARGEST_SCALE))


@inline
def _owed(rates: Any, way: int, total: float) -> float:
    return rates[way] / total * PATTERNS - _patterns(rates, way)


@inline
def owed_way(rates: Any, word: uint64) -> int:
    """The way for a pattern that was left over, by 64 more bits."""
    total = rest = 0.0
    for way in range(len(rates)):
        total += float64(rates[way])
    for way in range(len(rates)):
        rest += _owed(rates, way, total)
    rest, chosen = rest * uniform(word), 0
    for way in range(len(rates)):
        if rates[way] > 0 and rest > 0:
            rest, chosen = rest - _owed(rates, way, total), way
    return chosen


@helper
def spare_way(rates: Any, key: uint64, draw: uint64) -> int:
    return owed_way(rates, spare_words(key, draw, uint64(0))[1])


@inline
def pick_way(rates: Any, bits: uint32, key: uint64, draw: uint64) -> int:
    """Choose a way by 32 random bits.

    It may take the second of the `spare_words` for this key and for `draw`, which must name this draw alone.
    """
    choice, threshold, chosen = int32(bits >> 1), 0, 0
    for way in range(len(rates)):
        threshold += _patterns(rates, way)
        chosen += choice >= threshold
    return chosen if chosen < len(rates) else spare_way(rates, key, draw)
