"""What happens at each site by itself: the reaction and the noise."""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from aampi._fields.noise import DRAW_BITS, TAIL, phase_factors
from aampi._fields.panels import Pair
from aampi._kernels.access import aligned_zeros, load, store
from aampi._kernels.jit import inline
from aampi._kernels.philox import philox
from aampi._kernels.simd import LANES, Vector, lane_numbers, splat, view, where

_DRAWS_PER_WORD = 64 // DRAW_BITS
_DRAWS_PER_BLOCK = 2 * _DRAWS_PER_WORD


class Equation(NamedTuple):
    pair_rate: float
    noise_rate: float  # the pair rate, or zero for mean-field theory
    key: uint64

    @property
    def runaway_below(self) -> float:
        """Below this real part, -k a^2 outruns diffusion."""
        return -2 / self.pair_rate if self.pair_rate else -math.inf


class Health(NamedTuple):
    """What a step saw on this rank."""

    runaways: int
    finite: bool


class LocalStep(NamedTuple):
    half_reaction: float  # k dt / 2
    calm: float  # the noise factor for z = 0
    kick: complex  # and for z = A
    runaway_below: float
    key: uint64
    stage: uint64


def local_step(equation: Equation, duration: float, stage: int) -> LocalStep:
    calm, kick = phase_factors(equation.noise_rate * duration)
    return LocalStep(equation.pair_rate * duration / 2, calm, kick, equation.runaway_below, equation.key, uint64(stage))


def empty_words(first_site: int, length: int) -> np.ndarray:
    return aligned_zeros((2 * math.ceil((first_site % _DRAWS_PER_BLOCK + length) / _DRAWS_PER_BLOCK), LANES), uint64)


@inline
def draw_words(local: LocalStep, first_line: int, first_site: int, words: np.ndarray) -> None:
    """The random bits of eight lines, in whole blocks. Lines and sites are counted over the whole lattice."""
    lines = view(lane_numbers() + first_line, uint64)
    for block in range(len(words) // 2):
        start = (first_site // _DRAWS_PER_BLOCK + block) * _DRAWS_PER_BLOCK
        first, second = philox(local.key, lines | uint64(start) << 32, splat(local.stage))
        store(words, (2 * block, 0), first)
        store(words, (2 * block + 1, 0), second)


@inline
def draw_at(words: np.ndarray, first_site: int, distance: int) -> Vector:
    """The random draw of the site that lies so far past the first."""
    place = first_site % _DRAWS_PER_BLOCK + distance
    word = load(words, (place // _DRAWS_PER_WORD, 0))
    return view(word >> place % _DRAWS_PER_WORD * DRAW_BITS & 2**DRAW_BITS - 1, np.int64)


@inline
def react(local: LocalStep, value: Pair, weight: Vector, draw: Vector) -> Pair:
    """Half the exact reaction a / (1 + k a dt), the noise factor f, and the other half, as one fraction:
    a f / (1 + a (1 + f) k dt / 2).
    """
    f_real = where(draw < 2 * TAIL, splat(local.kick.real), local.calm)
    f_imaginary = where(draw < TAIL, local.kick.imag, where(draw < 2 * TAIL, splat(-local.kick.imag), 0))
    real, imaginary = value
    top_real = real * f_real - imaginary * f_imaginary
    top_imaginary = real * f_imaginary + imaginary * f_real
    reaction = weight * local.half_reaction
    bottom_real = 1 + reaction * (real + top_real)
    bottom_imaginary = reaction * (imaginary + top_imaginary)
    scale = 1 / (bottom_real * bottom_real + bottom_imaginary * bottom_imaginary)
    return (
        (top_real * bottom_real + top_imaginary * bottom_imaginary) * scale,
        (top_imaginary * bottom_real - top_real * bottom_imaginary) * scale,
    )
