"""Paths that leave a strip of a sparse lattice. Each is sent, leg by leg, to every other strip that it enters."""

from typing import NamedTuple

import numpy as np

from aampi._kernels.jit import kernel
from aampi._particles.records import PARTICLE
from aampi._particles.table import HopTable
from aampi._paths.border import Visitors, swap
from aampi._paths.records import BOX

_TRIP = np.dtype([("index", "i8"), ("bottom", "i8"), ("top", "i8")])
_LEG = np.dtype([("index", "i8"), *PARTICLE.descr, *BOX.descr])  # its rows are the lattice's, not the table's


class Paths(NamedTuple):
    """The starts and the boxes of each leg. Only the first `number` particles of a leg are filled in."""

    starts: np.ndarray
    boxes: np.ndarray
    number: int


@kernel
def _list_trips(boxes: np.ndarray, count: int, own: tuple[int, int], rows: int, trips: np.ndarray) -> tuple[int, int]:
    found = tallest = 0
    for index in range(count):
        bottom, top = boxes[0, index].bottom, boxes[0, index].top
        for leg in range(1, len(boxes)):
            bottom, top = min(bottom, boxes[leg, index].bottom), max(top, boxes[leg, index].top)
        if top >= rows:  # across the seam of a table that holds the whole lattice
            bottom, top = 0, rows - 1
        tallest = max(tallest, top - bottom)
        if bottom < own[0] or top >= own[1]:
            trips[found].index, trips[found].bottom, trips[found].top = index, bottom, top
            found += 1
    return found, tallest


def list_trips(table: HopTable, boxes: np.ndarray, count: int) -> tuple[np.ndarray, int]:
    """The paths that leave the strip, and the most rows that any path climbs."""
    trips = np.empty(count, _TRIP)
    found, tallest = _list_trips(boxes, count, (table.own.start, table.own.stop), len(table.sites), trips)
    return trips[:found], tallest


@kernel
def _pack(
    trips: np.ndarray, paths: Paths, first_row: int, strip: tuple[int, int], length: int, legs: np.ndarray
) -> int:
    """The trips that enter a strip of the lattice. Return their number."""
    found = 0
    for trip in trips:
        above_its_start = (first_row + trip.bottom - strip[0]) % length
        if above_its_start >= strip[1] - strip[0] and above_its_start + trip.top - trip.bottom < length:
            continue
        for which, leg in enumerate(legs[found]):
            start, box = paths.starts[which, trip.index], paths.boxes[which, trip.index]
            leg.index, leg.id, leg.hops, leg.arrival = trip.index, start.id, start.hops, start.arrival
            leg.x, leg.y, leg.left, leg.right = start.x, start.y, box.left, box.right
            leg.bottom, leg.top = box.bottom + first_row, box.top + first_row
        found += 1
    return found


@kernel
def _unpack(legs: np.ndarray, first_row: int, length: int, paths: Paths) -> None:
    """Put the visitors' legs after the paths that are there."""
    for place, path in enumerate(legs, paths.number):
        for which, leg in enumerate(path):
            start, box = paths.starts[which, place], paths.boxes[which, place]
            start.id, start.hops, start.arrival, start.x, start.y = leg.id, leg.hops, leg.arrival, leg.x, leg.y
            box.left, box.right, box.bottom = leg.left, leg.right, (leg.bottom - first_row) % length
            box.top = box.bottom + leg.top - leg.bottom


def _with_room(legs: np.ndarray, total: int) -> np.ndarray:
    if total <= legs.shape[1]:
        return legs
    wider = np.empty((len(legs), total), legs.dtype)
    wider[:, : legs.shape[1]] = legs
    return wider


def swap_paths(table: HopTable, trips: np.ndarray, paths: Paths) -> tuple[Paths, Visitors]:
    """Collective. Return the paths with those of the visitors added."""
    length, bounds, outgoing = table.strips.length, table.strips.bounds, {}
    for rank in table.neighbours:
        legs = np.empty((len(trips), len(paths.boxes)), _LEG)
        outgoing[rank] = legs[: _pack(trips, paths, table.first_row, (bounds[rank], bounds[rank + 1]), length, legs)]
    arrived, senders = swap(table, outgoing)
    total = paths.number + len(arrived)
    starts, boxes = _with_room(paths.starts, total), _with_room(paths.boxes, total)
    _unpack(arrived, table.first_row, length, Paths(starts, boxes, paths.number))
    return Paths(starts, boxes, total), Visitors(arrived["id"][:, 0].copy(), senders, arrived["index"][:, 0].copy())
