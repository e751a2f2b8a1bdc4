"""Uniform, exponential and normal variates from random bits.

Only single-precision +, -, *, / and square roots are used: unlike the C library's logarithm and sine,
they vectorize and give the same bits on every machine.
"""

import math

from numpy import float32, int32, int64, uint64

from aampi._kernels.jit import helper, inline
from aampi._kernels.philox import halves, spare_words
from aampi._kernels.simd import Vector, bit_mask, convert, rarely, splat, square_root, view, where

_SQRT_HALF_BITS = int(float32(math.sqrt(0.5)).view(int32))
MANTISSA_BITS = 23
_REDRAWN = 2**20  # So many patterns of 32 bits lie too near 0 to fill the digits of a float.
_REDRAWN_SHARE = _REDRAWN / 2**32
_ATANH_SERIES = tuple(2 / n for n in (9, 7, 5, 3, 1))
_SINE_SERIES = tuple((-1) ** (n // 2) / math.factorial(n) for n in (13, 11, 9, 7, 5, 3, 1))
_COSINE_SERIES = tuple((-1) ** (n // 2) / math.factorial(n) for n in (12, 10, 8, 6, 4, 2, 0))


@inline
def polynomial(coefficients: tuple[float, ...], x: Vector) -> Vector:
    value = splat(float32(coefficients[0]))
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value


@inline
def _uniform(bits: Vector) -> Vector:
    """Variates in (0, 1]."""
    return (convert(view(bits >> 1, int32), float32) + 0.5) * 2.0**-31


@inline
def _split(uniform: Vector) -> tuple[Vector, Vector]:
    """The e and m that write it as 2^e m with m near 1."""
    pattern = view(uniform, int32)
    exponent = (pattern - _SQRT_HALF_BITS) >> MANTISSA_BITS
    return exponent, view(pattern - (exponent << MANTISSA_BITS), float32)


@inline
def minus_log(exponent: Vector, ratio: Vector) -> Vector:
    """-ln(2^e m), from e and (m - 1) / (m + 1), whose atanh is half of ln m."""
    return convert(exponent, float32) * -math.log(2) - ratio * polynomial(_ATANH_SERIES, ratio * ratio)


@inline
def uniform(word: uint64) -> float:
    """One variate in (0, 1]. A small one has a grain of 2^-63."""
    return (int64(word >> uint64(1)) + 0.5) * 2.0**-63


@inline
def centred_bits(bits: Vector) -> Vector:
    return (convert(view(bits, int32), float32) + 0.5) * 2.0**-32


@inline
def centred_uniform(words: Vector) -> Vector:
    """A variate between -1/2 and 1/2 from 64 bits. It is never 0, and has a grain of 2^-64 near there."""
    low, high = halves(words)
    return (convert(view(high, int32), float32) + centred_bits(low)) * 2.0**-32


@inline
def split_centred(centred: Vector) -> tuple[Vector, Vector]:
    """What `minus_log` takes, for a centred variate modulo 1.

    The shortest waits come from just under 0 and the longest from just over it, where floats keep all their digits.
    """
    exponent, mantissa = _split(where(centred < 0, centred + 1, centred))
    return exponent, where(exponent == 0, centred, mantissa - 1) / (mantissa + 1)


@inline
def exponential_of(centred: Vector) -> Vector:
    return minus_log(*split_centred(centred))


@inline
def under_exponential(centred: Vector) -> Vector:
    """Less than `exponential_of` gives, and close to it when small: -ln u > 1 - u."""
    return (where(centred < 0, splat(float32(0)), 1) - centred) * (1 - 1e-6)


@inline
def fine_exponential(words: Vector) -> Vector:
    """An exponential variate from 64 bits."""
    return exponential_of(centred_uniform(words))


@helper
def _redrawn(key: uint64, draws: Vector) -> Vector:
    return centred_uniform(spare_words(key, draws, splat(uint64(0)))[0]) * _REDRAWN_SHARE


@inline
def too_coarse(bits: Vector) -> Vector:
    """Where `lazy_exponential` draws again."""
    return bits + _REDRAWN // 2 < _REDRAWN


@inline
def lazy_exponential(bits: Vector, key: uint64, draws: Vector) -> Vector:
    """An exponential variate from 32 bits. The shortest and the longest are drawn again, each within its range.

    That takes the first of the `spare_words` for this key and for `draws`, which must name these draws alone.
    """
    centred = centred_bits(bits)
    if rarely(bit_mask(too_coarse(bits)) != 0):
        centred = where(too_coarse(bits), _redrawn(key, draws), centred)
    return exponential_of(centred)


@inline
def normal_pair(radius_bits: Vector, angle_bits: Vector) -> tuple[Vector, Vector]:
    """Two independent standard normal variates (Box and Muller). The spare lowest bit picks the half-plane."""
    exponent, mantissa = _split(_uniform(radius_bits))
    radius = square_root(2 * minus_log(exponent, (mantissa - 1) / (mantissa + 1)))
    radius = where(angle_bits & 1 == 1, 0 - radius, radius)
    angle = (_uniform(angle_bits) - 0.5) * math.pi
    square = angle * angle
    return radius * polynomial(_COSINE_SERIES, square), radius * angle * polynomial(_SINE_SERIES, square)
