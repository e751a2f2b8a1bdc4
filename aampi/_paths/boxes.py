"""The search on a sparse lattice: walk every path for its bounding box, and replay the pairs whose boxes overlap."""

import numpy as np

from aampi._paths.border import Visitors
from aampi._paths.chemistry import Chemistry
from aampi._paths.overlaps import find_encounters
from aampi._paths.pacing import Plan
from aampi._paths.population import Population, with_headroom
from aampi._paths.records import BOX
from aampi._paths.settle import Fates, Rules
from aampi._paths.table import HopTable
from aampi._paths.trips import Paths, list_trips, swap_paths
from aampi._paths.walk import walk

_PAIR_COST = 2  # in replayed hops


class BoxSearch:
    def __init__(self, table: HopTable, chemistry: Chemistry, population: Population, plan: Plan, rules: Rules) -> None:
        self._table, self._chemistry, self._times, self._count = table, chemistry, plan.times, population.count
        stops, width = len(plan.times), with_headroom(population.count)
        population.make_room(stops * width)
        self._states = population.pool[: stops * width].reshape(stops, width)  # of each particle at each time
        self._starts, self.ends = self._states[:-1], self._states[-1, : self._count]
        self._boxes = np.empty(self._starts.shape, BOX)
        self.fates = Fates(population.particles, rules)
        self.hops = self.work = self.reach = 0

    def walk(self) -> None:
        table, count, terrain = self._table, self._count, self._table.terrain(self._chemistry.hop_key)
        self.hops = walk(terrain, self._states[0, :count], self._times[1:], self._states[1:], self._boxes)
        if table.neighbours:
            self._trips, self.reach = list_trips(table, self._boxes, count)

    def visit(self) -> Visitors:
        paths, visitors = swap_paths(self._table, self._trips, Paths(self._starts, self._boxes, self._count))
        self._starts, self._boxes, self._count = paths
        return visitors

    def search(self) -> np.ndarray:
        findings = find_encounters(self._table, self._chemistry, self._times, self._count, self._starts, self._boxes)
        self.work = findings.replayed_hops + _PAIR_COST * findings.pairs
        return findings.encounters
