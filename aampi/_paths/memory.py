"""The memory that free paths need."""

import math

from aampi._model import crowding
from aampi._model.model import Model
from aampi._paths.stay import SITE
from aampi._paths.table import deepest_halo

# These are bytes, with some margin over what benchmarks/memory.py measures. For each site:
_MAKING_TABLE = 24  # This is the hop table beside the potential; drawing that takes less.
_BESIDE_TABLE, _HALO = 4, 32
_UNEVEN = 16  # for walls, and for each grid of density or generation
# For each particle:
_RUNNING, _ENCOUNTERS = 72, 24  # The second is only needed at a finite rate.
_STAYS, _BAND = 280, 48  # Stays are held for the particles of so many rows.
_WITH_SOURCE = 170  # A window also holds its newborn and its dead.
_RESTORING = 68  # The stored state lies beside the pool.


def memory(model: Model, ranks: int) -> float:
    geometry, first, rate = model.geometry, model.network.first, model.network.pair.rate
    sites, (length, width) = geometry.strip_sites(ranks), geometry.as_split.shape
    # One strip may hold a spot.
    particles = min(crowding.one_by_one(model) * geometry.sites, crowding.in_all(model, at_peak=True) * sites)
    own = max(_RUNNING + _ENCOUNTERS * (0 < rate < math.inf), _RESTORING, _WITH_SOURCE * bool(first.generation))
    each = own + _STAYS * bool(rate) * min(1, _BAND * width / sites)
    table = SITE.itemsize * sites + _HALO * 2 * deepest_halo(length, ranks) * width
    uneven = _UNEVEN * (model.medium.has_walls + bool(first.density.grid) + bool(first.generation.grid))
    return max(table + _BESIDE_TABLE * sites + each * particles, _MAKING_TABLE * sites) + uneven * sites
