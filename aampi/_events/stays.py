"""A particle's stay on a site. One block of random bits gives the way by which it came, its wait and its hazard.

The hazard is an exponential variate. The particle tries to react when its propensity, summed over time, reaches it.
This file does it for one particle, and batch.py for many at once, with the same bits.
"""

from typing import Any

import numpy as np
from numpy import uint32, uint64

from aampi._events.records import NOWHERE
from aampi._kernels.jit import helper, inline
from aampi._kernels.philox import philox
from aampi._kernels.simd import element, splat
from aampi._kernels.variates import fine_exponential, lazy_exponential
from aampi._particles.ways import mean_wait, pick_way


@helper
def draw_stay(key: uint64, stream: uint64) -> tuple[uint32, float, float]:
    first, second = philox(key, stream, uint64(0))
    wait = lazy_exponential(splat(uint32(first >> uint64(32))), key, splat(stream))
    return uint32(first), element(wait, 0), element(fine_exponential(splat(second)), 0)


@inline
def row_and_column(tile: Any, site: uint32) -> tuple[uint32, uint32]:
    row = uint32(site // tile.width)
    return row, uint32(site - row * tile.width)


@inline
def entry_of(tile: Any, species: uint32, row: uint32, column: uint32) -> uint64:
    """Where a site lies in the hop tables."""
    return tile.kinetics.species[species].table + tile.region.table_rows[row] * tile.width + column


@inline
def length_of_stay(tile: Any, species: uint32, site: uint32, wait: float) -> float:
    hop_time = tile.kinetics.species[species].hop_time
    if hop_time == np.inf:  # This spares a miss in the cache.
        return hop_time
    mean = mean_wait(tile.tables[entry_of(tile, species, *row_and_column(tile, site))].rates)
    return np.float64(wait) * np.float64(mean) * hop_time


@inline
def next_hop(tile: Any, node: Any) -> tuple[uint32, uint32, float, float]:
    """The way by which a particle leaves, the site to which that leads, and its wait and its hazard there."""
    (row, column), key, stream = row_and_column(tile, node.site), tile.kinetics.stay_key, node.stream + uint64(1)
    choice, wait, hazard = draw_stay(key, stream)
    way = uint32(pick_way(tile.tables[entry_of(tile, node.species, row, column)].rates, choice, key, stream))
    row, column = tile.region.rows_after[row, way], tile.region.columns_after[column, way]
    return way, NOWHERE if row | column < 0 else uint32(row * tile.width + column), wait, hazard
