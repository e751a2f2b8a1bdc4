"""Encounters: find the paths whose boxes overlap, and replay just those.

Boxes are taken a band of rows at a time, so that the work stays in the cache. Within a band they are sorted by
their left edge, and each is compared with the few that start before it ends.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from aampi._jit import inline, kernel
from aampi._particles.records import ENCOUNTER
from aampi._particles.replay import DRAWS, Chemistry, first_reaction
from aampi._particles.table import HopTable
from aampi._simd import LANES, aligned_zeros, bit_mask, load, lowest_bit, maximum, prefetch

_LEFT, _RIGHT, _BOTTOM, _TOP = range(4)
_PAIR_BATCH = 256


class _Scratch(NamedTuple):
    band_ends: np.ndarray  # where each band's boxes end in `by_band`
    by_band: np.ndarray  # particles, by the band of their box's bottom row
    members: np.ndarray  # the particles of one band, by left edge
    edges: np.ndarray  # their boxes, one array a side
    bucket_ends: np.ndarray
    pairs: np.ndarray
    draws: np.ndarray


class Findings(NamedTuple):
    encounters: np.ndarray
    pairs: int
    replayed_hops: int


@inline
def _counts_to_starts(counts: np.ndarray) -> None:
    total = 0
    for index in range(len(counts)):
        counts[index], total = total, total + counts[index]


@inline
def _sort_into_bands(boxes: np.ndarray, band_shift: int, ends: np.ndarray, by_band: np.ndarray) -> None:
    ends[:] = 0
    for index in range(len(boxes)):
        ends[uint64(boxes[index].bottom >> band_shift)] += 1
    _counts_to_starts(ends)
    for index in range(len(boxes)):
        band = uint64(boxes[index].bottom >> band_shift)
        by_band[uint64(ends[band])] = index
        ends[band] += 1


@inline
def _sort_by_left_edge(boxes: np.ndarray, band: np.ndarray, size: int, scratch: _Scratch) -> int:
    """A counting sort into buckets of 2^shift columns, about one box to each. Return the shift."""
    shift = 0
    while size >> shift > 2 * len(band):
        shift += 1
    ends, edges = scratch.bucket_ends[: (size >> shift) + 1], scratch.edges
    ends[:] = 0
    for index in band:
        ends[uint64(boxes[uint64(index)].left >> shift)] += 1
    _counts_to_starts(ends)
    for index in band:
        box = boxes[uint64(index)]
        bucket = uint64(box.left >> shift)
        place = uint64(ends[bucket])
        ends[bucket] += 1
        scratch.members[place] = index
        edges[_LEFT, place], edges[_RIGHT, place] = box.left, box.right
        edges[_BOTTOM, place], edges[_TOP, place] = box.bottom, box.top
    return shift


@inline
def _list_overlaps(scratch: _Scratch, first: int, members: int, shift: int, band_row: int) -> tuple[int, int]:
    """List overlapping pairs from member `first` on, until a batch is full. Return the next member and the count."""
    edges, count = scratch.edges, 0
    while first < members and count < _PAIR_BATCH:
        left, right = edges[_LEFT, uint64(first)], edges[_RIGHT, uint64(first)]
        bottom, top = edges[_BOTTOM, uint64(first)], edges[_TOP, uint64(first)]
        stop = scratch.bucket_ends[uint64(right >> shift)]
        other = first + 1
        while True:
            others_bottom = load(edges, (_BOTTOM, other))
            overlaps = bit_mask(
                (load(edges, (_LEFT, other)) <= right)
                & (load(edges, (_RIGHT, other)) >= left)
                & (others_bottom <= top)
                & (load(edges, (_TOP, other)) >= bottom)
                & (maximum(others_bottom, bottom) >= band_row)  # else an earlier band has had this pair
            )
            overlaps &= (1 << min(LANES, stop - other)) - 1
            while True:  # writing the first pair whether or not there is one saves a hard-to-predict branch
                scratch.pairs[uint64(count), 0] = first
                scratch.pairs[uint64(count), 1] = other + lowest_bit(overlaps)
                count += overlaps != 0
                overlaps &= overlaps - 1
                if not overlaps:
                    break
            other += LANES
            if other >= stop:
                break
        first += 1
    return first, count


@inline
def _carry_over(scratch: _Scratch, members: int, next_row: int, band_end: int) -> int:
    """Put the boxes that reach the next band just before that band's own in `by_band`. Return where they start."""
    start = band_end
    for place in range(members):
        scratch.by_band[uint64(start - 1)] = scratch.members[place]
        start -= scratch.edges[_TOP, place] >= next_row
    return start


