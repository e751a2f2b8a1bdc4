"""The particles at time zero."""

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np

from aampi._kernels.counts import initial_counts
from aampi._kernels.draws import poisson_counts, uniforms
from aampi._kernels.philox import Purpose
from aampi._model.network import Network
from aampi._model.parameters import Parameters
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips
from aampi._particles.population import Population


@dataclasses.dataclass(eq=False)
class Profile:
    """A quantity on each site of a strip: a number or a grid, and nothing where `is_open` is false."""

    strips: Strips
    values: float | np.ndarray
    is_open: np.ndarray | None

    @property
    def is_even(self) -> bool:
        return np.isscalar(self.values) and (self.is_open is None or not self.values)

    def on(self, rows: slice) -> np.ndarray:
        values = np.broadcast_to(self.values, (self.strips.rows, self.strips.size))[rows]
        return values if self.is_open is None else values * self.is_open[rows]

    @functools.cached_property
    def row_sums(self) -> np.ndarray:
        """The sum of every row of the lattice. It is collective."""
        return self._row_sums(power=1)

    def _row_sums(self, power: int) -> np.ndarray:
        strips = self.strips
        if self.is_even:
            return np.full(strips.size, self.values**power * strips.size)
        mine = [np.cumsum(self.on(part) ** power, axis=1)[:, -1] for _, part in strips.batches()]
        return np.concatenate(strips.comm.allgather(np.concatenate(mine)))

    def sites_covered(self) -> float:
        """The number of sites over which an even spread would be as crowded. Collective."""
        total, squares = math.fsum(self.row_sums), math.fsum(self._row_sums(power=2))
        return total**2 / squares if squares else float(self.strips.size**2)


def _pick(weights: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """How many of the uniform draws fall to each weight."""
    ends = np.cumsum(weights)
    return np.diff(np.searchsorted(np.sort(draws) * ends[-1], ends, side="right"), prepend=0)


class _Placement:
    def __init__(self, network: Network, key: Callable[[Purpose], np.uint64], means: Profile) -> None:
        self._network, self._key, self._means, self._strips = network, key, means, means.strips
        self._at_once = network.pair if network.pair.rate == math.inf else None

    def _first_counts(self, row: int, part: slice) -> np.ndarray:
        """Draw Poisson counts of the first species. If it reacts with itself at once, draw what is left of them."""
        key, means, shape = self._key(Purpose.PLACEMENT), self._means, (part.stop - part.start, self._strips.size)
        thinning = self._at_once if self._at_once and not self._at_once.is_unlike else None
        if not isinstance(means.values, np.ndarray) and means.values and not (thinning and thinning.products):
            counts = initial_counts(key, row, shape, means.values, paired=bool(thinning))
            return counts if means.is_open is None else counts * means.is_open[part]
        if thinning:
            return (uniforms(key, row, shape) < thinning.left_over(means.on(part))).astype(np.int32)
        return poisson_counts(key, (row, 0), means.on(part))

    def _partners_by_row(self) -> np.ndarray:
        """The totals are equal, so each particle of the first species draws a row for one of the second."""
        key, weights = self._key(Purpose.PARTNER_ROWS), self._means.row_sums
        counts = np.zeros(self._strips.size, np.int64)
        for first, part in self._strips.batches():
            totals = self._first_counts(first, part).sum(axis=1).tolist()
            draws = [uniforms(key, row, (1, total))[0] for row, total in enumerate(totals, first)]
            counts += _pick(weights, np.concatenate(draws))
        self._strips.comm.Allreduce(MPI.IN_PLACE, counts)
        return counts

    def _partner_counts(self, first: int, part: slice, by_row: np.ndarray) -> np.ndarray:
        key, rows = self._key(Purpose.PARTNER_COLUMNS), enumerate(self._means.on(part), first)
        return np.array([_pick(means, uniforms(key, row, (1, by_row[row]))[0]) for row, means in rows], np.int32)

    def place(self, per_site: float) -> Population:
        """It goes a few rows at a time, so that no array of counts covers the strip."""
        strips = self._strips
        expected = self._at_once.left_over(per_site) if self._at_once else min(per_site, 1)
        population = Population(strips, int(expected * strips.rows * strips.size))
        partners_by_row = self._partners_by_row() if self._network.has_equal_totals else None
        for row, part in strips.batches():
            counts = self._first_counts(row, part)
            if partners_by_row is not None:
                partners = self._partner_counts(row, part, partners_by_row)
                pairs = np.minimum(counts, partners) if self._at_once else 0
                counts = counts - pairs
                population.place(row, partners - pairs, species=1)
            population.place(row, counts)
        return population


def place_particles(p: Parameters, key: Callable[[Purpose], np.uint64], means: Profile) -> Population:
    """It is collective. `means` is the mean number of each species on each site."""
    return _Placement(p.network, key, means).place(p.per_site)
