"""The next hops of many particles at once, in vectors. Each particle has a lane of the batch."""

from typing import Any

from numpy import float32, float64, int32, uint32, uint64

from aampi._events.records import NOWHERE
from aampi._events.stays import entry_of, row_and_column
from aampi._kernels.access import gather_words, load, prefetch, store
from aampi._kernels.jit import inline
from aampi._kernels.philox import halves, philox
from aampi._kernels.simd import LANES, Vector, bit_mask, convert, lowest_bit, minimum, rarely, splat, view
from aampi._kernels.splice import spliced
from aampi._kernels.variates import fine_exponential, lazy_exponential
from aampi._particles.ways import DEALT, LARGEST_SCALE, spare_way


@inline
def _axes(tile: Any) -> int:
    """It is known to the compiler. A site's rates along an axis fill one word."""
    return len(tile.tables[0].rates) // 2


@inline
def _put(tile: Any, lane: uint64, row: uint32, column: uint32) -> None:
    batch, walker = tile.batch[0], tile.walkers[lane]
    entry = entry_of(tile, walker.species, row, column)
    walker.row, walker.column, batch.offset[lane] = row, column, entry * uint64(_axes(tile))
    prefetch(tile.tables, entry)


@inline
def set_out(tile: Any, lane: uint64, index: uint32) -> None:
    batch, walker, node = tile.batch[0], tile.walkers[lane], tile.nodes[index]
    walker.node, walker.species = index, node.species
    batch.stream[lane], batch.departure[lane] = node.stream, node.departure
    _put(tile, lane, *row_and_column(tile, node.site))


@inline
def copy_lane(tile: Any, source: uint64, target: uint64) -> None:
    """It takes all that the next step needs."""
    batch, tile.walkers[target] = tile.batch[0], tile.walkers[source]
    batch.stream[target], batch.departure[target] = batch.stream[source], batch.departure[source]
    batch.offset[target] = batch.offset[source]


@inline
def _rates(tile: Any, first: int, axis: int) -> tuple[Vector, Vector]:
    up, down = halves(gather_words(tile.table_words[axis:], tile.batch[0].offset, first))
    return view(up, float32), view(down, float32)


@inline
def _mean_waits(tile: Any, first: int) -> Vector:
    total = splat(float32(0))
    for axis in range(_axes(tile)):
        up, down = _rates(tile, first, axis)
        total = total + up + down
    return 1 / total


@spliced
def _draw(tile: Any, first: int) -> None:
    """Draw the next stays of one vector of lanes. The ways are those of `pick_way`."""
    batch, key, zero = tile.batch[0], tile.kinetics.stay_key, splat(uint64(0))
    streams = load(batch.stream, first) + 1
    word, hazard = philox(key, streams, zero)
    (bits, wait), scale = halves(word), minimum(_mean_waits(tile, first) * DEALT, LARGEST_SCALE)
    left, ways = view(bits >> 1, int32), splat(uint32(0))
    for axis in range(_axes(tile)):
        for rate in _rates(tile, first, axis):
            left = left - convert(rate * scale, int32)
            ways = ways + convert(left >= 0, uint32)
    store(batch.stream, first, streams)
    store(batch.way, first, ways)
    store(batch.hazard, first, fine_exponential(hazard))
    store(batch.wait, first, lazy_exponential(wait, key, streams))
    left_over = bit_mask(left >= 0)
    while rarely(left_over != 0):
        lane, left_over = first + lowest_bit(left_over), left_over & (left_over - 1)
        rates = tile.tables[batch.offset[lane] // uint64(_axes(tile))].rates
        batch.way[lane] = spare_way(rates, key, batch.stream[lane])


@inline
def step(tile: Any, active: int) -> None:
    """Take the first lanes to their next stays. The departure from a site that is off the lattice means nothing."""
    batch = tile.batch[0]
    for first in range(0, active, LANES):
        _draw(tile, first)
    for lane in range(uint64(active)):
        walker, way = tile.walkers[lane], batch.way[lane]
        row, column = tile.region.rows_after[walker.row, way], tile.region.columns_after[walker.column, way]
        batch.site[lane], batch.hop_time[lane] = NOWHERE, tile.kinetics.species[walker.species].hop_time
        if not rarely(row | column < 0):
            batch.site[lane] = uint32(row) * tile.width + uint32(column)
            _put(tile, lane, uint32(row), uint32(column))
    for first in range(0, active, LANES):
        arrival, wait = load(batch.departure, first), convert(load(batch.wait, first), float64)
        stay = wait * convert(_mean_waits(tile, first), float64) * load(batch.hop_time, first)
        store(batch.arrival, first, arrival)
        store(batch.departure, first, arrival + stay)