@kernel
def _search(
    table: np.ndarray,
    first_row: int,
    own_rows: tuple[int, int],
    chemistry: Chemistry,
    times: np.ndarray,
    count: int,
    starts: np.ndarray,
    boxes: np.ndarray,
    band_shift: int,
    scratch: _Scratch,
    encounters: np.ndarray,
) -> tuple[int, int, int]:
    """Return the numbers of encounters (even of those that did not fit), pairs and replayed hops."""
    found = pairs = replayed = 0
    for leg in range(len(times) - 1):
        particles, leg_boxes, since, until = starts[leg], boxes[leg, :count], times[leg], times[leg + 1]
        _sort_into_bands(leg_boxes, band_shift, scratch.band_ends, scratch.by_band)
        start = 0
        for band, end in enumerate(scratch.band_ends):
            members, member = end - start, 0
            if members == 0:
                continue
            shift = _sort_by_left_edge(leg_boxes, scratch.by_band[start:end], table.shape[1], scratch)
            while member < members:
                member, batch = _list_overlaps(scratch, member, members, shift, band << band_shift)
                for pair in range(batch):
                    for side in range(2):
                        place = scratch.pairs[pair, side]
                        scratch.pairs[pair, side] = index = scratch.members[place]
                        prefetch(particles, index)
                        prefetch(table, (scratch.edges[_BOTTOM, place], scratch.edges[_LEFT, place]))
                        prefetch(table, (scratch.edges[_TOP, place], scratch.edges[_LEFT, place]))
                for pair in range(batch):
                    a, b = scratch.pairs[pair, 0], scratch.pairs[pair, 1]
                    if particles[a].id > particles[b].id:
                        a, b = b, a
                    time, row, hops = first_reaction(
                        table, first_row, chemistry, particles[a], particles[b], until, scratch.draws[0]
                    )
                    replayed += hops
                    encounter = encounters[min(found, len(encounters) - 1)]
                    encounter.time, encounter.first, encounter.second = time, a, b
                    found += (since < time) & (time <= until) & (own_rows[0] <= row) & (row < own_rows[1])
                pairs += batch
            start = _carry_over(scratch, members, (band + 1) << band_shift, end)
    return found, pairs, replayed


def find_encounters(
    table: HopTable, chemistry: Chemistry, times: np.ndarray, count: int, starts: np.ndarray, boxes: np.ndarray
) -> Findings:
    """Every pair's first reaction in each leg (times[leg], times[leg + 1]], if it falls in this rank's strip."""
    rows, size = table.sites.shape
    sample = boxes[0, : count : max(1, count // 256)]
    width = float(np.minimum(sample["right"] - sample["left"], size // 8).sum()) / max(1, len(sample)) + 1
    # Tall enough that few boxes span two bands, low enough that one vector holds most of a box's rivals.
    band_shift = int(math.log2(max(2, min(rows, 4 * len(table.own) * size / max(1, count) / width))))
    scratch = _Scratch(
        np.empty((rows >> band_shift) + 1, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty((4, count + LANES), np.int32),
        np.empty(size + 1, np.int64),
        np.empty((_PAIR_BATCH + count, 2), np.int64),
        aligned_zeros(1, DRAWS),
    )
    own_rows, capacity = (table.own.start, table.own.stop), 2 * count + 4096
    while True:
        encounters = np.empty(capacity, ENCOUNTER)
        found, pairs, replayed = _search(
            table.sites,
            table.first_row,
            own_rows,
            chemistry,
            times,
            count,
            starts,
            boxes,
            band_shift,
            scratch,
            encounters,
        )
        if found < capacity:
            return Findings(encounters[:found], pairs, replayed)
        capacity = found + 1
