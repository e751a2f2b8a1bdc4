"""Poisson streams that are fixed for all time, and can be entered at any moment.

A stream's rate is a power of two, and its level is the exponent as a float holds it. A moment is the sum of a time
and a lag too small to show in it, so that rounding decides no race between fast reactions.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy import float64, int64, uint64

from aampi._kernels.access import load
from aampi._kernels.jit import helper, inline
from aampi._kernels.philox import GOLDEN, mixed
from aampi._kernels.simd import (
    LANES,
    Vector,
    bit_mask,
    convert,
    element,
    lane_numbers,
    lowest_bit,
    rarely,
    splat,
    view,
    where,
)

IN_A_SPAN = 4  # A stream is drawn in spans of time that hold so many points on average.
MOST_SPANS = 2.0**80  # A time and a lag could not tell the points of later ones apart.
_MANTISSA_BITS = uint64(52)


@functools.lru_cache(maxsize=64)
def poisson_tails(mean: float, length: int) -> np.ndarray:
    """The chances, in units of 2^-63, that a Poisson count exceeds 0, 1, 2 and so on."""
    chances = np.cumprod([math.exp(-mean), *(mean / np.arange(1, length + 1))])
    tails, heads = np.cumsum(chances[:0:-1])[::-1], np.cumsum(chances[:-1])
    return np.where(tails < 0.5, (tails * 2.0**63).astype(uint64), uint64(2**63) - (heads * 2.0**63).astype(uint64))


_TAILS = poisson_tails(IN_A_SPAN, 5 * LANES)


@inline
def level_of(rate: float) -> uint64:
    """A rate that is over a power of two only by rounding counts as that power."""
    return (float64(rate).view(uint64) + uint64(2**52 - 16)) >> _MANTISSA_BITS


@inline
def rate_at(level: uint64) -> float:
    return uint64(level << _MANTISSA_BITS).view(float64)


@inline
def _exact_sum(first: Any, second: Any) -> tuple[Any, Any]:
    """The rounded sum, and what the rounding left out (Knuth's two-sum)."""
    total = first + second
    part = total - first
    return total, (first - (total - part)) + (second - part)


@inline
def least_of(values: Vector) -> float:
    low = min(min(element(values, 0), element(values, 1)), min(element(values, 2), element(values, 3)))
    return min(low, min(min(element(values, 4), element(values, 5)), min(element(values, 6), element(values, 7))))


@inline
def each_uniform(words: Vector) -> Vector:
    return (convert(view(words >> 1, int64), float64) + 0.5) * 2.0**-63


@helper
def next_point(stream: uint64, level: uint64, time: float, lag: float) -> tuple[float, float, uint64]:
    """The time, the lag and the random word of the first point of a stream after a moment.

    A span's points are steps of SplitMix64 from a hash of the span, since Philox would double the cost of an event.
    """
    scale, lanes = rate_at(level) / IN_A_SPAN, view(lane_numbers(), uint64)
    time, lag, length = time * scale, lag * scale, 1 / scale
    span, rest = np.floor(time), 0.0
    if rarely(span == time):
        span, rest = _exact_sum(span, np.floor(lag))
    best, word = np.inf, uint64(0)
    while True:
        seed = mixed(mixed(stream + float64(span + 0.0).view(uint64)) + float64(rest + 0.0).view(uint64))
        for drawn in range(uint64(0), uint64(len(_TAILS)), uint64(LANES)):
            words = mixed((lanes + drawn) * GOLDEN + seed)
            shares = each_uniform(words) + rest
            times, lags = _exact_sum(splat(span), shares)
            exists = load(_TAILS, drawn) > seed >> uint64(1)
            shares = where(exists & ((times > time) | ((times == time) & (lags > lag))), shares, np.inf)
            least = least_of(shares)
            if least < best:
                best, word = least, seed + (drawn + uint64(lowest_bit(bit_mask(shares == least)))) * GOLDEN
            if bit_mask(exists) != 2**LANES - 1:
                break
        if best < np.inf:
            time, lag = _exact_sum(span, best)
            return time * length, lag * length, mixed(~word)
        span, rest = _exact_sum(span, rest + 1)
