"""The event loop of a network with charges. No hop can be foreseen, since the force may veto any.

A vetoed hop ends a stay and begins another on the same site. Every reaction conserves the charge on its site, so the
force needs to hear only of hops: its entries hold the net charges of sites, and belong to no particle.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import uint32, uint64

from aampi._events import agenda
from aampi._events.force.cells import Cells, X, Y, cell_of, move, run_of, sort_into_cells
from aampi._events.force.coulomb import Coulomb, allows, carry, coulomb_of
from aampi._events.force.split import NO_SPLIT, cell_side, split_for
from aampi._events.loop import end_hop, take_from_agenda
from aampi._events.records import NOWHERE, RUNNING, TOO_LONG
from aampi._events.sites import plan_hop
from aampi._events.stays import draw_stay, put, set_out, step
from aampi._events.tile import Tile
from aampi._kernels.jit import inline, kernel
from aampi._kernels.philox import Purpose
from aampi._model.parameters import Parameters

_MOST_HOPS = 2**20  # before the waves are summed afresh
_HOP_WORK, _SUMMED_IN_A_HOP = 8, 32  # These are in units of a hop with no force.
_CHARGES_IN_A_CELL = 4  # at most, on average, where no estimate needs the cells
_FEWEST_SPARE, _SPARE_SHARE = 8, 0.15  # of the entries, which are empty at first
_STOCK = np.dtype([("empty", "i8"), ("total", "i8"), ("most", "i8")])  # The last two are of the sizes of all charges.


class _Gas(NamedTuple):
    veto_key: uint64
    species: np.ndarray  # Each has a charge.
    cells: Cells
    coulomb: Coulomb
    stock: np.ndarray


@inline
def _size(charge: Any) -> int:
    size = 0
    for amount in charge:
        size += abs(amount)
    return size


@inline
def _entry_at(cells: Cells, x: int, y: int) -> Any:
    """The site's entry. If it has none, the nearest empty one comes to it."""
    start, stop = run_of(cells, cell_of(cells, x, y), cell_of(cells, x, y))
    for entry in cells.entries[start:stop]:
        if entry.place[X] == x and entry.place[Y] == y:
            return entry
    distance, index = 0, min(start, len(cells.entries) - 1)
    while _size(cells.entries[index].charge):
        distance = -distance + (distance <= 0)
        index = min(max(start + distance, 0), len(cells.entries) - 1)
    entry = move(cells, cells.entries[index].number, x, y)
    entry.charge[:] = 0
    return entry


@inline
def _add(gas: _Gas, x: int, y: int, sign: int, charge: Any) -> None:
    entry, stock = _entry_at(gas.cells, x, y), gas.stock[0]
    before = _size(entry.charge)
    for component, amount in enumerate(charge):
        entry.charge[component] += sign * amount
    after = _size(entry.charge)
    stock.empty += int(after == 0) - int(before == 0)
    stock.total += after - before
    stock.most = max(stock.most, stock.total)


@inline
def _try_hop(tile: Any, gas: _Gas, index: uint32, until: float) -> None:
    node, walker = tile.nodes[index], tile.walkers[0]
    choice, wait, patience = draw_stay(tile.laws.stay_key, node.stream + uint64(1))
    set_out(tile, walker, index)
    here, charge = (np.int64(walker.column), np.int64(walker.row)), gas.species[node.species].charge
    way = np.int64(step(tile, walker, choice))
    if _size(charge):
        there, axis, sign = (np.int64(walker.column), np.int64(walker.row)), Y if way < 2 else X, 1 - 2 * (way & 1)
        (x, y), energy = here if sign > 0 else there, np.float64(draw_stay(gas.veto_key, node.stream)[2])
        allowed, summed = allows(gas.coulomb, gas.cells, (x, y, axis), sign, charge, energy, gas.stock[0].most)
        tile.book[0].work += _HOP_WORK + summed // _SUMMED_IN_A_HOP
        if not allowed:
            put(tile, walker, uint32(here[Y]), uint32(here[X]))
        else:
            if gas.coulomb.split.reach:
                carry(gas.coulomb, x, y, axis, sign, charge)
            _add(gas, here[X], here[Y], -1, charge)
            _add(gas, there[X], there[Y], 1, charge)
    end_hop(tile, walker, wait, patience, until)


@kernel
def _plan(tile: Any, until: float) -> None:
    agenda.clear(tile.agenda, tile.book[0])
    for index in range(1, tile.book[0].nodes):
        plan_hop(tile, uint32(index), until)
        if tile.alarms[index].time <= until:
            agenda.add(tile.agenda, tile.book[0], tile.alarms[index].time, 0.0, tile.nodes[index], uint32(index))


@kernel
def _run(tile: Any, gas: _Gas, until: float, most_work: int, most_empty: int) -> None:
    """Go on until the agenda is empty, or the entries have to be made afresh."""
    book, last_hop = tile.book[0], tile.book[0].hops + _MOST_HOPS
    while book.events and book.status == RUNNING and book.hops < last_hop and 2 <= gas.stock[0].empty <= most_empty:
        index = take_from_agenda(tile, until)
        if index:
            _try_hop(tile, gas, index, until)
        if book.work > most_work and book.status == RUNNING:
            book.status = TOO_LONG


class Force:
    def __init__(self, p: Parameters, key: Callable[[Purpose], uint64]) -> None:
        self._key, self._coupling, self._shape = (
            key(Purpose.VETOES),
            float(p.coupling),
            (p.geometry.shape[0], p.geometry.shape[1]),
        )
        self._species = np.zeros(p.species + len(p.network.of_order(0)), [("charge", "i4", (p.network.components,))])
        for index, species in enumerate(p.network.species):
            self._species["charge"][index] = species.charge or 0
        self._split, self._split_for = NO_SPLIT, 0  # and the number of entries that it suits

    def _gas(self, nodes: np.ndarray) -> _Gas:
        nodes = nodes.compress(nodes["site"] != NOWHERE)
        sites, owners = np.unique(nodes["site"], return_inverse=True)
        charges = np.zeros((len(sites), *self._species["charge"].shape[1:]), np.int32)
        np.add.at(charges, owners, self._species["charge"][nodes["species"]])
        is_charged, area = charges.any(axis=1), math.prod(self._shape)
        empty = _FEWEST_SPARE + int(_SPARE_SHARE * is_charged.sum())
        y, x = np.divmod(np.append(sites[is_charged], np.arange(empty) * area // empty), self._shape[1])
        charges = np.pad(charges[is_charged], [(0, empty), (0, 0)])
        if not 0.7 * self._split_for < len(x) < 1.4 * self._split_for:
            self._split, self._split_for = split_for(self._shape, len(x), self._coupling, charges.shape[1]), len(x)
        side = cell_side(self._split.reach or math.isqrt(_CHARGES_IN_A_CELL * area // len(x)))
        cells, stock = sort_into_cells(x, y, charges, self._shape, side), np.zeros(1, _STOCK)
        stock[0] = empty, *[np.abs(charges).sum()] * 2
        updates = _MOST_HOPS * charges.shape[1]
        return _Gas(self._key, self._species, cells, coulomb_of(cells, self._coupling, self._split, updates), stock)

    def run(self, tile: Tile, until: float, most_work: int) -> None:
        _plan(tile, until)
        book = tile.book[0]
        while book["events"] and book["status"] == RUNNING:
            gas = self._gas(tile.nodes[1 : book["nodes"]])
            _run(tile, gas, until, most_work, 3 * int(gas.stock["empty"][0]))
