"""The explicit parts of the paper's two schemes. Fields and weights have one halo row on each side."""

import math

import numpy as np

from aampi._fields.local import Equation, Health
from aampi._fields.noise import AMPLITUDE, DRAW_BITS, TAIL
from aampi._kernels.access import store
from aampi._kernels.jit import inline, kernel
from aampi._kernels.philox import consecutive_blocks
from aampi._kernels.simd import LANES

_DRAWS_AT_ONCE = 2 * LANES * 64 // DRAW_BITS


@inline
def _transport(field: np.ndarray, weights: np.ndarray, row: int, column: int) -> tuple[complex, complex]:
    """The hop generator along the row, and across the rows."""
    right = column + 1 if column + 1 < field.shape[1] else 0
    here, weight = field[row, column], weights[row, column]
    return (
        _inflow(here, weight, field[row, column - 1], weights[row, column - 1])
        + _inflow(here, weight, field[row, right], weights[row, right]),
        _inflow(here, weight, field[row - 1, column], weights[row - 1, column])
        + _inflow(here, weight, field[row + 1, column], weights[row + 1, column]),
    )


@inline
def _inflow(here: complex, weight: float, there: complex, weight_there: float) -> complex:
    inward, outward = weight / weight_there, weight_there / weight
    return complex(there.real * inward - here.real * outward, there.imag * inward - here.imag * outward)


@inline
def _draw_row(key: np.uint64, stage: int, row: int, words: np.ndarray) -> None:
    for start in range(0, len(words), 2 * LANES):
        first, second = consecutive_blocks(key, stage, (row << 32) + start // 2)
        store(words, start, first)
        store(words, start + LANES, second)


@kernel
def _first_stage(
    field: np.ndarray,
    weights: np.ndarray,
    equation: Equation,
    runaway_below: float,
    dt: float,
    stage: int,
    first_row: int,
    words: np.ndarray,
    predictor: np.ndarray,
    partial: np.ndarray,
) -> tuple[int, float]:
    strength, runaways, checksum = math.sqrt(equation.noise_rate * dt), 0, 0.0
    draws = words.view(np.uint16)
    for row in range(1, len(field) - 1):
        _draw_row(equation.key, stage, first_row + row - 1, words)
        for column in range(field.shape[1]):
            a = field[row, column]
            along, across = _transport(field, weights, row, column)
            drift = along + across - equation.pair_rate * a * a
            z = AMPLITUDE * (2 * int(draws[column] < TAIL) - int(draws[column] < 2 * TAIL))
            noise = 1j * strength * z * (a + dt / 2 * drift) - strength**2 / 2 * (z * z - 1) * a
            if len(predictor):
                predictor[row, column] = a + 1j * strength * z * a + dt * drift
                partial[row, column] = a + dt / 2 * drift + noise
            else:
                partial[row, column] = a + dt * (drift - along) + noise
            runaways += a.real < runaway_below
            checksum += partial[row, column].real
    return runaways, checksum


def first_stage(
    field: np.ndarray,
    weights: np.ndarray,
    equation: Equation,
    dt: float,
    stage: int,
    first_row: int,
    partial: np.ndarray,
    predictor: np.ndarray | None = None,
) -> Health:
    """Equation 14 without its term in the predicted drift, and the predictor.

    With no predictor: all of the semi-implicit step but the transport along the rows, which is left to a sweep.
    """
    size = field.shape[1]
    words = np.empty(-(-size // _DRAWS_AT_ONCE) * 2 * LANES, np.uint64)
    predictor = field[:0] if predictor is None else predictor
    arguments = equation, equation.runaway_below, dt, stage, first_row, words, predictor, partial
    runaways, checksum = _first_stage(field, weights, *arguments)
    return Health(runaways, math.isfinite(checksum))


@kernel
def add_drift(field: np.ndarray, weights: np.ndarray, pair_rate: float, duration: float, target: np.ndarray) -> None:
    for row in range(1, len(field) - 1):
        for column in range(field.shape[1]):
            along, across = _transport(field, weights, row, column)
            target[row, column] += duration * (along + across - pair_rate * field[row, column] * field[row, column])
