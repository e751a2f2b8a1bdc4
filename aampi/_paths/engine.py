"""The engine of free paths."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from aampi._engine import Engine, Start, tiny_run
from aampi._errors import InputError
from aampi._kernels.philox import Purpose
from aampi._model import crowding
from aampi._model.parameters import Parameters
from aampi._model.spelling import named
from aampi._particles.chemistry import chemistry_of
from aampi._particles.placement import Profile, place_particles
from aampi._particles.population import Population
from aampi._particles.records import MOST_HOPS_EACH, PARTICLE
from aampi._particles.table import HopTable
from aampi._paths import cost
from aampi._paths.reactants import Reactants
from aampi._paths.turnover import Turnover
from aampi._paths.walkers import Walkers
from aampi._potential.weights import hop_weights

# Here the stochastic field is sound, and cheaper than the particles.
_CROWDED, _SLOW, _WEAK_DISORDER = 8, 0.1, 3


def _refuse_endless(p: Parameters, table: HopTable, turnover: Turnover) -> None:
    span = p.t_end / p.time_unit if p.t_end < math.inf else 1.0
    if table.lasting_rate * span > MOST_HOPS_EACH:
        cause = "steep for method uniform" if p.method == "uniform" else "high for the hop rule trap"
        remedy = "method exact" if p.method == "uniform" else "a potential that is zero at the top of the traps"
        raise InputError(
            f"the potential is too {cause}: each particle would hop {table.lasting_rate:.3g} times in h^2 / D. "
            f"Use {remedy}, or a shorter {named('t_end')}."
        )
    if span > turnover.last_birth:
        raise InputError(
            f"the source would give {turnover.birth_rate * span:.3g} particles, which no run could get through. "
            f"Use a {named('t_end')} under {turnover.last_birth * p.time_unit:.3g}, or a weaker source."
        )


class PathEngine(Engine):
    def can_run(self, p: Parameters) -> bool:
        return not p.is_field and not p.network.is_charged

    def start(self, start: Start) -> Walkers:
        p, strips, state, volume = start.parameters, start.strips, start.state, start.parameters.geometry.site_volume
        table = HopTable(strips, hop_weights(strips, start.potential(), p.hop), p.hop, p.method == "uniform")
        means = Profile(strips, start.grids.get("density", p.density) * volume, table.is_open)
        sources = Profile(strips, start.grids.get("generation", p.generation) * volume * p.time_unit, table.is_open)
        keys = start.key(Purpose.BIRTHS), start.key(Purpose.LIVES)
        turnover = Turnover(keys, p.lifetime / p.time_unit, sources, p.species)
        _refuse_endless(p, table, turnover)
        population = Population.restored(strips, state.rows) if state else place_particles(p, start.key, means)
        clock = state.clock if state else 0.0
        if p.pair_rate == 0:
            return Walkers(table, population, turnover, start.key(Purpose.HOPS), clock, p.species)
        sites = min(means.sites_covered(), turnover.sites_covered)
        return Reactants(table, population, turnover, chemistry_of(p, start.key), clock, sites, p.t_end / p.time_unit)

    def hints(self, p: Parameters, ranks: int, groups: int) -> Iterator[str]:
        suits_field = p.per_site >= _CROWDED and 0 < p.pair_rate <= _SLOW and p.disorder <= _WEAK_DISORDER
        if p.method == "exact" and p.is_papers_model and suits_field:
            yield "on crowded sites with a slow reaction, method spde gives the same means, and is likely to be faster"

    def state_row(self, p: Parameters) -> np.dtype:
        return PARTICLE

    def state_bytes(self, p: Parameters) -> float:
        return PARTICLE.itemsize * crowding.on_average(p) * p.geometry.sites

    def memory(self, p: Parameters, ranks: int) -> float:
        return cost.memory(p, ranks)

    def seconds(self, p: Parameters) -> float:
        return cost.seconds(p)

    def share_done(self, p: Parameters, solver: Walkers) -> float:
        return cost.share_done(p, solver.clock, solver.count)

    def kernel_set(self, p: Parameters) -> Iterable[str]:
        used = {"finite-rate": 0 < p.rate < math.inf, "lifetime": p.lifetime < math.inf, "source": p.generation}
        return [f"loss{p.network.pair.loss()}of{p.species}", *(name for name, is_used in used.items() if is_used)]

    def rehearsals(self, p: Parameters) -> Iterator[Parameters]:
        """One is dense and one is sparse, since encounters are searched for in two ways."""
        for density in 4.0, 0.01:
            yield tiny_run(p, density=density, generation=density / 100 * bool(p.generation))

    def rehearse(self, solver: Walkers, t_end: float) -> None:
        solver.table.neighbours = [0]  # As its own neighbour, it needs the kernels for a strip's edges too.
        super().rehearse(solver, t_end)
