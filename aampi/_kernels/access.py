"""Moving vectors to and from arrays. Under NUMBA_BOUNDSCHECK=1, each move first checks that it stays inside."""

import math
from typing import Any, TypeAlias

import numpy as np

from aampi._kernels import unchecked
from aampi._kernels.jit import IS_CHECKED, helper
from aampi._kernels.simd import LANES, Vector

Index: TypeAlias = int | tuple[int, ...]
_CACHE_LINE = 64


def aligned_zeros(shape: int | tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """Like np.zeros, but starting on a cache line, so that no vector straddles two."""
    size = math.prod((shape,) if isinstance(shape, int) else shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.ctypes.data % _CACHE_LINE)


@helper
def _check_span(array: np.ndarray, index: Index, count: int) -> None:
    """A vector may run on into the next row, but not past the array's end."""
    start, last = unchecked.offset_of(array, index), 0
    for axis in range(array.ndim):
        last += (array.shape[axis] - 1) * (array.strides[axis] // array.itemsize)
    if start < 0 or start + count - 1 > last:
        raise IndexError("a vector of", count, "at", index, "reaches outside an array of shape", array.shape)
    array[index]  # numba checks each axis of this.


@helper
def _check_gather(records: np.ndarray, offsets: np.ndarray, index: int, words: int) -> None:
    _check_span(offsets, index, LANES)
    for offset in offsets[index : index + LANES]:
        if not 0 <= np.int64(offset) <= records.nbytes // 8 - words:
            raise IndexError("a gather at word", offset, "reaches outside an array of words:", records.nbytes // 8)


@helper
def _load(array: np.ndarray, index: Index) -> Vector:
    _check_span(array, index, LANES)
    return unchecked.load(array, index)


@helper
def _store(array: np.ndarray, index: Index, vector: Vector) -> None:
    _check_span(array, index, LANES)
    unchecked.store(array, index, vector)


@helper
def _transpose_square(source: np.ndarray, start: Index, target: np.ndarray, place: Index, stride: int) -> None:
    _check_span(source, start, (LANES - 1) * stride + LANES)
    _check_span(target, place, (LANES - 1) * stride + LANES)
    unchecked.transpose_square(source, start, target, place, stride)


def _checked_gather(gather: Any, words: int) -> Any:
    @helper
    def checked(records: np.ndarray, offsets: np.ndarray, index: int) -> Any:
        _check_gather(records, offsets, index, words)
        return gather(records, offsets, index)

    return checked if IS_CHECKED else gather


load = _load if IS_CHECKED else unchecked.load
store = _store if IS_CHECKED else unchecked.store
transpose_square = _transpose_square if IS_CHECKED else unchecked.transpose_square
gather_quads = _checked_gather(unchecked.gather_quads, words=2)
gather_words = _checked_gather(unchecked.gather_words, words=1)
prefetch, prefetch_quads = unchecked.prefetch, unchecked.prefetch_quads  # A prefetch out of bounds is harmless.
