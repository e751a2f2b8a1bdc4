"""The particles that a rank owns: placing them, removing them, and handing them on."""

from typing import Any

import numpy as np
from numpy import uint64

from aampi._kernels.jit import inline, kernel
from aampi._kernels.sorting import counts_to_starts
from aampi._model.solver import Particles
from aampi._parallel.messages import exchange, totals
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips
from aampi._particles.placement import Placement
from aampi._particles.records import BORN, PARTICLE, SPECIES_SHIFT
from aampi._particles.state import with_owners
from aampi._paths.stay import wrap

_SMALLEST_POOL = 2**18
_RESTORED_AT_ONCE = 2**17
_PARTICLES_IN_A_CELL = 8
_ALL_ALIVE = np.empty(0, np.bool_)


def with_headroom(count: int) -> int:
    """Room for visitors and immigrants."""
    return count + count // 16 + 16


@kernel
def _place(counts: np.ndarray, first_row: int, length: int, species: int, pool: np.ndarray) -> None:
    """Put counts[row, column] particles on each site, at time zero."""
    placed, width = 0, counts.shape[1]
    for row in range(first_row, first_row + len(counts)):
        for column, count in enumerate(counts[row - first_row]):
            for place in range(max(count, 1)):  # an empty site's entry is overwritten: cheaper than a branch
                particle = pool[uint64(placed + place)]
                particle.id = species << SPECIES_SHIFT | (place * length + row) * width + column
                particle.hops, particle.arrival, particle.x, particle.y = 0, 0.0, column, row
            placed += count


@inline
def _cell(particle: Any, first_row: int, shape: tuple[int, int], shift: int) -> uint64:
    row, column = wrap(particle.y - first_row, shape[0]), wrap(particle.x, shape[1])
    return uint64(row * ((shape[1] >> shift) + 1) + (column >> shift))


@kernel
def _sort(
    source: np.ndarray, first_row: int, shape: tuple[int, int], shift: int, places: np.ndarray, target: np.ndarray
) -> None:
    """A counting sort into cells of one row by 2^shift columns."""
    for particle in source:
        places[_cell(particle, first_row, shape, shift)] += 1
    counts_to_starts(places)
    for particle in source:
        cell = _cell(particle, first_row, shape, shift)
        target[uint64(places[cell])] = particle
        places[cell] += 1


@kernel
def _sift(
    source: np.ndarray,
    dead: np.ndarray,
    first_row: int,
    rows: int,
    length: int,
    kept: np.ndarray,
    emigrants: np.ndarray,
) -> tuple[int, int]:
    """Copy the living to `kept`, which may be `source`, or to `emigrants` if they are outside the rows."""
    staying = leaving = 0
    for index in range(len(source)):
        alive = len(dead) == 0 or not dead[index]
        if wrap(source[index].y - first_row, length) < rows:
            kept[staying] = source[index]
            staying += alive
        elif alive:
            emigrants[leaving] = source[index]
            leaving += 1
    return staying, leaving


def whereabouts(strips: Strips, particles: np.ndarray) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """The row in the strip and the column of each particle, and its species."""
    return ((particles["y"] - strips.start) % strips.length, particles["x"] % strips.width), particles[
        "id"
    ] >> SPECIES_SHIFT


