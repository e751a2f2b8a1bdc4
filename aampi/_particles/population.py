"""The particles that a rank owns: placing them, removing them, and handing them on."""

import numpy as np

from aampi._jit import kernel
from aampi._parallel.messages import exchange
from aampi._parallel.strips import Strips
from aampi._particles.lanes import wrap
from aampi._particles.records import PARTICLE

_SMALLEST_POOL = 2**18
_ALL_ALIVE = np.empty(0, np.bool_)


def with_headroom(count: int) -> int:
    """Room for visitors and immigrants."""
    return count + count // 16 + 16


@kernel
def _place(counts: np.ndarray, first_row: int, size: int, pool: np.ndarray) -> None:
    placed = 0
    for site in range(len(counts)):
        column, row = site % size, first_row + site // size
        for place in range(max(counts[site], 1)):  # an empty site's entry is overwritten: cheaper than a branch
            particle = pool[placed + place]
            particle.id, particle.hops, particle.arrival = (place * size + row) * size + column, 0, 0.0
            particle.x, particle.y = column, row
        placed += counts[site]


@kernel
def _sift(
    source: np.ndarray, dead: np.ndarray, first_row: int, rows: int, size: int, kept: np.ndarray, emigrants: np.ndarray
) -> tuple[int, int]:
    """Copy the living to `kept`, which may be `source`, or to `emigrants` if they are outside the rows."""
    staying = leaving = 0
    for index in range(len(source)):
        alive = len(dead) == 0 or not dead[index]
        if wrap(source[index].y - first_row, size) < rows:
            kept[staying] = source[index]
            staying += alive
        elif alive:
            emigrants[leaving] = source[index]
            leaving += 1
    return staying, leaving


class Population:
    """The particles stand at the front of one pool, whose rest serves as work space."""

    def __init__(self, strips: Strips, count: int) -> None:
        self.strips, self.count = strips, count
        self.pool = np.empty(max(_SMALLEST_POOL, with_headroom(count)), PARTICLE)

    @classmethod
    def placed(cls, strips: Strips, counts: np.ndarray) -> "Population":
        population = cls(strips, int(counts.sum()))
        _place(counts.ravel(), strips.start, strips.size, population.pool)
        return population

    @classmethod
    def restored(cls, strips: Strips, particles: np.ndarray) -> "Population":
        """From any share of the particles, wherever they belong."""
        population = cls(strips, 0)
        present = np.zeros(strips.comm.size, bool)
        present[strips.owners(particles["y"])] = True
        partners = present | strips.comm.alltoall(present.tolist())
        population._hand_over(particles, np.flatnonzero(partners).tolist())
        return population

    @property
    def particles(self) -> np.ndarray:
        return self.pool[: self.count]

    def keep(self, source: np.ndarray, neighbours: list[int], dead: np.ndarray = _ALL_ALIVE) -> None:
        """Make the living in `source` the new population, and swap emigrants with the neighbours."""
        strips, emigrants = self.strips, np.empty(len(source) if neighbours else 0, PARTICLE)
        rows = strips.rows if neighbours else strips.size
        self.count, leaving = _sift(source, dead, strips.start, rows, strips.size, self.pool, emigrants)
        if neighbours:
            self._hand_over(emigrants[:leaving], neighbours)

    def _hand_over(self, emigrants: np.ndarray, ranks: list[int]) -> None:
        owners = self.strips.owners(emigrants["y"])
        for immigrants in exchange(self.strips.comm, {rank: emigrants[owners == rank] for rank in ranks}).values():
            total = self.count + len(immigrants)
            if total > len(self.pool):
                particles, self.pool = self.particles, np.empty(with_headroom(total), PARTICLE)
                self.pool[: self.count] = particles
            self.pool[self.count : total] = immigrants
            self.count = total

    def occupancy(self) -> np.ndarray:
        strips, particles = self.strips, self.particles
        counts = np.zeros((strips.rows, strips.size), np.int32)
        np.add.at(counts, ((particles["y"] - strips.start) % strips.size, particles["x"] % strips.size), 1)
        return counts

    def square_displacement(self) -> int:
        """The sum over this rank's particles."""
        particles, size = self.particles, self.strips.size
        row, column = np.divmod(particles["id"] % size**2, size)
        return int(((particles["x"] - column) ** 2 + (particles["y"] - row) ** 2).sum())
