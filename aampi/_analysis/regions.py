"""How walls and sources divide up a lattice: its closed pockets, and its places far from any source.

This reads the user's grids from the result. For sites that are blocked at random, a lattice of the same kind stands in.
"""

import math
from typing import NamedTuple

import numpy as np

from aampi._model.result import Result
from aampi._storage import layout

_LARGEST_CORNER = 4096  # sites a side that are read from a grid
_STAND_IN = 512  # sites a side
_COARSE_SIDE = 128  # cells


class Pockets(NamedTuple):
    """Every region of open sites but the largest. Each field has an entry for each kind of pocket."""

    per_site: np.ndarray  # how many such pockets there are for each site of the lattice
    sites: np.ndarray
    start: np.ndarray  # the mean number of each species that is placed in one
    inflow: np.ndarray  # the births of each species in one, in unit time


def _grid(result: Result, name: str) -> np.ndarray | None:
    return result.lattices.read(layout.given(name), (), _LARGEST_CORNER) if result.lattices else None


def _open_sites(result: Result) -> np.ndarray | None:
    """The open sites of the user's potential, or None if all are. A ridge that nothing crosses counts as a wall."""
    p, potential = result.parameters, _grid(result, "potential")
    if potential is None or not (is_open := np.isfinite(potential)).any():
        return None
    if p.hop != "trap":  # by that rule a high site holds nobody back
        is_open &= potential < np.median(potential[is_open]) + 2 * math.log(100 + 10 * result.time[-1] / p.t0)
    return None if is_open.all() else is_open


def _periodic_labels(is_open: np.ndarray, is_periodic: bool) -> np.ndarray:
    """A number for each region, and 0 where it is blocked. In a corner, all that reaches an edge is one region."""
    from scipy import ndimage, sparse  # slow to import, and only walls need it

    labels, count = ndimage.label(is_open)
    near, far = np.append(labels[0], labels[:, 0]), np.append(labels[-1], labels[:, -1])
    if not is_periodic:
        near = np.append(near, far)
        far = np.full_like(near, near.max())
    joins = (near > 0) & (far > 0)
    graph = sparse.coo_array((np.ones(joins.sum()), (near[joins], far[joins])), (count + 1, count + 1))
    return sparse.csgraph.connected_components(graph, directed=False)[1][labels]


def _lone_chance(is_open: np.ndarray, blocked: float) -> np.ndarray:
    """The chance that a site is open and has no open neighbour. It can matter even if a stand-in never shows it."""
    chance = is_open * (1 - blocked)
    return math.prod((1 - np.roll(chance, step, axis) for step in (-1, 1) for axis in (0, 1)), start=chance)


def pockets(result: Result) -> Pockets:
    p, given = result.parameters, _open_sites(result)
    if given is None and not p.blocked:
        return Pockets(*np.empty((4, 0)))
    grids = {name: _grid(result, name) for name in ("density", "generation")}
    side = next((len(grid) for grid in (given, *grids.values()) if grid is not None), _STAND_IN)
    walls = np.ones((side, side), bool) if given is None else given
    amounts = [np.ones(walls.shape)] + [
        np.broadcast_to(getattr(p, name) if grid is None else grid, walls.shape) * p.geometry.site_volume
        for name, grid in grids.items()
    ]

    is_open = walls & (np.random.default_rng(0).random(walls.shape) >= p.blocked)
    labels = _periodic_labels(is_open, is_periodic=given is None or side == p.size)[is_open]
    totals = np.array([np.bincount(labels, amount[is_open], 1) for amount in amounts])
    totals[:, totals[0].argmax()] = 0
    kinds = np.vstack([np.full(totals.shape[1], 1 / side**2), totals])[:, totals[0] > 1]

    lone = _lone_chance(walls, p.blocked)
    if lone.any():
        lone_kind = [lone.mean(), *(np.average(amount, weights=lone) for amount in amounts)]
        kinds = np.column_stack([kinds, lone_kind])
    return Pockets(*kinds)


def distances_from_source(result: Result, weakest: float) -> np.ndarray:
    """How far evenly spread places are from a site whose generation is above `weakest`. An even source gives none."""
    p, source = result.parameters, _grid(result, "generation")
    if source is None or (is_fed := source > min(weakest, (p.generation_peak or 0) / 2)).all():
        return np.empty(0)
    if not is_fed.any():
        return np.array([p.geometry.width / 2])
    from scipy import ndimage

    step = math.ceil(len(is_fed) / _COARSE_SIDE)
    is_fed = ndimage.maximum_filter(is_fed, step, mode="wrap")[::step, ::step]
    side = len(is_fed)
    distances = ndimage.distance_transform_edt(~np.tile(is_fed, (3, 3)))[side:-side, side:-side]
    return distances.ravel() * step * p.spacing
