"""Encounters: find the paths whose boxes overlap, and replay just those.

Boxes are taken a band of rows at a time, so that the work stays in the cache. Within a band they are sorted by
their left edge, and each is compared with the few that start before it ends. A box across the periodic seam
is cut into pieces. Two such boxes may be listed twice, which is harmless: the second encounter finds them dead.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from aampi._kernels.access import aligned_zeros, load
from aampi._kernels.jit import inline, kernel
from aampi._kernels.simd import LANES, bit_mask, lowest_bit, maximum
from aampi._kernels.sorting import counts_to_starts
from aampi._particles.records import SPECIES_SHIFT
from aampi._paths.chemistry import Chemistry
from aampi._paths.records import BOX, ENCOUNTER
from aampi._paths.replay import PAIR, PAIR_LANES, Window, replay
from aampi._paths.stay import SITE_WORDS
from aampi._paths.table import HopTable

_LEFT, _RIGHT, _BOTTOM, _TOP = range(4)
_PAIR_BATCH = 2048
_Shape = tuple[int, int]  # the lattice's


class _Scratch(NamedTuple):
    pieces: np.ndarray  # the parts of boxes that lie past the seam; piece j goes by the number ~j
    piece_owners: np.ndarray
    band_ends: np.ndarray  # where each band's boxes end in `by_band`
    by_band: np.ndarray  # boxes and pieces, by the band of their bottom row
    members: np.ndarray  # those of one band, by left edge
    edges: np.ndarray  # their sides, one array each
    bucket_ends: np.ndarray
    pairs: np.ndarray
    lanes: np.ndarray


class Findings(NamedTuple):
    encounters: np.ndarray
    pairs: int
    replayed_hops: int


@inline
def _crosses_seam(box: Any, shape: _Shape) -> bool:
    return (box.top >= shape[0]) | (box.right >= shape[1])


@kernel
def _survey(boxes: np.ndarray, count: int, shape: _Shape) -> tuple[int, float]:
    """The most pieces that a segment needs, and the usual width of a box."""
    most = widths = 0
    for segment in range(len(boxes)):
        crossing = 0
        for box in boxes[segment, :count]:
            crossing += _crosses_seam(box, shape)
            widths += min(box.right - box.left, shape[1] // 8)
        most = max(most, 3 * crossing)
    return most, 1 + widths / max(1, count * len(boxes))


@inline
def _cut_at_seam(box: Any, index: int, shape: _Shape, scratch: _Scratch, pieces: int) -> int:
    """Return the new number of pieces."""
    for past_right, past_top in ((True, False), (False, True), (True, True)):
        if (box.right >= shape[1] or not past_right) and (box.top >= shape[0] or not past_top):
            piece, scratch.piece_owners[pieces] = scratch.pieces[pieces], index
            piece.left, piece.right = 0 if past_right else box.left, box.right - shape[1] * past_right
            piece.bottom, piece.top = 0 if past_top else box.bottom, box.top - shape[0] * past_top
            pieces += 1
    return pieces


@inline
def _box(boxes: np.ndarray, scratch: _Scratch, number: int) -> Any:
    return boxes[uint64(number)] if number >= 0 else scratch.pieces[uint64(~number)]


@inline
def _particle(scratch: _Scratch, member: int) -> int:
    number = scratch.members[uint64(member)]
    return number if number >= 0 else scratch.piece_owners[uint64(~number)]


@inline
def _sort_into_bands(boxes: np.ndarray, shape: _Shape, band_shift: int, scratch: _Scratch) -> None:
    ends, pieces = scratch.band_ends, 0
    ends[:] = 0
    for index in range(len(boxes)):
        ends[uint64(boxes[index].bottom >> band_shift)] += 1
        if _crosses_seam(boxes[index], shape):
            pieces = _cut_at_seam(boxes[index], index, shape, scratch, pieces)
    for piece in scratch.pieces[:pieces]:
        ends[uint64(piece.bottom >> band_shift)] += 1
    counts_to_starts(ends)
    for number in range(-pieces, len(boxes)):
        band = uint64(_box(boxes, scratch, number).bottom >> band_shift)
        scratch.by_band[uint64(ends[band])] = number
        ends[band] += 1


@inline
def _sort_by_left_edge(boxes: np.ndarray, band: np.ndarray, shape: _Shape, scratch: _Scratch) -> int:
    """A counting sort into buckets of 2^shift columns, about one box to each. Return the shift."""
    shift = 0
    while shape[1] >> shift > 2 * len(band):
        shift += 1
    ends, edges = scratch.bucket_ends[: (shape[1] >> shift) + 1], scratch.edges
    ends[:] = 0
    for number in band:
        ends[uint64(_box(boxes, scratch, number).left >> shift)] += 1
    counts_to_starts(ends)
    for number in band:
        box = _box(boxes, scratch, number)
        bucket = uint64(box.left >> shift)
        place = uint64(ends[bucket])
        ends[bucket] += 1
        scratch.members[place] = number
        edges[_LEFT, place], edges[_RIGHT, place] = box.left, min(box.right, shape[1] - 1)
        edges[_BOTTOM, place], edges[_TOP, place] = box.bottom, min(box.top, shape[0] - 1)
    return shift


@inline
def _list_overlaps(
    scratch: _Scratch, first: int, members: int, shift: int, band_row: int, count: int
) -> tuple[int, int]:
    """Add overlapping pairs from member `first` on, until a batch is full. Return the next member and the count."""
    edges = scratch.edges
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
                pair = scratch.pairs[uint64(count)]
                pair.first, pair.second = first, other + lowest_bit(overlaps)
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
def _name_pairs(window: Window, scratch: _Scratch, segment: int, start: int, stop: int) -> int:
    """Turn places in the band into particles, and drop the pairs that cannot react. Return the new number of pairs."""
    for listed in scratch.pairs[start:stop]:
        first, second, pair = _particle(scratch, listed.first), _particle(scratch, listed.second), scratch.pairs[start]
        pair.segment, pair.first, pair.second = segment, first, second
        if window.chemistry.is_unlike:
            start += (window.starts[segment, first].id ^ window.starts[segment, second].id) >> SPECIES_SHIFT != 0
        else:
            start += 1
    return start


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
    window: Window, count: int, boxes: np.ndarray, band_shift: int, scratch: _Scratch, encounters: np.ndarray
) -> tuple[int, int, int]:
    """Return the numbers of encounters (even of those that did not fit), pairs and replayed hops."""
    shape = window.frame.length, window.table.shape[1]
    found = pairs = replayed = queued = 0
    for segment in range(len(boxes)):
        segment_boxes, start = boxes[segment, :count], 0
        _sort_into_bands(segment_boxes, shape, band_shift, scratch)
        for band, end in enumerate(scratch.band_ends):
            members, member = end - start, 0
            if members == 0:
                continue
            shift = _sort_by_left_edge(segment_boxes, scratch.by_band[start:end], shape, scratch)
            while member < members:
                before = queued
                member, queued = _list_overlaps(scratch, member, members, shift, band << band_shift, queued)
                pairs, queued = pairs + queued - before, _name_pairs(window, scratch, segment, before, queued)
                if queued >= _PAIR_BATCH:
                    found, hops = replay(window, scratch.pairs[:queued], scratch.lanes[0], encounters, found)
                    replayed, queued = replayed + hops, 0
            start = _carry_over(scratch, members, (band + 1) << band_shift, end)
    found, hops = replay(window, scratch.pairs[:queued], scratch.lanes[0], encounters, found)
    return found, pairs, replayed + hops


def find_encounters(
    table: HopTable, chemistry: Chemistry, times: np.ndarray, count: int, starts: np.ndarray, boxes: np.ndarray
) -> Findings:
    """Every pair's first reaction in each segment between two of the times, if it falls in this rank's strip."""
    rows, size = table.sites.shape
    pieces, width = _survey(boxes, count, table.strips.shape)
    # Tall enough that few boxes span two bands, low enough that one vector holds most of a box's rivals.
    band_shift = int(math.log2(max(2, min(rows, 4 * len(table.own) * size / max(1, count) / width))))
    most = count + pieces + LANES
    scratch = _Scratch(
        np.empty(pieces, BOX),
        np.empty(pieces, np.int64),
        np.empty((rows >> band_shift) + 1, np.int64),
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty((4, most), np.int32),
        np.empty(size + 1, np.int64),
        np.empty(_PAIR_BATCH + most, PAIR),
        aligned_zeros(1, PAIR_LANES),
    )
    own_sites, capacity = (table.own.start * size * SITE_WORDS, table.own.stop * size * SITE_WORDS), 2 * count + 4096
    window = Window(table.sites, table.frame, own_sites, chemistry, times, starts)
    while True:
        encounters = np.empty(capacity, ENCOUNTER)
        found, pairs, replayed = _search(window, count, boxes, band_shift, scratch, encounters)
        if found < capacity:
            return Findings(encounters[:found], pairs, replayed)
        capacity = found + 1
