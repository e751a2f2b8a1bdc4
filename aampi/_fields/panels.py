"""A strip of a field, laid out for solves along eight lines at once.

A panel is an array (position, 2, lane) of real and imaginary parts. Its lines run from position 1, after a margin. The
field is a panel for every eight columns, so solves along y work in place. Solves along x turn eight rows into a panel
and back. Spare lanes and positions hold zeros. The values are b = a / w, where w is the hop weight.
"""

import numpy as np

from aampi._kernels.access import aligned_zeros, load, prefetch, store, transpose_square
from aampi._kernels.jit import inline, kernel
from aampi._kernels.simd import LANES, Vector
from aampi._parallel.strips import Strips

Pair = tuple[Vector, Vector]


def _panels_for(lines: int) -> int:
    return -(-lines // LANES)


def empty_panels(lines: int, length: int) -> np.ndarray:
    squares = (_panels_for(length) + 1) | 1  # an odd number keeps the squares of a row from crowding in the cache
    return aligned_zeros((_panels_for(lines), squares * LANES, 2, LANES))


def empty_field(strips: Strips) -> np.ndarray:
    return empty_panels(strips.width, strips.rows)


def in_panels(lines: np.ndarray) -> np.ndarray:
    """Real lines as (panel, position, lane). Spare lanes repeat the last line."""
    if spare := -len(lines) % LANES:
        lines = np.pad(lines, [(0, spare), (0, 0)], "edge")
    panels = aligned_zeros((len(lines) // LANES, lines.shape[1], LANES))
    panels[:] = lines.reshape(len(panels), LANES, -1).transpose(0, 2, 1)
    return panels


@inline
def load_pair(panel: np.ndarray, position: int) -> Pair:
    return load(panel, (position, 0, 0)), load(panel, (position, 1, 0))


@inline
def store_pair(panel: np.ndarray, position: int, pair: Pair) -> None:
    store(panel, (position, 0, 0), pair[0])
    store(panel, (position, 1, 0), pair[1])


@inline
def plus(first: Pair, second: Pair) -> Pair:
    return first[0] + second[0], first[1] + second[1]


@inline
def minus(first: Pair, second: Pair) -> Pair:
    return first[0] - second[0], first[1] - second[1]


@inline
def times(factor: Vector | float, pair: Pair) -> Pair:
    return factor * pair[0], factor * pair[1]


@inline
def read_rows(field: np.ndarray, index: int, panel: np.ndarray) -> None:
    """The `index`th eight rows."""
    row = 1 + index * LANES
    for square in range(len(field)):
        for part in range(2):
            transpose_square(field, (square, row, part, 0), panel, (1 + square * LANES, part, 0), 2 * LANES)


@inline
def write_rows(panel: np.ndarray, index: int, field: np.ndarray) -> None:
    row = 1 + index * LANES
    for square in range(len(field)):
        for part in range(2):
            transpose_square(panel, (1 + square * LANES, part, 0), field, (square, row, part, 0), 2 * LANES)


@inline
def prefetch_lines(field: np.ndarray, are_rows: bool, index: int, site: int) -> None:
    """Fetch one site's share of the next eight lines, so that all of them are in the cache by the last site."""
    panel, position = (site // LANES, index * LANES + site % LANES) if are_rows else (index, site)
    prefetch(field, (panel, 1 + position, 0, 0))
    prefetch(field, (panel, 1 + position, 1, 0))


@kernel
def convert_rows(rows: np.ndarray, row_weights: np.ndarray, field: np.ndarray, to_field: bool) -> None:
    """Between plain complex rows of a and the field."""
    for index in range(len(row_weights)):
        for square in range(len(field)):
            for y in range(index * LANES, min(len(rows), (index + 1) * LANES)):
                for lane in range(min(LANES, rows.shape[1] - square * LANES)):
                    x, parts = square * LANES + lane, field[square, 1 + y]
                    weight = row_weights[index, 1 + x, y - index * LANES]
                    if to_field:
                        parts[0, lane], parts[1, lane] = rows[y, x].real / weight, rows[y, x].imag / weight
                    else:
                        rows[y, x] = complex(parts[0, lane] * weight, parts[1, lane] * weight)
