"""Particles that never react."""

import math
from collections.abc import Sequence

import numpy as np

from aampi._errors import AampiError
from aampi._model.solver import Particles, Sample, State
from aampi._model.spelling import named
from aampi._parallel.messages import totals
from aampi._particles.books import Bookkeeper
from aampi._paths.accounts import NO_MARKS, Accounts
from aampi._paths.population import Population, whereabouts
from aampi._paths.table import HopTable
from aampi._paths.turnover import Turnover
from aampi._paths.walk import walk

_WINDOW_HOPS = 2**25  # on one rank: a fraction of a second
_FARTHEST = 2**30  # sites
_FEWEST_HOPS = 16  # of one particle in a window


class Walkers(Bookkeeper):
    def __init__(
        self,
        table: HopTable,
        population: Population,
        turnover: Turnover,
        hop_key: np.uint64,
        clock: float,
        accounts: Accounts,
        records: frozenset[str],
    ) -> None:
        self.table, self.population, self.turnover, self.hop_key = table, population, turnover, hop_key
        self.comm, self.clock, self._accounts, self._books = table.strips.comm, clock, accounts, accounts.books
        self.hops = 0  # over all ranks, since this solver was made
        self._hop_rate, self._records = table.hop_rate, records

    def _walk_in_place(self, until: float) -> int:
        particles = self.population.particles
        return walk(self.table.terrain(self.hop_key), particles, np.array([until]), particles[np.newaxis])

    def _add_births(self, until: float, changes: np.ndarray, marks: np.ndarray = NO_MARKS) -> None:
        if until <= self.clock:
            raise AampiError("events come too fast for the clock to resolve: the potential is too steep")
        for born in self.turnover.births(self.clock, until):
            self.population.add(born)
            self._accounts.turnover(changes, marks, born["id"], born["arrival"], are_births=True)

    def _skip_emptiness(self, target: float) -> None:
        if self.count or self.clock >= target:
            return
        if not self.turnover.birth_rate:
            self.clock = target
            return
        (self.clock, passed), changes = self.turnover.quiet_until(self.clock, target), self._books.blank()
        for are_births in True, False:
            self._accounts.turnover(changes, NO_MARKS, passed, passed, are_births)
        self._books.enter(changes)

    def advance(self, target: float, later: Sequence[float] = ()) -> bool:
        self._skip_emptiness(target)
        if self.clock >= target:
            return True
        most_hops = max(_FEWEST_HOPS * self.count, _WINDOW_HOPS * min(self.comm.size, self.count + 1))
        self._walk_until(min(target, self.clock + self.turnover.longest_walk(self.count, self._hop_rate, most_hops)))
        return self.clock >= target

    def _walk_until(self, until: float) -> None:
        table, population, hops_before, strays = self.table, self.population, self.hops, 1
        self._add_births(until, changes := self._books.blank())
        if (deaths := self.turnover.deaths(population.particles["id"])) is not None:
            expired = population.particles["id"][deaths <= until]
            self._accounts.turnover(changes, NO_MARKS, expired, expired, are_births=False)
            population.keep(population.particles, [], deaths <= until)
        travelled = self._travel()
        while strays:  # a particle that stopped past the halo walks on from there on its new rank
            hops = self._walk_in_place(until)
            rows = (population.particles["y"] - table.strips.start + table.halo) % table.strips.length
            stopped = 0 if table.whole else np.count_nonzero(rows >= table.strips.rows + 2 * table.halo)
            population.keep(population.particles, table.neighbours)
            hops, strays = totals(self.comm, hops, stopped)
            self.hops += hops
            if strays:
                table.deepen(2 * table.halo)
        if "travel" in self._records:
            changes[-1, -len(travelled) :] = self._travel() - travelled
        if "travel" in self._records or not self.turnover.is_idle:
            self._books.enter(changes)
        self._keep_in_range()
        walked = self.count * min(until - self.clock, self.turnover.lifetime)
        self._hop_rate = (self.hops - hops_before + 1) / (walked + 1 / self._hop_rate)
        self.clock = until

    def _travel(self) -> np.ndarray:
        """The sum of this rank's displacements, by species and axis, if that is recorded."""
        if "travel" not in self._records:
            return np.empty(0, np.int64)
        return self.population.sums_by_species(self.population.displacements(), len(self._books.counts)).ravel()

    def _keep_in_range(self) -> None:
        """A force could take the coordinates, which are not wrapped, past their 32 bits."""
        if not self.table.law.drops:
            return
        particles, strips = self.population.particles, self.table.strips
        farthest = max(np.abs(particles[axis]).max(initial=0) for axis in "xy")
        if self._records and totals(self.comm, farthest > _FARTHEST)[0]:
            raise AampiError(
                f"a particle has drifted by over {_FARTHEST:,} sites, the most that can be recorded. "
                f"Use a shorter {named('t_end')}."
            )
        if farthest > _FARTHEST:
            particles["x"] %= strips.width
            particles["y"] %= strips.length

    def sample(self, target: float, snapshot: bool) -> Sample:
        sample = self._books.sample(self._is_over())
        if snapshot:
            sample["occupancy"] = self.population.occupancies(len(self._books.counts))
        if "msd" in self._records:
            squares = self.population.square_displacements(len(self._books.counts))
            sample["msd"] = [total / (count or math.nan) for total, count in zip(squares, sample["count"], strict=True)]
        return sample

    def _is_over(self) -> bool:
        if self.turnover.birth_rate or (self._records and self.count):
            return False
        return self._has_run_out(tuple(self._books.counts))

    def _has_run_out(self, counts: tuple[int, ...]) -> bool:
        return self.turnover.lifetime < math.inf and not self.count

    def particles(self) -> Particles:
        sites, species = whereabouts(self.table.strips, self.population.particles)
        displacements = self.population.displacements() if "msd" in self._records else None
        return Particles(sites[0] + self.table.strips.start, sites[1], species, displacements)

    def state(self) -> State:
        return State(self.clock, self.population.particles, tally=self._books.tally)
