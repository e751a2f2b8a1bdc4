"""Encounters across strip edges, with no approximation.

A particle whose path enters another strip visits that rank for the window. An encounter is found by the rank that
owns its site, and goes to the owners of its two particles, who settle it between them.
"""

from typing import NamedTuple

import numpy as np

from aampi._jit import kernel
from aampi._parallel.messages import exchange
from aampi._particles.records import BOX, ENCOUNTER, PARTICLE
from aampi._particles.table import HopTable

_TRIP = np.dtype([("index", "i8"), ("bottom", "i8"), ("top", "i8")])
_CLAIM = np.dtype([("time", "f8"), ("id", "i8", 2), ("owner", "i8", 2), ("index", "i8", 2)])


class Visitors(NamedTuple):
    starts: np.ndarray  # (legs, visitors)
    boxes: np.ndarray
    owners: np.ndarray
    indices: np.ndarray  # among their owners' particles


class Shared(NamedTuple):
    """The encounters that this rank shares with others, in an order that both sides agree on."""

    partner_ids: np.ndarray
    by_rank: dict[int, slice]


NOTHING_SHARED = Shared(np.empty(0, np.int64), {})


@kernel
def _list_trips(
    boxes: np.ndarray, count: int, own_start: int, own_stop: int, rows: int, trips: np.ndarray
) -> tuple[int, int]:
    found = tallest = 0
    for index in range(count):
        bottom, top = boxes[0, index].bottom, boxes[0, index].top
        for leg in range(1, len(boxes)):
            bottom, top = min(bottom, boxes[leg, index].bottom), max(top, boxes[leg, index].top)
        if top >= rows:  # across the seam of a table that holds the whole lattice
            bottom, top = 0, rows - 1
        tallest = max(tallest, top - bottom)
        if bottom < own_start or top >= own_stop:
            trips[found].index, trips[found].bottom, trips[found].top = index, bottom, top
            found += 1
    return found, tallest


def list_trips(table: HopTable, boxes: np.ndarray, count: int) -> tuple[np.ndarray, int]:
    """The paths that leave the strip, and the most rows that any path climbs."""
    trips = np.empty(count, _TRIP)
    found, tallest = _list_trips(boxes, count, table.own.start, table.own.stop, len(table.sites), trips)
    return trips[:found], tallest


def swap_visitors(table: HopTable, trips: np.ndarray, starts: np.ndarray, boxes: np.ndarray) -> Visitors:
    legs = len(boxes)
    message = np.empty(len(trips), [("index", "i8"), ("starts", PARTICLE, (legs,)), ("boxes", BOX, (legs,))])
    message["index"] = trips["index"]
    message["starts"], message["boxes"] = starts[:, trips["index"]].T, boxes[:, trips["index"]].T
    for side in ("bottom", "top"):
        message["boxes"][side] += table.first_row

    outgoing = {}
    for rank in table.neighbours:
        rows_below = np.concatenate([[0], np.cumsum(table.row_owners == rank)])
        outgoing[rank] = message[rows_below[trips["top"] + 1] > rows_below[trips["bottom"]]]
    incoming = exchange(table.strips.comm, outgoing)

    arrived = np.concatenate(list(incoming.values()), dtype=message.dtype)
    shift = (arrived["boxes"]["bottom"] - table.first_row) % table.strips.size - arrived["boxes"]["bottom"]
    for side in ("bottom", "top"):
        arrived["boxes"][side] += shift
    owners = np.repeat(list(incoming), [len(part) for part in incoming.values()])
    return Visitors(arrived["starts"].T, arrived["boxes"].T, owners, arrived["index"])


def _claims(encounters: np.ndarray, particles: np.ndarray, visitors: Visitors, me: int) -> np.ndarray:
    claims = np.empty(len(encounters), _CLAIM)
    pairs = np.stack([encounters["first"], encounters["second"]], axis=1)
    visiting = pairs >= len(particles)
    guests = pairs[visiting] - len(particles)
    claims["time"], claims["owner"], claims["index"] = encounters["time"], me, pairs
    claims["id"][~visiting] = particles["id"][pairs[~visiting]]
    claims["id"][visiting] = visitors.starts["id"][0, guests]
    claims["owner"][visiting], claims["index"][visiting] = visitors.owners[guests], visitors.indices[guests]
    return claims


def share_encounters(
    table: HopTable, encounters: np.ndarray, particles: np.ndarray, visitors: Visitors
) -> tuple[np.ndarray, Shared]:
    """From the encounters in this rank's strip to those of its own particles, in the form that `settle` takes."""
    me = table.strips.comm.rank
    with_visitor = np.flatnonzero(np.maximum(encounters["first"], encounters["second"]) >= len(particles))
    claims = _claims(encounters[with_visitor], particles, visitors, me)
    concerning = {rank: claims[(claims["owner"] == rank).any(axis=1)] for rank in [me, *table.neighbours]}
    claims = np.concatenate([concerning.pop(me), *exchange(table.strips.comm, concerning).values()], dtype=_CLAIM)

    partners = claims["owner"].sum(axis=1) - me
    order = np.lexsort((claims["id"][:, 1], claims["id"][:, 0], claims["time"], partners))
    claims, partners = claims[order], partners[order]
    each, my_side = np.arange(len(claims)), (claims["owner"][:, 0] != me).astype(int)
    received = np.empty(len(claims), ENCOUNTER)
    received["time"], received["first"] = claims["time"], claims["index"][each, my_side]
    received["second"] = np.where(partners == me, claims["index"][:, 1], ~each)

    by_rank = {rank: slice(*np.searchsorted(partners, [rank, rank + 1])) for rank in set(partners.tolist()) - {me}}
    shared = Shared(claims["id"][each, 1 - my_side], by_rank)
    if not len(with_visitor) and not len(received):
        return encounters, shared
    return np.concatenate([np.delete(encounters, with_visitor), received], dtype=ENCOUNTER), shared
