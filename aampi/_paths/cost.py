"""The memory and the time that free paths need. Times of the model are in units of h^2 / D."""

import math

import numpy as np

from aampi import theory
from aampi._model import crowding
from aampi._model.parameters import Parameters
from aampi._particles.records import SITE
from aampi._particles.table import deepest_halo

# These are bytes, with some margin over what benchmarks/memory.py measures. For each site:
_MAKING_TABLE = 24  # This is the hop table beside its weights; drawing the potential takes less.
_BESIDE_TABLE, _HALO = 4, 32
_UNEVEN = 16  # for walls, and for each grid of density or generation
# For each particle:
_RUNNING, _ENCOUNTERS = 72, 24  # The second is only needed at a finite rate.
_STAYS, _BAND = 280, 48  # Stays are held for the particles of so many rows.
_WITH_SOURCE = 170  # A window also holds its newborn and its dead.
_RESTORING = 68  # The stored state lies beside the pool.

# These are nanoseconds, very roughly.
_SETTING_UP, _BIRTH, _SPARSE_HOP = 100, 60, 10
_DENSE_HOP, _OVERLAP, _DENSE = 40, 20, 0.04  # The last is the particles a site from which hops cost that much.
_LONGEST = 1e30


def memory(p: Parameters, ranks: int) -> float:
    sites, row = p.geometry.strip_sites(ranks), p.geometry.as_split.shape[-1]
    particles = min(
        crowding.in_all(p) * p.geometry.sites, crowding.in_all(p, at_peak=True) * sites
    )  # One strip may hold a spot.
    own = max(
        _RUNNING + _ENCOUNTERS * (0 < p.pair.rate < math.inf), _RESTORING, _WITH_SOURCE * bool(p.first.generation)
    )
    each = own + _STAYS * bool(p.pair_rate) * min(1, _BAND * row / sites)
    table = SITE.itemsize * sites + _HALO * 2 * deepest_halo(p.size, ranks) * row
    uneven = _UNEVEN * (p.has_walls + bool(p.first.density.grid) + bool(p.first.generation.grid))
    return max(table + _BESIDE_TABLE * sites + each * particles, _MAKING_TABLE * sites) + uneven * sites


def _delta(p: Parameters) -> float:
    """The exponent of the paper's landscape stands in for that of any other."""
    return min(0.9, max(0.05, float(theory.delta(p.disorder))))


def _births_a_site(p: Parameters) -> float:
    return p.first.generation.mean * p.geometry.site_volume * p.time_unit


def _particles_per_site(p: Parameters, times: np.ndarray) -> np.ndarray:
    """This is mass action, limited by diffusion. Two species keep at least the excess of one in each region."""
    alive = crowding.at_start(p, 0) * np.exp(-times / (p.first.lifetime / p.time_unit))
    born = _births_a_site(p) * np.minimum(times, p.first.lifetime / p.time_unit)
    if p.pair.rate:
        slowing = (1 + 2 * times) ** _delta(p)
        rate = 1 / (1 / p.pair_rate + slowing / 12)
        excess = np.minimum(alive, np.sqrt(alive * slowing / (80 * times))) * p.pair.is_unlike
        alive = np.maximum(alive / (1 + alive * rate * times), excess)
        born = np.minimum(born, np.sqrt(_births_a_site(p) / rate))
    return p.species * (alive + born)


def _work_a_site(p: Parameters, until: float) -> float:
    if until <= 0:
        return 0.0
    ends = np.geomspace(min(until, 1) / 1000, until, 200)
    crowd = _particles_per_site(p, ends)
    hop = np.where((crowd > _DENSE) & (p.pair.rate > 0), _DENSE_HOP + _OVERLAP * crowd, _SPARSE_HOP)
    hop_rate = 4 * math.exp(p.disorder / 16 if p.method == "uniform" else 0)
    return float(hop_rate * (crowd * hop) @ np.diff(ends, prepend=0)) + _BIRTH * p.species * _births_a_site(p) * until


def seconds(p: Parameters) -> float:
    runs_out = p.pair.rate and not p.first.generation
    end = min(p.t_end / p.time_unit, p.geometry.sites * 100 if runs_out else _LONGEST)
    return 1e-9 * (_SETTING_UP + _work_a_site(p, end)) * p.geometry.sites


def _likely_end(p: Parameters, clock: float, count: int) -> float:
    end, thinning = p.t_end / p.time_unit, max(count / p.species, 2) / max(p.min_particles, 2)
    if p.first.generation:
        return end
    if p.pair.rate:
        end = min(end, max(clock, 1) * thinning ** (p.species / (1 - _delta(p))))
    return min(end, clock + p.first.lifetime / p.time_unit * math.log(max(thinning, 1) * math.e), _LONGEST)


def share_done(p: Parameters, clock: float, count: int) -> float:
    return min(1.0, _work_a_site(p, clock) / max(_work_a_site(p, _likely_end(p, clock, count)), 1e-300))
