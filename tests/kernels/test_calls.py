"""Kernels are called without numba, so each kind of argument and result is tried here."""

import math
import struct
from typing import NamedTuple

import numpy as np
import pytest

from aampi._kernels.jit import kernel

POINT = np.dtype([("x", "i4"), ("weight", "f8")])


class Bundle(NamedTuple):
    flag: bool
    points: np.ndarray
    factor: complex
    bounds: tuple


@kernel
def echo(value):
    return value


@kernel
def copy_grid(source, target):
    for row, column in np.ndindex(source.shape):
        target[row, column] = source[row, column]


@kernel
def unpack(before, bundle, after):
    point = bundle.points[bundle.bounds[0]]
    return before, bundle.flag, point.x, point.weight * bundle.factor.imag, bundle.bounds[1], after


@kernel
def refuse(number):
    if number:
        raise ValueError
    return number


@kernel
def complex_power(base, exponent):
    return (complex(base, 1) ** complex(exponent, 1)).real


@pytest.mark.parametrize(
    "value",
    [True, np.False_, 2**63 - 1, 1 - 2**63, np.uint64(2**64 - 1), np.int32(-7), np.float32(0.1), 0.1, -math.inf],
    ids=repr,
)
def test_a_number_goes_in_and_out_unchanged(value):
    assert echo(value) == value


def test_an_integer_that_does_not_fit_is_refused():
    with pytest.raises(struct.error):
        echo(2**63)


def test_arrays_of_every_layout_and_type_are_told_apart():
    grid = np.arange(24.0).reshape(4, 6)
    for source in grid, grid.T, grid[::-1, 1::2], grid.astype("i4"), np.broadcast_to(grid[0], (3, 6)), grid[:0], grid:
        target = np.full(source.shape, np.nan)
        copy_grid(source, target)
        assert np.array_equal(target, source)


def test_nested_tuples_and_mixed_results():
    bundle = Bundle(True, np.array([(1, 2.0), (-3, 0.5)], POINT), 1 + 8j, (1, 2.5))
    assert unpack(np.uint64(2**63), bundle, -4) == (2**63, True, -3, 4.0, 2.5, -4)


def test_an_exception_in_a_kernel_is_not_lost():
    assert refuse(0) == 0
    with pytest.raises(RuntimeError, match="refuse"):
        refuse(1)


def test_a_kernel_that_needs_numbas_runtime_is_refused():
    with pytest.raises(TypeError, match="only the C library"):
        complex_power(2.0, 0.5)
