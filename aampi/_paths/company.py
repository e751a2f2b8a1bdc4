"""Many realizations of a small lattice, each taken to its end in one call."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from aampi._engine import Company, Start
from aampi._model import crowding
from aampi._model.solver import Particles, Sample, State
from aampi._particles.placement import Placement, firings_until_none
from aampi._particles.records import SPECIES_SHIFT
from aampi._paths import in_order
from aampi._paths.accounts import stoichiometry
from aampi._paths.chemistry import chemistry_of
from aampi._paths.population import Population, whereabouts
from aampi._paths.table import table_for

LARGEST_IN_COMPANY = 2**10  # sites
_MOST_WORK_EACH = 2**15  # hops. With more, windows make up for what they cost to set up.


class PathCompany(Company):
    def __init__(self, starts: Sequence[Start]) -> None:
        self._starts, self._model, self._strips = starts, starts[0].model, starts[0].strips
        self.final_samples = np.full(len(starts), -1)
        self._ends: list[tuple[float, np.ndarray]] = []  # the clock and the survivors of each

    def _placed(self) -> Iterator[tuple[in_order.Lattice, list[int], int]]:
        """Each at time zero, with the count of each species and the reactions that left those."""
        population = Population(self._strips, 0)
        for start in self._starts:
            if self._model.medium.varies or start is self._starts[0]:
                table = table_for(start)
                placement = Placement(start, table.is_open)
            else:
                placement.draw_again(start.key)
            population.count = 0
            population.place_all(placement)
            lattice = in_order.lattice_of(table.sites, chemistry_of(start), population.particles)
            species = np.bincount(lattice.particles["id"] >> SPECIES_SHIFT, minlength=len(placement.means))
            yield lattice, species.tolist(), placement.reactions_at_once()

    def samples(self, times: Sequence[float]) -> Sample | None:
        model, network, marks = self._model, self._model.network, np.array(times)
        firings, first_rows = np.empty((len(self._starts), len(times)), np.int64), []
        crowd = crowding.dense_count(model) if crowding.can_be_counted(model) else math.inf  # Counts may take over.
        spare_work = _MOST_WORK_EACH * len(self._starts)
        for piece, (lattice, counts, at_once) in enumerate(self._placed()):
            if sum(counts) >= crowd:
                return None
            most = int(firings_until_none(network.pair, counts))
            last, work = in_order.run(lattice, marks, most, spare_work, firings[piece])
            if (spare_work := spare_work - work) < 0:
                return None
            self.final_samples[piece] = last if firings[piece, -1] == most else -1
            self._ends.append((times[last], lattice.particles[~lattice.dead]))
            first_rows.append([*counts, *(at_once * (key == network.pair.key) for key in model.tally_keys)])
        effect = stoichiometry(network, model.tally_keys)[network.pair[:2]]
        rows = np.array(first_rows).T[..., np.newaxis] + np.multiply.outer(effect, firings)
        count, self._tally = np.split(rows, [len(network.species)])
        return Sample(concentration=count / model.geometry.sites, count=count, tally=self._tally)

    def states(self) -> Iterator[tuple[State, Particles]]:
        for (clock, particles), tally in zip(self._ends, self._tally[..., -1].T.tolist(), strict=True):
            (rows, columns), species = whereabouts(self._strips, particles)
            yield State(clock, particles, tally=tuple(tally)), Particles(rows, columns, species)
