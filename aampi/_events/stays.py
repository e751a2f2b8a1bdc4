"""A particle's stay on a site. One block of random bits gives the way by which it came, its wait and its patience.

The patience is an exponential variate. The particle tries to react when its rate, summed over time, reaches it.
"""

from typing import Any

import numpy as np
from numpy import uint32, uint64

from aampi._events.records import NOWHERE, WALKER
from aampi._kernels.access import aligned_zeros, load, prefetch, store
from aampi._kernels.jit import helper, inline
from aampi._kernels.philox import halves, philox
from aampi._kernels.simd import LANES, Vector, element, lane_numbers, minimum, splat, where
from aampi._kernels.variates import fine_exponential

BATCH = 128  # walkers
_TOP_HALF = uint64(0xFFFFFFFF_00000000)


def empty_batch() -> dict[str, np.ndarray]:
    kinds = {"streams": uint64, "choices": uint32, "waits": np.float32, "patiences": np.float32, "walkers": WALKER}
    return {name: aligned_zeros(BATCH, kind) for name, kind in kinds.items()}


@inline
def draw_stays(key: uint64, streams: Vector) -> tuple[Vector, Vector, Vector]:
    first, second = philox(key, streams, splat(uint64(0)))
    choice = minimum(halves(first)[0], 2**32 - 2)  # so that a way with no chance is never taken
    return choice, fine_exponential(first & _TOP_HALF), fine_exponential(second)


@helper
def draw_stay(key: uint64, stream: uint64) -> tuple[uint32, float, float]:
    """The same for one stream. Its two variates share a vector."""
    first, second = philox(key, stream, uint64(0))
    variates = fine_exponential(where(lane_numbers() == 0, splat(first & _TOP_HALF), second))
    return min(uint32(first), uint32(2**32 - 2)), element(variates, 0), element(variates, 1)


@inline
def row_and_column(tile: Any, site: uint32) -> tuple[uint32, uint32]:
    row = uint32(site // tile.width)
    return row, uint32(site - row * tile.width)


@inline
def put(tile: Any, walker: Any, row: uint32, column: uint32) -> None:
    entry = tile.laws.species[walker.species].table + tile.region.table_rows[row] * tile.width + column
    walker.row, walker.column, walker.entry = row, column, entry
    prefetch(tile.tables, entry)


@inline
def set_out(tile: Any, walker: Any, index: uint32) -> None:
    node = tile.nodes[index]
    walker.departure, walker.node, walker.species = node.departure, index, node.species
    put(tile, walker, *row_and_column(tile, node.site))


@inline
def draw_batch(tile: Any, active: int) -> None:
    for lane in range(0, active, LANES):
        choice, wait, patience = draw_stays(tile.laws.stay_key, load(tile.streams, lane))
        store(tile.choices, lane, choice)
        store(tile.waits, lane, wait)
        store(tile.patiences, lane, patience)


@inline
def step(tile: Any, walker: Any, choice: uint32) -> uint64:
    """Move a walker to its next site, and give the way that it took."""
    way = uint64(0)
    for threshold in tile.tables[walker.entry].thresholds:
        way += uint64(choice >= threshold)
    row, column = tile.region.rows_after[walker.row, way], tile.region.columns_after[walker.column, way]
    if row | column < 0:
        walker.row = NOWHERE
    else:
        put(tile, walker, uint32(row), uint32(column))
    return way


@inline
def length_of_stay(tile: Any, walker: Any, wait: float) -> float:
    mean_wait = tile.tables[walker.entry].mean_wait
    return np.float64(wait) * np.float64(mean_wait) * tile.laws.species[walker.species].hop_time


@inline
def write_hop(tile: Any, hop: Any, walker: Any, stream: uint64, wait: float, patience: float) -> None:
    """Describe the step that a walker has just taken. `stream` is that of its new stay."""
    time, site, departure = walker.departure, NOWHERE, np.inf
    if walker.row != NOWHERE:
        site = uint32(walker.row * tile.width + walker.column)
        departure = time + length_of_stay(tile, walker, wait)
    hop.time, hop.departure, hop.patience = time, departure, patience
    hop.check, hop.node, hop.site = stream - uint64(1), walker.node, site
    walker.departure = departure
