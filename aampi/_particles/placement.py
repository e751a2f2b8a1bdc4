"""The particles at time zero."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from aampi._kernels.counts import initial_counts
from aampi._kernels.draws import poisson_counts, uniforms
from aampi._kernels.philox import Purpose
from aampi._model import crowding
from aampi._model.network import Amount, Species
from aampi._model.parameters import Parameters
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips
from aampi._particles.paired import PairedOff
from aampi._particles.population import Population

_DRAWS_IN_A_STREAM = 2**16


@dataclasses.dataclass(eq=False)
class Profile:
    """A quantity on each site of a strip: a number or a grid, and nothing where `is_open` is false."""

    strips: Strips
    values: float | np.ndarray
    is_open: np.ndarray | None

    @property
    def is_even(self) -> bool:
        return not isinstance(self.values, np.ndarray) and (self.is_open is None or not self.values)

    def on(self, rows: slice) -> np.ndarray:
        values = np.broadcast_to(self.values, (self.strips.rows, self.strips.width))[rows]
        return values if self.is_open is None else values * self.is_open[rows]

    @functools.cached_property
    def row_sums(self) -> np.ndarray:
        """The sum of every row of the lattice. It is collective."""
        return np.full(self.strips.length, self.values * self.strips.width) if self.is_even else self._row_sums(power=1)

    def _row_sums(self, power: int) -> np.ndarray:
        strips = self.strips
        mine = [np.cumsum(self.on(part) ** power, axis=1)[:, -1] for _, part in strips.batches()]
        return np.concatenate(strips.comm.allgather(np.concatenate(mine)))

    def sites_covered(self) -> float:
        """The number of sites over which an even spread would be as crowded. Collective."""
        if self.is_even:
            return float(self.strips.sites)
        total, squares = math.fsum(self.row_sums), math.fsum(self._row_sums(power=2))
        return total**2 / squares if squares else float(self.strips.sites)


def _pick(weights: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """How many of the uniform draws fall to each weight."""
    ends = np.cumsum(weights)
    return np.diff(np.searchsorted(np.sort(draws) * ends[-1], ends, side="right"), prepend=0)


class Placement:
    """The number of each species that starts on each site. Making one is collective."""

    def __init__(
        self,
        p: Parameters,
        key: Callable[..., np.uint64],
        strips: Strips,
        grids: Mapping[str, np.ndarray],
        is_open: np.ndarray | None,
    ) -> None:
        self._network, self._key, self._strips = p.network, key, strips
        self.means = [_means_of(p, species, strips, grids, is_open) for species in p.network.species]
        # Where one kind of pair reacts at once, what is left of it is placed. A network settles its own start.
        is_alone = p.has_free_paths or p.is_ionic
        self._at_once = p.pair if is_alone and p.pair.rate == math.inf else None
        self._reactions, self._paired = 0, PairedOff(key(Purpose.PAIRED_OFF), p.pair)  # at time zero
        self._by_row = [self._exact_by_row(species) for species in range(p.species)]

    def _poisson(self, species: int, row: int, part: slice) -> np.ndarray:
        """Draw Poisson counts. If the species reacts with itself at once, draw what is left of them."""
        key, means = self._key(Purpose.PLACEMENT, species), self.means[species]
        shape = part.stop - part.start, self._strips.width
        thinning = self._at_once if self._at_once and not self._at_once.is_unlike else None
        if not isinstance(means.values, np.ndarray) and means.values and not (thinning and thinning.products):
            counts = initial_counts(key, row, shape, means.values, paired=bool(thinning))
            return counts if means.is_open is None else counts * means.is_open[part]
        if thinning:
            return (uniforms(key, row, shape) < thinning.left_over(means.on(part))).astype(np.int32)
        return poisson_counts(key, (row, 0), means.on(part)) if np.any(means.values) else np.zeros(shape, np.int32)

    def _totals_to_place(self, species: int) -> Iterator[tuple[int, list[int]]]:
        """Yield the first of some streams, and how many particles draw their row from each. Ranks share the streams."""
        strips = self._strips
        total = int(self._network.species[species].particles.mean)
        if self._network.has_equal_totals:  # Each particle of the first species draws for one of this.
            by_row = ((first, self._poisson(0, first, part).sum(axis=1).tolist()) for first, part in strips.batches())
            if len(strips.shape) > 1:
                yield from by_row
                return
            total = strips.comm.allreduce(
                sum(sum(totals) for _, totals in by_row)
            )  # A line has too many rows for that.
        for stream in range(strips.comm.rank, math.ceil(total / _DRAWS_IN_A_STREAM), strips.comm.size):
            yield stream, [min(_DRAWS_IN_A_STREAM, total - stream * _DRAWS_IN_A_STREAM)]

    def _stream_key(self, purpose: Purpose, species: int) -> np.uint64:
        return self._key(purpose, species - 1 if self._network.has_equal_totals else species + 1)

    def _exact_by_row(self, species: int) -> np.ndarray | None:
        """For a species whose total is given, the number on each row of the lattice."""
        particles = self._network.species[species].particles
        if not ((self._network.has_equal_totals and species) or (particles and not particles.grid)):
            return None
        key, weights = self._stream_key(Purpose.PARTNER_ROWS, species), self.means[species].row_sums
        counts, ends = np.zeros(self._strips.length, np.int64), np.cumsum(weights)
        for first, totals in self._totals_to_place(species) if ends[-1] else ():
            draws = np.concatenate([uniforms(key, stream, (1, total))[0] for stream, total in enumerate(totals, first)])
            np.add.at(counts, ends.searchsorted(draws * ends[-1]), 1)
        self._strips.comm.Allreduce(MPI.IN_PLACE, counts)
        return counts

    def _counts(self, species: int, first: int, part: slice) -> np.ndarray:
        means, by_row = self.means[species], self._by_row[species]
        if by_row is not None:
            key, weights = self._stream_key(Purpose.PARTNER_COLUMNS, species), means.on(part)
            counts = np.zeros(weights.shape, np.int32)
            counts[:, 0] = totals = by_row[first : first + len(counts)]
            for row in np.flatnonzero(totals).tolist() if self._strips.width > 1 else ():
                counts[row] = _pick(weights[row], uniforms(key, first + row, (1, totals[row]))[0])
        elif self._network.species[species].particles:
            counts = means.on(part).astype(np.int32)
        else:
            counts = self._poisson(species, first, part)
            if self._at_once and not self._at_once.is_unlike:
                self._note_paired(means, first, part, counts)
            return counts
        if self._at_once and not self._at_once.is_unlike:
            placed, counts = int(counts.sum()), np.minimum(counts, 1) if self._at_once.products else counts % 2
            self._reactions += (placed - int(counts.sum())) // self._at_once.loss()
        return counts

    def _note_paired(self, means: Profile, first: int, part: slice, left: np.ndarray) -> None:
        if isinstance(means.values, np.ndarray):
            return self._paired.note(first, means.on(part), left)
        sites = left.size if means.is_open is None else np.count_nonzero(means.is_open[part])
        return self._paired.note_even(means.values, int(sites), int(np.count_nonzero(left)))

    def reactions_at_once(self) -> int:
        """Once all batches are placed, the reactions that left them as they are. It is collective."""
        comm = self._strips.comm
        return comm.allreduce(self._reactions) + self._paired.reactions(comm) if self._at_once else 0

    def batches(self) -> Iterator[tuple[int, list[np.ndarray]]]:
        """Yield a first row and the counts of each species, a few rows at a time, so that none covers the strip."""
        for row, part in self._strips.batches():
            counts = [self._counts(species, row, part) for species in range(len(self.means))]
            if self._at_once and self._at_once.is_unlike:
                pairs = np.minimum(*counts)
                counts, self._reactions = [each - pairs for each in counts], self._reactions + int(pairs.sum())
            yield row, counts


def _means_of(
    p: Parameters, species: Species, strips: Strips, grids: Mapping[str, np.ndarray], is_open: np.ndarray | None
) -> Profile:
    if species.particles:
        even = species.particles.mean / p.geometry.sites
        return Profile(strips, grids[species.particles.grid] if species.particles.grid else even, is_open)
    return Profile(strips, values_of(species.density, grids) * p.geometry.site_volume, is_open)


def values_of(amount: Amount, grids: Mapping[str, np.ndarray]) -> float | np.ndarray:
    return grids[amount.grid] if amount.grid else amount.mean


def population_from(placement: Placement, p: Parameters, strips: Strips) -> Population:
    population = Population(strips, int(min(crowding.at_start(p, 0), 1) * strips.rows * strips.width))
    for row, counts in placement.batches():
        for species in reversed(range(len(counts))):
            population.place(row, counts[species], species)
    return population
