"""Making a particle solver."""

import math
from collections.abc import Mapping

import numpy as np

from aampi._errors import InputError
from aampi._kernels.philox import Purpose, stream_key
from aampi._model.parameters import Parameters
from aampi._model.solver import State
from aampi._model.spelling import named
from aampi._particles.chemistry import Chemistry
from aampi._particles.placement import Profile, place_particles
from aampi._particles.population import Population
from aampi._particles.reactants import Reactants
from aampi._particles.table import HopTable
from aampi._particles.turnover import Turnover
from aampi._particles.walkers import Walkers

MOST_HOPS_EACH = 1e14  # past this a wait is lost in the rounding of the clock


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


def start_particles(
    p: Parameters, realization: int, table: HopTable, grids: Mapping[str, np.ndarray], state: State | None
) -> Walkers:
    """`grids` holds this rank's rows of the user's density and generation, if they vary."""

    def key(purpose: Purpose) -> np.uint64:
        return stream_key(p.seed, realization, purpose)

    strips, area = table.strips, p.spacing**2
    means = Profile(strips, grids.get("density", p.density) * area, table.is_open)
    sources = Profile(strips, grids.get("generation", p.generation) * area * p.time_unit, table.is_open)
    keys = key(Purpose.BIRTHS), key(Purpose.LIVES)
    turnover = Turnover(keys, p.lifetime / p.time_unit, sources, species=1 + p.has_two_species)
    _refuse_endless(p, table, turnover)
    population = Population.restored(strips, state.rows) if state else place_particles(p, realization, means)
    clock = state.clock if state else 0.0
    if p.pair_rate == 0:
        return Walkers(table, population, turnover, key(Purpose.HOPS), clock, p.has_two_species)
    chemistry = Chemistry(
        key(Purpose.HOPS), key(Purpose.REACTIONS), p.pair_rate, p.has_two_species, p.reaction == "coalescence"
    )
    sites = min(means.sites_covered(), turnover.sites_covered)
    return Reactants(table, population, turnover, chemistry, clock, sites, p.t_end / p.time_unit)
