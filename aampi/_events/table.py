"""The hop tables of a network, on any lattice: where a particle goes from each site, and how long it stays.

Rates come from the steps of the potential, since on a line its range can be far too wide for exp(-u).
"""

import functools
import math

import numpy as np

from aampi._events.laws import gaits
from aampi._events.region import ABSORBED, REFLECTED, Region, region_of
from aampi._kernels.jit import inline, kernel
from aampi._model.parameters import Parameters
from aampi._parallel.halo import with_halo
from aampi._parallel.strips import Strips

# Every rank runs all of a lattice that has fewer sites or rows, since messages would cost more than they save.
FEWEST_SITES_TO_SPLIT, FEWEST_ROWS_TO_SPLIT = 128**2, 32
_HALO_SITES, _HALO_ROWS = 2**19, 16  # A halo may grow to the larger of these.
_RULES = "symmetric", "metropolis", "trap"
_SYMMETRIC, _METROPOLIS, _TRAP = range(3)
_latest_region = functools.lru_cache(maxsize=1)(region_of)  # A lattice of one tile has only one.


def site_record(axes: int) -> np.dtype:
    """32 random bits, compared with the rising thresholds, pick a way. The last way has what is left."""
    return np.dtype([("thresholds", "u4", (2 * axes - 1,)), ("mean_wait", "f4")])


def deepest_halo(p: Parameters) -> int:
    """The most rows that a halo can have. It is zero for a lattice that is never split.

    Charges make every hop depend on all others, so they too leave it whole.
    """
    geometry = p.geometry.as_split
    length = geometry.shape[0]
    if p.network.is_charged or geometry.sites < FEWEST_SITES_TO_SPLIT or length < FEWEST_ROWS_TO_SPLIT:
        return 0
    return min(length // 4 - 1, max(_HALO_ROWS, _HALO_SITES * length // geometry.sites))


@inline
def _rate(rule: int, feels: float, here: float, there: float) -> float:
    if here == np.inf or there == np.inf:
        return 0.0
    drop = feels * (here - there)
    power = drop / 2 if rule == _SYMMETRIC else min(drop, 0.0) if rule == _METROPOLIS else feels * here
    return math.exp(min(power, 700.0))


@kernel
def _tabulate(
    potential: np.ndarray,
    region: Region,
    rule: int,
    feels: float,
    mobilities: np.ndarray,
    sums: np.ndarray,
    sites: np.ndarray,
) -> None:
    """The potential and the region have one more row on each side than `sites`."""
    for row in range(1, len(sites) + 1):
        for column in range(sites.shape[1]):
            site, here, total = sites[row - 1, column], potential[row, column], 0.0
            for way in range(len(site.thresholds) + 1):
                next_row, next_column = region.rows_after[row, way], region.columns_after[column, way]
                edge = min(next_row, next_column)
                if edge != REFLECTED:
                    total += mobilities[way] * _rate(
                        rule, feels, here, here if edge == ABSORBED else potential[next_row, next_column]
                    )
                sums[way] = total
            scale = (2.0**32 - 1) / max(total, 1e-290)
            for way in range(len(site.thresholds)):
                site.thresholds[way] = np.int64(sums[way] * scale + 0.5)
            site.mean_wait = max(1 / total, 1e-37)


def _energies(padded: np.ndarray, burgers: tuple[int, ...]) -> np.ndarray:
    """A dislocation feels the stress function by its three disclinations. The rows are those of the whole lattice."""
    if not burgers:
        return padded
    stress = padded[1:-1]
    felt = burgers[0] * (padded[2:] - stress) - burgers[1] * (np.roll(stress, -1, axis=1) - stress)
    return np.pad(felt, [(1, 1), (0, 0)], "wrap")


class HopTables:
    """`sites` is by table, row and column. It covers this rank's strip and its deepest halo, or else all rows."""

    def __init__(self, p: Parameters, strips: Strips, potential: np.ndarray) -> None:
        self.geometry, self.deepest, comm = p.geometry.as_split, deepest_halo(p), strips.comm
        margin = self.deepest if comm.size > 1 else 0
        if margin:
            rows, padded = range(strips.start - margin, strips.stop + margin), with_halo(strips, potential, margin + 1)
        else:
            parts = comm.allgather(potential) if comm.size > 1 else [potential]
            rows, padded = range(strips.length), np.concatenate([parts[-1][-1:], *parts, parts[0][:1]])
        self.rows, axes = rows, len(self.geometry.shape)
        self.sites = np.empty((len(gaits(p)), len(rows), strips.width), site_record(axes))
        region = region_of(self.geometry, range(rows.start - 1, rows.stop + 1), rows.start)
        for (feels, burgers), sites in zip(gaits(p), self.sites, strict=True):
            mobilities = np.repeat([1.0 if along else p.climb for along in burgers[::-1]] or np.ones(axes), 2)
            energies, rule = _energies(padded, burgers), _RULES.index(p.hop)
            _tabulate(energies, region, rule, float(feels), mobilities, np.empty(2 * axes), sites)

    def region(self, rows: range) -> Region:
        return _latest_region(self.geometry, rows, self.rows.start)
