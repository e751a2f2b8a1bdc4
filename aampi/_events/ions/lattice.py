"""All the ions of one realization, on one rank."""

import functools
import math
from typing import TYPE_CHECKING

import numpy as np

from aampi._errors import AampiError
from aampi._events.force.cells import sort_into_cells
from aampi._events.force.coulomb import coulomb_of
from aampi._events.force.split import FEWEST_CHARGES, cell_side, split_for
from aampi._events.ions.loop import LOOK, Gas, Laws, run_events
from aampi._events.ions.queue import FINAL, all_due
from aampi._model.geometry import Geometry
from aampi._parallel.log import warn
from aampi._particles.population import whereabouts
from aampi._particles.records import FOREVER
from aampi._particles.table import HopTable

if TYPE_CHECKING:
    from aampi._particles.clusters import Clusters

_MOST_UPDATES = 2**21  # of the waves, before they are summed afresh
_STRETCH_WORK = 10**8  # about a tenth of a second
_MOST_PROPOSALS = 2000  # of one ion in unit time, of which a free one makes 4
_THINNING = 0.25  # the share of the ions that may react before the rest are sorted afresh
_IONS_IN_A_CELL = 4  # at most, on average, where no estimate needs the cells


class Lattice:
    """`table` is that of A."""

    def __init__(self, laws: Laws, table: HopTable, coupling: float, particles: np.ndarray, clock: float) -> None:
        self._laws, self._table, self._coupling, self.clock = laws, table, coupling, clock
        self._has_warned = False
        self.hops = 0  # proposed, since this solver was made
        self._arrange(particles[np.argsort(particles["id"])])

    def _arrange(self, particles: np.ndarray) -> None:
        """Build all that the event loop keeps, from the records alone."""
        strips, self.count = self._table.strips, len(particles)
        shape, ((y, x), species) = (strips.length, strips.width), whereabouts(strips, particles)
        split = split_for(shape, self.count, self._coupling)
        side = cell_side(split.reach or math.isqrt(_IONS_IN_A_CELL * strips.sites // max(1, self.count)))
        cells = sort_into_cells(x, y, (1 - 2 * species)[:, np.newaxis], shape, side)
        coulomb = coulomb_of(cells, self._coupling, split, _MOST_UPDATES)
        self._gas = Gas(particles, np.full(self.count, LOOK, np.uint8), all_due(self.count), cells, coulomb)
        self._hops_left = _MOST_UPDATES if split.reach else 2**62
        self._reactions_left = max(FEWEST_CHARGES // 2, int(_THINNING * self.count / 2))

    @property
    def particles(self) -> np.ndarray:
        cells = self._gas.cells
        return self._gas.particles[cells.entries["charge"][cells.entry_of, 0] != 0]

    def advance(self, target: float) -> bool:
        if not (self._hops_left and self._reactions_left):
            self._arrange(self.particles)
        limits = _STRETCH_WORK, self._hops_left, self._reactions_left
        now, hops, reactions = run_events(self._laws, self._gas, float(target), *limits)
        self.hops, self.count = self.hops + hops, self.count - 2 * reactions
        self._hops_left, self._reactions_left = self._hops_left - hops, self._reactions_left - reactions
        if self._gas.queue.times[FINAL] > target:
            self.clock = max(self.clock, target)
            return True
        if now <= self.clock and hops > 10**4 + 100 * self.count and not reactions:
            raise AampiError("events come too fast for the clock to resolve: the potential is too steep")
        if hops > _MOST_PROPOSALS * (self.count + 2 * reactions) * (1 + now - self.clock):
            self._warn_of_vetoes()
        self.clock = max(self.clock, now)
        return False

    def _warn_of_vetoes(self) -> None:
        """Each proposal draws from the ion's stream, so none can be passed over without changing the history."""
        if self._coupling and not self._has_warned:
            warn(
                "the force holds ions on steep slopes, where it vetoes thousands of hops in each h^2 / D. A vetoed hop "
                "costs as much as any other, so this run may take very long; the hop rule metropolis has no such hops"
            )
        self._has_warned = True

    @functools.cached_property
    def _clusters(self) -> "Clusters":
        from aampi._particles.clusters import Clusters  # scipy is slow to import

        assert self._table.is_open is not None
        return Clusters(self._table.strips, self._table.is_open, Geometry.of(self._table.is_open.shape))

    def has_run_out(self) -> bool:
        if not self._laws.chemistry.pair_rate:
            return False
        if not self.count or self.clock > FOREVER:
            return True
        return self._table.is_open is not None and not self._clusters.hold_any(
            *whereabouts(self._table.strips, self.particles), [(0, 1)]
        )