class Population:
    """The particles stand at the front of one pool, whose rest serves as work space."""

    def __init__(self, strips: Strips, expected: int) -> None:
        self.strips, self.count = strips, 0
        self.is_in_order, self._placed_until = True, strips.start  # of their rows
        self.pool = np.empty(max(_SMALLEST_POOL, with_headroom(expected)), PARTICLE)

    @classmethod
    def restored(cls, strips: Strips, particles: np.ndarray) -> "Population":
        """Send any share of the particles to their owners. A few go at a time, since each step copies them."""
        (most,) = totals(strips.comm, len(particles), op=MPI.MAX)
        batches = [particles[first : first + _RESTORED_AT_ONCE] for first in range(0, most, _RESTORED_AT_ONCE)]
        leaving = np.zeros(strips.comm.size, np.int64)
        for batch in batches:
            leaving += np.bincount(strips.owners(batch["y"]), minlength=strips.comm.size)
        arriving = np.array(strips.comm.alltoall(leaving.tolist()))
        population = cls(strips, int(arriving.sum()))
        for batch in batches:
            population._hand_over(batch, np.flatnonzero(leaving + arriving).tolist())
        return population

    @property
    def particles(self) -> np.ndarray:
        return self.pool[: self.count]

    def make_room(self, total: int) -> None:
        if total > len(self.pool):
            particles, self.pool = self.particles, np.empty(total + total // 2, PARTICLE)  # untouched memory is free
            self.pool[: self.count] = particles

    def place(self, first_row: int, counts: np.ndarray, species: int = 0) -> None:
        """Add the particles that start on some rows."""
        total = self.count + int(counts.sum())
        self.make_room(total + 1)
        _place(np.ascontiguousarray(counts), first_row, self.strips.length, species, self.pool[self.count :])
        self.is_in_order &= first_row >= self._placed_until
        self.count, self._placed_until = total, first_row + len(counts)

    def place_all(self, placement: Placement) -> None:
        for row, counts in placement.batches():
            for species in reversed(range(len(counts))):
                self.place(row, counts[species], species)

    def add(self, particles: np.ndarray) -> None:
        total = self.count + len(particles)
        self.make_room(total)
        self.pool[self.count : total] = particles
        self.count, self.is_in_order = total, False

    def work_space(self) -> np.ndarray:
        """Room for a copy of the particles."""
        self.make_room(2 * self.count)
        return self.pool[self.count : 2 * self.count]

    def sorted_copy(self) -> np.ndarray:
        """The particles row by row, in the work space."""
        strips, count, target = self.strips, self.count, self.work_space()
        shift = min(strips.width, _PARTICLES_IN_A_CELL * strips.rows * strips.width // (count + 1)).bit_length()
        places = np.zeros(strips.rows * ((strips.width >> shift) + 1), np.int64)
        _sort(self.particles, strips.start, strips.shape, shift, places, target)
        return target

    def keep(self, source: np.ndarray, neighbours: list[int], dead: np.ndarray = _ALL_ALIVE) -> None:
        """Make the living in `source` the new population, and swap emigrants with the neighbours."""
        strips, emigrants = self.strips, np.empty(len(source) if neighbours else 0, PARTICLE)
        rows = strips.rows if neighbours else strips.length
        self.count, leaving = _sift(source, dead, strips.start, rows, strips.length, self.pool, emigrants)
        self.is_in_order = False
        if neighbours:
            self._hand_over(emigrants[:leaving], neighbours)

    def _hand_over(self, emigrants: np.ndarray, ranks: list[int]) -> None:
        owners = self.strips.owners(emigrants["y"])
        outgoing = {rank: emigrants.compress(owners == rank) for rank in ranks}
        for immigrants in exchange(self.strips.comm, outgoing).values():
            self.add(immigrants)

    def occupancies(self, species: int) -> tuple[np.ndarray, ...]:
        """The counts of each of this many species."""
        counts = np.zeros((species, self.strips.rows, self.strips.width), np.int32)
        sites, kinds = whereabouts(self.strips, self.particles)
        np.add.at(counts, (kinds, *sites), np.int32(1))
        return tuple(counts)

    def counts(self, species: int) -> list[int]:
        """Count each of this many species over all ranks."""
        ids = self.particles["id"]
        mine = np.bincount(ids >> SPECIES_SHIFT, minlength=species) if species > 1 else [len(ids)]
        return totals(self.strips.comm, *mine)

    def displacements(self) -> np.ndarray:
        """How far each particle is from the site that its id names, by particle and axis."""
        particles = self.particles
        row, column = np.divmod((particles["id"] & (BORN - 1)) % self.strips.sites, self.strips.width)
        return np.stack([particles["y"] - row, particles["x"] - column], axis=1)

    def sums_by_species(self, values: np.ndarray, species: int) -> np.ndarray:
        """Over this rank's particles, of which each has a row of values."""
        kinds = self.particles["id"] >> SPECIES_SHIFT
        return np.array([(values if species == 1 else values[kinds == kind]).sum(axis=0) for kind in range(species)])

    def square_displacements(self, species: int) -> list[int]:
        """The sum for each species on all ranks. It is taken in two halves, so that it is exact and cannot overflow."""
        down, along = self.displacements().T
        squares = down * down + along * along
        halves = (totals(self.strips.comm, *self.sums_by_species(half, species)) for half in np.divmod(squares, 2**31))
        return [high * 2**31 + low for high, low in zip(*halves, strict=True)]


def displaced(strips: Strips, carried: Particles) -> np.ndarray:
    """A share of the records of particles that have come some way, each named after the site that it came from."""
    assert carried.displacements is not None
    down, along = carried.displacements.T
    origins = carried._replace(
        rows=(carried.rows - down) % strips.length, columns=(carried.columns - along) % strips.width
    )
    rows, columns, species, displacements, _ = with_owners(strips, origins)
    assert displacements is not None
    sites, particles = rows * strips.width + columns, np.zeros(len(rows), PARTICLE)
    particles["id"] = species << SPECIES_SHIFT | sites + strips.sites * (
        np.arange(len(sites)) - sites.searchsorted(sites)
    )
    particles["y"], particles["x"] = rows + displacements[:, 0], columns + displacements[:, 1]
    return particles
