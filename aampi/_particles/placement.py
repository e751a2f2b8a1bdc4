"""The particles at time zero."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from aampi._engine import Start
from aampi._kernels.counts import initial_counts, poisson_counts
from aampi._kernels.jit import kernel
from aampi._kernels.philox import Purpose, consecutive_blocks
from aampi._kernels.simd import LANES, element
from aampi._kernels.variates import uniform
from aampi._model.geometry import Geometry
from aampi._model.network import Amount, Reaction, Species
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips
from aampi._particles.profile import Profile, pick_column
from aampi._particles.state import counts_on, in_order

_DRAWS_IN_A_STREAM = 2**16
_MOST_FOR_INVERSION = 1000  # Above this mean, drawing one count at a time is faster.


@kernel
def _deal(key: np.uint64, first_stream: int, totals: np.ndarray, running_sums: np.ndarray, counts: np.ndarray) -> None:
    """Each stream deals its total among the places of its own row of `counts`, or of the only one."""
    for stream, total in enumerate(totals):
        row = min(stream, len(counts) - 1)
        for start in range(0, total, 2 * LANES):
            words = consecutive_blocks(key, first_stream + stream, start // 2)
            for draw in range(min(2 * LANES, total - start)):
                share = uniform(element(words[draw // LANES], draw % LANES))
                counts[row, pick_column(running_sums, row, share)] += 1


class Placement:
    """The number of each species that starts on each site, carried or placed. Making one is collective."""

    def __init__(self, start: Start, is_open: np.ndarray | None) -> None:
        model, key, strips, grids = start.model, start.key, start.strips, start.grids
        self._network, self._strips, self._is_placing = model.network, strips, start.is_placing
        self._carried = start.carried and in_order(start.carried)
        self.means = [_means_of(model.geometry, species, strips, grids, is_open) for species in model.network.species]
        # Where one kind of pair reacts at once, what is left of it is placed. A network settles its own start.
        self._at_once = model.network.pair if model.has_free_paths and model.network.pair.rate == math.inf else None
        self.draw_again(key)

    def draw_again(self, key: Callable[[Purpose, int], np.uint64]) -> None:
        """Be that of another realization in the same medium."""
        self._key, self._reactions = key, 0  # at time zero
        self._by_row = [self._exact_by_row(species) for species in range(len(self.means))]

    def _poisson(self, species: int, row: int, part: slice) -> np.ndarray:
        key, means = self._key(Purpose.PLACEMENT, species), self.means[species]
        if isinstance(means.values, np.ndarray) or means.values > _MOST_FOR_INVERSION:
            return poisson_counts(key, (row, 0), means.on(part))
        shape = part.stop - part.start, self._strips.width
        counts = initial_counts(key, row, shape, means.values) if means.values else np.zeros(shape, np.int32)
        return counts if means.is_open is None else counts * means.is_open[part]

    def _totals_to_place(self, species: int) -> Iterator[tuple[int, list[int]]]:
        """Yield the first of some streams, and how many particles draw their row from each. Ranks share the streams."""
        strips = self._strips
        total = int(self._network.species[species].particles.mean)
        if self._network.has_equal_totals:  # Each particle of the first species draws for one of this.
            by_row = ((first, self._poisson(0, first, part).sum(axis=1).tolist()) for first, part in strips.batches())
            if len(strips.shape) > 1:
                yield from by_row
                return
            total = strips.comm.allreduce(sum(sum(totals) for _, totals in by_row))  # A line has too many rows.
        for stream in range(strips.comm.rank, math.ceil(total / _DRAWS_IN_A_STREAM), strips.comm.size):
            yield stream, [min(_DRAWS_IN_A_STREAM, total - stream * _DRAWS_IN_A_STREAM)]

    def _stream_key(self, purpose: Purpose, species: int) -> np.uint64:
        return self._key(purpose, species - 1 if self._network.has_equal_totals else species + 1)

    def _exact_by_row(self, species: int) -> np.ndarray | None:
        """For a species whose total is given, the number on each row of the lattice."""
        particles = self._network.species[species].particles
        has_total = (self._network.has_equal_totals and species) or (particles and not particles.grid)
        if not (self._is_placing and has_total):
            return None
        key, ends = self._stream_key(Purpose.PARTNER_ROWS, species), self.means[species].row_ends
        counts = np.zeros(self._strips.length, np.int64)
        for first, totals in self._totals_to_place(species) if ends[-1] else ():
            _deal(key, first, np.array(totals), ends[np.newaxis], counts[np.newaxis])
        self._strips.comm.Allreduce(MPI.IN_PLACE, counts)
        return counts

    def _counts(self, species: int, first: int, part: slice) -> np.ndarray:
        if not self._carried:
            return self._placed(species, first, part)
        counts = counts_on(self._carried, species, range(first, first + part.stop - part.start), self._strips.width)
        return counts + self._placed(species, first, part) if self._is_placing else counts

    def _placed(self, species: int, first: int, part: slice) -> np.ndarray:
        means, by_row = self.means[species], self._by_row[species]
        if by_row is None:
            is_given = self._network.species[species].particles
            return means.on(part).astype(np.int32) if is_given else self._poisson(species, first, part)
        totals, width = by_row[first : first + part.stop - part.start], self._strips.width
        if width == 1:
            return totals.astype(np.int32)[:, np.newaxis]
        counts = np.zeros((len(totals), width), np.int64)
        _deal(self._stream_key(Purpose.PARTNER_COLUMNS, species), first, totals, means.sums_along(part), counts)
        return counts.astype(np.int32)

    def reactions_at_once(self) -> int:
        """Once all batches are placed, the reactions that left them as they are. It is collective."""
        return self._strips.comm.allreduce(self._reactions) if self._at_once else 0

    def batches(self) -> Iterator[tuple[int, list[np.ndarray]]]:
        """Yield a first row and the counts of each species, a few rows at a time, so that none covers the strip."""
        for row, part in self._strips.batches():
            counts = [self._counts(species, row, part) for species in range(len(self.means))]
            if self._at_once:
                firings = firings_until_none(self._at_once, counts)
                counts = [each - self._at_once.loss(species) * firings for species, each in enumerate(counts)]
                self._reactions += int(firings.sum())
            yield row, counts


def firings_until_none(pair: Reaction, counts: Sequence[Any]) -> np.ndarray:
    """How often a pair reacts before none is left, by the counts of each species."""
    if pair.is_unlike:
        return np.minimum(*counts)
    return np.maximum(counts[0] - 1, 0) if pair.products else counts[0] >> 1


def _means_of(
    geometry: Geometry, species: Species, strips: Strips, grids: Mapping[str, np.ndarray], is_open: np.ndarray | None
) -> Profile:
    if species.particles:
        even = species.particles.mean / geometry.sites
        return Profile(strips, grids[species.particles.grid] if species.particles.grid else even, is_open)
    return Profile(strips, values_of(species.density, grids) * geometry.site_volume, is_open)


def values_of(amount: Amount, grids: Mapping[str, np.ndarray]) -> float | np.ndarray:
    return grids[amount.grid] if amount.grid else amount.mean
