"""Vectors of eight numbers for kernels.

The compiler will not reliably vectorize loops that carry state or look up tables, so hot kernels say it outright.
A vector behaves like a numpy array of eight elements that lives in registers, except that a scalar operand takes
the vector's type. The operations are declared here, and intrinsics.py turns them into machine code.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from aampi._kernels.jit import primitive

LANES = 8
Vector: TypeAlias = Any  # for annotations; the values exist only inside kernels
Index: TypeAlias = int | tuple[int, ...]

_CACHE_LINE = 64


def aligned_zeros(shape: int | tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """Like np.zeros, but starting on a cache line, so that no vector straddles two."""
    size = math.prod((shape,) if isinstance(shape, int) else shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.ctypes.data % _CACHE_LINE)


@primitive
def load(array: np.ndarray, index: Index) -> Vector:
    """The eight elements that start at array[index] and follow it in memory."""


@primitive
def store(array: np.ndarray, index: Index, vector: Vector) -> None:
    """The inverse of `load`."""


@primitive
def transpose_square(source: np.ndarray, start: Index, target: np.ndarray, place: Index, stride: int) -> None:
    """From source[start] to target[place]. In both, the square's rows lie `stride` elements apart."""


@primitive
def gather_quads(records: np.ndarray, offsets: np.ndarray, index: Index) -> tuple[Vector, ...]:
    """Eight 16-byte records as four vectors of 32 bits. Their offsets, in 8-byte words, start at offsets[index]."""


@primitive
def gather_pairs(records: np.ndarray, offsets: np.ndarray, index: Index) -> tuple[Vector, ...]:
    """Like `gather_quads`, as two vectors of 64 bits."""


@primitive
def gather_words(words: np.ndarray, offsets: np.ndarray, index: Index) -> Vector:
    """Like `gather_quads`, as one vector of 64 bits."""


@primitive
def prefetch(array: np.ndarray, index: Index) -> None:
    """Start fetching array[index] into the cache. An index out of bounds is harmless."""


@primitive
def prefetch_quads(records: np.ndarray, offsets: np.ndarray, index: Index) -> None:
    """Start fetching what `gather_quads` will read."""


@primitive
def splat(value: float) -> Vector:
    """Eight copies of a number."""


@primitive
def lane_numbers() -> Vector:
    """0, 1, ..., 7 as 64-bit integers."""


@primitive
def element(vector: Vector, lane: int) -> float:
    """The number in one lane."""


@primitive
def where(mask: Vector, yes: Vector, no: Vector) -> Vector:
    """Like np.where."""


@primitive
def minimum(left: Vector, right: Vector) -> Vector:
    """`right` if either is NaN."""


@primitive
def maximum(left: Vector, right: Vector) -> Vector:
    """`right` if either is NaN."""


@primitive
def convert(vector: Vector, target: type) -> Vector:
    """Like astype, from booleans or integers to any type and between float types."""


@primitive
def view(vector: Vector, target: type) -> Vector:
    """The same bits as another type of the same width."""


@primitive
def add_halves(words: Vector, addend: np.uint64) -> Vector:
    """To one 64-bit word or a vector of them, with no carry from the low half to the high one."""


@primitive
def square_root(vector: Vector) -> Vector:
    """Correctly rounded."""


@primitive
def bit_mask(mask: Vector) -> int:
    """An integer whose bit i is lane i of the mask."""


@primitive
def packed(vector: Vector, bits: int) -> Vector:
    """The lanes whose bits are set, moved to the front. For types of 32 bits."""


@primitive
def bit_count(bits: int) -> int:
    """The number of set bits."""


@primitive
def lowest_bit(bits: int) -> int:
    """The position of the lowest set bit."""
