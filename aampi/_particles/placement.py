"""The particles at time zero."""

import dataclasses
import functools
import math

import numpy as np

from aampi._kernels.counts import initial_counts, odd_chance
from aampi._kernels.draws import poisson_counts, uniforms
from aampi._kernels.philox import Purpose, stream_key
from aampi._model.parameters import Parameters
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips
from aampi._particles.population import Population
from aampi._particles.records import SPECIES_B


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
        """Of every row of the lattice. Collective."""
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


class _Start:
    def __init__(self, p: Parameters, realization: int, means: Profile) -> None:
        self._p, self._realization, self._means, self._strips = p, realization, means, means.strips
        self._on_contact = p.reaction if p.rate == math.inf else None

    def _key(self, purpose: Purpose) -> np.uint64:
        return stream_key(self._p.seed, self._realization, purpose)

    def _counts_a(self, row: int, part: slice) -> np.ndarray:
        """Poisson counts; of one species at an infinite rate, what is left of them at once."""
        key, means, paired = self._key(Purpose.PLACEMENT), self._means, self._on_contact == "annihilation"
        shape = part.stop - part.start, self._strips.size
        if self._on_contact == "coalescence":
            return (uniforms(key, row, shape) < -np.expm1(-means.on(part))).astype(np.int32)
        if not isinstance(means.values, np.ndarray) and means.values:
            counts = initial_counts(key, row, shape, means.values, paired)
            return counts if means.is_open is None else counts * means.is_open[part]
        if paired:
            return (uniforms(key, row, shape) < -np.expm1(-2 * means.on(part)) / 2).astype(np.int32)
        return poisson_counts(key, (row, 0), means.on(part))

    def _row_counts_b(self) -> np.ndarray:
        """The totals are equal, so each A draws a row for one B."""
        key, weights = self._key(Purpose.PARTNER_ROWS), self._means.row_sums
        counts = np.zeros(self._strips.size, np.int64)
        for first, part in self._strips.batches():
            totals = self._counts_a(first, part).sum(axis=1).tolist()
            draws = [uniforms(key, row, (1, total))[0] for row, total in enumerate(totals, first)]
            counts += _pick(weights, np.concatenate(draws))
        self._strips.comm.Allreduce(MPI.IN_PLACE, counts)
        return counts

    def _counts_b(self, first: int, part: slice, row_counts: np.ndarray) -> np.ndarray:
        key, rows = self._key(Purpose.PARTNER_COLUMNS), enumerate(self._means.on(part), first)
        return np.array([_pick(means, uniforms(key, row, (1, row_counts[row]))[0]) for row, means in rows], np.int32)

    def place(self) -> Population:
        """A few rows at a time, so that no array of counts covers the strip."""
        p, strips = self._p, self._strips
        per_site = odd_chance(p.per_site) if self._on_contact == "annihilation" else min(p.per_site, 1)
        population = Population(strips, int(per_site * strips.rows * strips.size))
        row_counts_b = self._row_counts_b() if p.has_two_species else None
        for row, part in strips.batches():
            counts = self._counts_a(row, part)
            if row_counts_b is not None:
                counts_b = self._counts_b(row, part, row_counts_b)
                pairs = np.minimum(counts, counts_b) if self._on_contact else 0
                counts = counts - pairs
                population.place(row, counts_b - pairs, SPECIES_B)
            population.place(row, counts)
        return population


def place_particles(p: Parameters, realization: int, means: Profile) -> Population:
    """Collective. `means` is the mean number of each species on each site."""
    return _Start(p, realization, means).place()
