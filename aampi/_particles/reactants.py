"""Particles that annihilate in pairs, a window of time at a go.

Particles do not affect each other's motion; reactions only remove them. So in each window every particle walks
alone, the pairs that may have met are replayed, and their encounters are settled in order of time.
"""

import numpy as np

from aampi._errors import AampiError
from aampi._parallel.messages import exchange, totals
from aampi._parallel.mpi import MPI
from aampi._particles import border
from aampi._particles.pacing import Pacing
from aampi._particles.population import Population, with_headroom
from aampi._particles.records import BOX, PARTICLE
from aampi._particles.replay import Chemistry
from aampi._particles.search import Findings, find_encounters
from aampi._particles.settle import WAITING, settle
from aampi._particles.table import HopTable
from aampi._particles.walk import NO_PARTICLES, walk
from aampi._particles.walkers import Walkers


def _append(legs: np.ndarray, count: int, extra: np.ndarray) -> np.ndarray:
    """Put more particles after the first `count` of every leg, in place if there is room."""
    total = count + extra.shape[1]
    if total > legs.shape[1]:
        return np.ascontiguousarray(np.concatenate([legs[:, :count], extra], axis=1))
    legs[:, count:total] = extra
    return legs


class Reactants(Walkers):
    def __init__(self, table: HopTable, population: Population, chemistry: Chemistry, clock: float) -> None:
        super().__init__(table, population, chemistry.hop_key, clock)
        self._chemistry = chemistry
        self.pacing = Pacing(
            table.mean_exit_rate, chemistry.pair_rate, self.count, table.strips.size**2, self.comm.size
        )

    def advance(self, target: float) -> bool:
        if self.count < 2:
            return super().advance(target)
        if self.clock < target:
            stops = self.pacing.stops(self.clock, target, self.count)
            if stops[-1] <= self.clock:
                raise AampiError("hops are too fast for the clock to resolve: the potential is too steep")
            self._window(stops)
        return self.clock >= target

    def _mean_square_displacement(self) -> None:
        """Not measured: the survivors are a biased sample."""

    def _lay_out(self, legs: int) -> tuple[np.ndarray, np.ndarray]:
        """Arrays for the state of each particle at the start and the end of each leg.

        While the particles fill most of the pool there are no ends: walking the survivors a second time costs
        little then, and saves a third of the peak memory.
        """
        population = self.population
        width = with_headroom(population.count)
        if (legs + 1) * width <= len(population.pool):
            states = population.pool[: (legs + 1) * width].reshape(legs + 1, width)
        elif legs == 1:
            return population.pool[np.newaxis, :width], NO_PARTICLES
        else:
            states = np.empty((legs + 1, width), PARTICLE)
            states[0, : population.count] = population.particles
        return states[:-1], states[1:]

    def _window(self, stops: np.ndarray) -> None:
        table, population, count = self.table, self.population, self.population.count
        starts, ends = self._lay_out(len(stops))
        boxes = np.empty(starts.shape, BOX)
        hops = walk(table.sites, table.first_row, self.hop_key, stops, count, starts, ends, boxes)

        times = np.concatenate([[self.clock or -np.inf], stops])  # the first window includes time zero itself
        if table.neighbours:
            trips, tallest = border.list_trips(table, boxes, count)
            if not self._halo_holds(tallest, stops[-1] - self.clock):
                return
            visitors = border.swap_visitors(table, trips, starts, boxes)
            starts, boxes = _append(starts, count, visitors.starts), _append(boxes, count, visitors.boxes)
            findings = find_encounters(table, self._chemistry, times, count + len(visitors.owners), starts, boxes)
            del boxes
            encounters, shared = border.share_encounters(table, findings.encounters, population.particles, visitors)
        else:
            findings = find_encounters(table, self._chemistry, times, count, starts, boxes)
            del boxes
            encounters, shared = findings.encounters, border.NOTHING_SHARED
        dead = self._settle(encounters, shared, stops, hops, findings)

        if len(ends):
            population.keep(ends[-1, :count], table.neighbours, dead)
        else:
            population.keep(population.particles, [], dead)
            self._walk_in_place(stops[-1])
            if table.neighbours:
                population.keep(population.particles, table.neighbours)
        self.clock = float(stops[-1])

    def _halo_holds(self, tallest: int, window: float) -> bool:
        """Whether every path fits in the halo of each strip that it touches. If not, prepare to redo the window."""
        if self.table.whole or totals(self.comm, tallest, op=MPI.MAX)[0] <= self.table.halo:
            return True
        if not self.table.deepen():
            self.pacing.shorten(window)
        return False

    def _settle(
        self, encounters: np.ndarray, shared: border.Shared, stops: np.ndarray, hops: int, findings: Findings
    ) -> np.ndarray:
        """Return who is dead. The window's statistics ride on the reduction that asks whether all is settled."""
        particles = self.population.particles
        dead, earliest = np.zeros(len(particles), np.bool_), np.empty(len(particles), np.int64)
        mine, theirs = np.full((2, len(shared.partner_ids)), WAITING, np.uint8)
        alive = len(particles)
        while True:
            deaths, left = settle(encounters, particles, shared.partner_ids, mine, theirs, dead, earliest)
            alive, encounters = alive - deaths, encounters[:left]
            unsettled, count, *work = totals(self.comm, left, alive, hops, findings.pairs, findings.replayed_hops)
            if not unsettled:
                break
            for rank, word in exchange(self.comm, {rank: mine[part] for rank, part in shared.by_rank.items()}).items():
                theirs[shared.by_rank[rank]] = word
        self.pacing.learn(stops[-1] - self.clock, len(stops), self.count, *work)
        self.count, self.hops = count, self.hops + work[0]
        return dead
