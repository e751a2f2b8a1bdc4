"""Exponential and normal variates from vectors of 32 random bits.

Only single-precision +, -, *, / and square roots are used: unlike the C library's logarithm and sine,
they vectorize and give the same bits on every machine.
"""

import math

from numpy import float32, int32

from aampi._kernels.jit import inline
from aampi._kernels.philox import halves
from aampi._kernels.simd import Vector, convert, splat, square_root, view, where

_SQRT_HALF_BITS = int(float32(math.sqrt(0.5)).view(int32))
_MANTISSA_BITS = 23
_ATANH_SERIES = tuple(2 / n for n in (9, 7, 5, 3, 1))
_LOG_SERIES = tuple(1 / n for n in (4, 3, 2, 1))
_SINE_SERIES = tuple((-1) ** (n // 2) / math.factorial(n) for n in (13, 11, 9, 7, 5, 3, 1))
_COSINE_SERIES = tuple((-1) ** (n // 2) / math.factorial(n) for n in (12, 10, 8, 6, 4, 2, 0))


@inline
def _polynomial(coefficients: tuple[float, ...], x: Vector) -> Vector:
    value = splat(float32(coefficients[0]))
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value


@inline
def _uniform(bits: Vector) -> Vector:
    """Variates in (0, 1]."""
    return (convert(view(bits >> 1, int32), float32) + 0.5) * 2.0**-31


@inline
def exponential(bits: Vector) -> Vector:
    """-ln of a uniform variate, written as 2^e m with m near 1, where ln m = 2 atanh((m - 1) / (m + 1))."""
    pattern = view(_uniform(bits), int32)
    exponent = (pattern - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = view(pattern - (exponent << _MANTISSA_BITS), float32)
    ratio = (mantissa - 1) / (mantissa + 1)
    return convert(exponent, float32) * -math.log(2) - ratio * _polynomial(_ATANH_SERIES, ratio * ratio)


@inline
def fine_exponential(words: Vector) -> Vector:
    """An exponential variate from 64 bits. Even a tiny one has all its digits, so that rare events keep their rates."""
    low, high = halves(words)
    small = (convert(view(high >> 1, int32), float32) + _uniform(high << 31 | low >> 1)) * 2.0**-31
    return where(small < 2.0**-6, small * _polynomial(_LOG_SERIES, small), exponential(high ^ 0xFFFFFFFF))


@inline
def under_exponential(bits: Vector) -> Vector:
    """Less than `exponential` gives, and close to it when small: -ln u > 1 - u."""
    return (1 - 1e-6) - _uniform(bits)


@inline
def normal_pair(radius_bits: Vector, angle_bits: Vector) -> tuple[Vector, Vector]:
    """Two independent standard normal variates (Box and Muller). The spare lowest bit picks the half-plane."""
    radius = square_root(2 * exponential(radius_bits))
    radius = where(angle_bits & 1 == 1, 0 - radius, radius)
    angle = (_uniform(angle_bits) - 0.5) * math.pi
    square = angle * angle
    return radius * _polynomial(_COSINE_SERIES, square), radius * angle * _polynomial(_SINE_SERIES, square)
