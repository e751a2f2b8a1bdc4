"""The search on a dense lattice: walk out every stay, and match those that share a site.

The particles are taken row by row. None strays more than `reach` rows, so the bins that far behind are complete, and
most encounters are settled on the way. The bins near the strip's edges wait until the neighbours' stays have come.
"""

import bisect

import numpy as np

from aampi._kernels.access import aligned_zeros
from aampi._paths.bins import PAGE, empty_bins, file_stays, take_out, with_more_pages
from aampi._paths.border import Visitors, swap
from aampi._paths.chemistry import Chemistry
from aampi._paths.clocks import Clocks
from aampi._paths.lanes import FLIGHT
from aampi._paths.match import MATCH_SCRATCH, WIDEST_SHIFT, lineup_for, match
from aampi._paths.pacing import Plan
from aampi._paths.population import Population
from aampi._paths.records import ENCOUNTER, STAY
from aampi._paths.settle import Fates, Rules
from aampi._paths.table import HopTable
from aampi._paths.trace import Course, trace
from aampi._paths.workspace import Workspace

_STAYS_AT_ONCE = 2**16
_STAYS_IN_A_BIN = 2**9  # to twice as many
_FEWEST_TO_SETTLE = 2**15
_VISIT = np.dtype([("stay", STAY), ("site", "i8"), ("id", "i8")])  # Its site is numbered in the whole lattice.


class StaySearch:
    def __init__(
        self,
        table: HopTable,
        chemistry: Chemistry,
        population: Population,
        plan: Plan,
        rules: Rules,
        workspace: Workspace,
    ) -> None:
        self._table, self._chemistry, self._plan, self._workspace = table, chemistry, plan, workspace
        if not population.is_in_order:
            self._starts, self.ends = population.sorted_copy(), population.particles
        elif chemistry.pair_rate < np.inf:
            self.ends, self._starts = population.work_space(), population.particles
        else:  # most will die, so it costs little to walk the rest again, and it halves the peak memory
            self._starts, self.ends = population.particles, population.particles[:0]
        self.fates = Fates(self._starts, rules)
        self.hops = self.work = self.reach = self._found = self._unsettled = 0

        self._width, rows, stays = table.strips.width, len(table.own), (plan.hops + 1) * len(self._starts)
        shift = min(WIDEST_SHIFT, int(_STAYS_IN_A_BIN * rows * self._width / (stays + 1)).bit_length())
        at_once = stays * min(1, 4 * plan.reach / rows) + min(stays, _STAYS_AT_ONCE)
        self._bins = empty_bins(table.sites.size, shift, int(1.5 * at_once / PAGE) + PAGE, workspace)

    def _row(self, particle: int) -> int:
        """The row of the table on which a particle starts. Past the last particle it is the end of the strip."""
        if particle == len(self._starts):
            return self._table.own.stop
        return int(self._starts["y"][particle] - self._table.first_row) % self._table.strips.length

    def _bins_within(self, first_row: int, stop_row: int) -> range:
        return range(-(-first_row * self._width >> self._bins.shift), stop_row * self._width >> self._bins.shift)

    def _add_pages(self) -> None:
        self._bins = with_more_pages(self._bins, len(self._bins.earlier_ends), self._workspace)

    def walk(self) -> None:
        """Walk out every stay, and on the way match and settle all that can be."""
        table, plan, count = self._table, self._plan, len(self._starts)
        terrain, is_instant = table.terrain(self._chemistry.hop_key), self._chemistry.pair_rate == np.inf
        lanes, at_once, matched = aligned_zeros(1, FLIGHT), int(_STAYS_AT_ONCE / (plan.hops + 1)), 0
        for first in range(0, count, at_once):
            stop = min(first + at_once, count)
            course = Course(self._starts[:stop], plan.times[1], self.ends, is_instant)
            while not trace(terrain, course, self._bins, lanes):
                self._add_pages()
            complete = self._bins_within(table.own.start + plan.reach, self._row(stop) - plan.reach)
            self._match(complete[matched:])
            matched = len(complete)
            if self._found > 8 * self._unsettled + _FEWEST_TO_SETTLE:
                self._settle_early(complete)
        self.hops, self.reach = int(lanes["total_hops"][0]), int(lanes["reach"][0])

    def _settle_early(self, matched: range) -> None:
        """All is known of the particles that cannot have left these bins."""
        first_site, stop_site = matched.start << self._bins.shift, matched.stop << self._bins.shift
        rows = -(-first_site // self._width) + self._plan.reach, stop_site // self._width - self._plan.reach
        first, stop = (bisect.bisect_left(range(len(self._starts)), row, key=self._row) for row in rows)
        self._found = self._unsettled = self.fates.settle_early(self._encounters()[: self._found], (first, stop))

    def _encounters(self, more: int = 0) -> np.ndarray:
        return self._workspace.take("encounters", ENCOUNTER, self._found + more + 1, keep=self._found)

    def _match(self, numbers: range) -> None:
        bins, workspace, first, room = self._bins, self._workspace, numbers.start, 4 * _STAYS_IN_A_BIN
        clocks = Clocks(self._chemistry, tuple(self._plan.times))
        while first < numbers.stop:
            work = lineup_for(room, workspace), workspace.take("match", MATCH_SCRATCH, 1), self._encounters(room)
            first, room, self._found, compared = match(bins, first, numbers.stop, clocks, *work, self._found)
            self.work += compared

    def _file(self, stays: np.ndarray, sites: np.ndarray) -> None:
        while (filed := file_stays(self._bins, stays, sites)) < len(stays):
            stays, sites = stays[filed:], sites[filed:]
            self._add_pages()

    def _take_abroad(self) -> tuple[np.ndarray, np.ndarray]:
        """The stays in other strips, out of their bins, and their sites."""
        bins, own, room = self._bins, self._table.own, len(self._bins.earlier_ends) * PAGE
        inside, stays, sites = self._bins_within(own.start, own.stop), np.empty(room, STAY), np.empty(room, np.int64)
        count = take_out(bins, 0, inside.start, stays, sites)
        count += take_out(bins, inside.stop, len(bins.ends), stays[count:], sites[count:])
        stays, sites = stays[:count], sites[:count]
        is_own = (sites >= own.start * self._width) & (sites < own.stop * self._width)
        self._file(stays.compress(is_own), sites.compress(is_own))
        return stays.compress(~is_own), sites.compress(~is_own)

    def visit(self) -> Visitors:
        """Send each stay in another strip to its owner."""
        table, first_site, (stays, sites) = self._table, self._table.first_row * self._width, self._take_abroad()
        abroad, owners = np.empty(len(stays), _VISIT), table.row_owners[sites // self._width]
        abroad["stay"], abroad["site"], abroad["id"] = stays, first_site + sites, self._starts["id"][stays["particle"]]
        arrived, senders = swap(table, {rank: abroad.compress(owners == rank) for rank in table.neighbours})
        stays = arrived["stay"].copy()
        visitors = Visitors(arrived["id"].copy(), senders, stays["particle"].astype(np.int64))
        stays["particle"] = len(self._starts) + np.arange(len(arrived))
        self._file(stays, (arrived["site"] - first_site) % table.strips.sites)
        return visitors

    def search(self) -> np.ndarray:
        """The encounters that are still open, now with those near the edges."""
        self._match(range(len(self._bins.ends)))
        return self._encounters()[: self._found]
