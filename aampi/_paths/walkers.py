"""Particles that never react."""

import dataclasses
import math

import numpy as np

from aampi._errors import AampiError
from aampi._model.solver import Sample, State
from aampi._parallel.messages import totals
from aampi._particles.population import Population
from aampi._particles.table import HopTable
from aampi._paths.turnover import Turnover
from aampi._paths.walk import walk

_WINDOW_HOPS = 2**25  # on one rank: a fraction of a second
_FEWEST_HOPS = 16  # of one particle in a window


class Walkers:
    def __init__(
        self,
        table: HopTable,
        population: Population,
        turnover: Turnover,
        hop_key: np.uint64,
        clock: float,
        species: int,
    ) -> None:
        self.table, self.population, self.turnover, self.hop_key = table, population, turnover, hop_key
        self.comm, self.clock, self._species = table.strips.comm, clock, species
        (self.count,) = totals(self.comm, population.count)  # of all species
        self.hops = 0  # over all ranks, since this solver was made
        self._hop_rate = table.hop_rate

    def _walk_in_place(self, until: float) -> int:
        table, particles = self.table, self.population.particles[np.newaxis]
        return walk(table.sites, table.first_row, self.hop_key, np.array([until]), particles.size, particles, particles)

    def _add_births(self, until: float) -> None:
        if until <= self.clock:
            raise AampiError("events come too fast for the clock to resolve: the potential is too steep")
        for born in self.turnover.births(self.clock, until):
            self.population.add(born)

    def _skip_emptiness(self, target: float) -> None:
        if not self.count and self.clock < target:
            self.clock = self.turnover.quiet_until(self.clock, target) if self.turnover.birth_rate else target

    def advance(self, target: float) -> bool:
        self._skip_emptiness(target)
        if self.clock >= target:
            return True
        most_hops = max(_FEWEST_HOPS * self.count, _WINDOW_HOPS * self.comm.size)
        self._walk_until(min(target, self.clock + self.turnover.longest_walk(self.count, self._hop_rate, most_hops)))
        return self.clock >= target

    def _walk_until(self, until: float) -> None:
        table, population, hops_before, strays = self.table, self.population, self.hops, 1
        self._add_births(until)
        if (deaths := self.turnover.deaths(population.particles["id"])) is not None:
            population.keep(population.particles, [], deaths <= until)
        while strays:  # a particle that stopped past the halo walks on from there on its new rank
            hops = self._walk_in_place(until)
            rows = (population.particles["y"] - table.strips.start + table.halo) % table.strips.size
            stopped = 0 if table.whole else np.count_nonzero(rows >= table.strips.rows + 2 * table.halo)
            population.keep(population.particles, table.neighbours)
            hops, strays, self.count = totals(self.comm, hops, stopped, population.count)
            self.hops += hops
            if strays:
                table.deepen(2 * table.halo)
        walked = self.count * min(until - self.clock, self.turnover.lifetime)
        self._hop_rate = (self.hops - hops_before + 1) / (walked + 1 / self._hop_rate)
        self.clock = until

    def sample(self, target: float, snapshot: bool) -> Sample:
        sample = self.population.sample(self._species, snapshot, square_displacement=self._mean_square_displacement())
        return dataclasses.replace(sample, is_last=not self.turnover.birth_rate and self._has_run_out(sample.counts))

    def _has_run_out(self, counts: tuple[int, ...]) -> bool:
        return self.turnover.lifetime < math.inf and not self.count

    def _mean_square_displacement(self) -> float | None:
        total = self.comm.allreduce(self.population.square_displacement())
        return total / self.count if self.count else np.nan

    def state(self) -> State:
        return State(self.clock, self.population.particles)
