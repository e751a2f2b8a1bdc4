"""The engine of free paths."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from aampi._engine import Engine, Start, tiny_run
from aampi._errors import InputError
from aampi._kernels.philox import Purpose
from aampi._model import crowding
from aampi._model.network import named_like
from aampi._model.parameters import Parameters
from aampi._model.spelling import named
from aampi._particles.books import Books
from aampi._particles.chemistry import chemistry_of
from aampi._particles.placement import Placement, Profile, population_from, values_of
from aampi._particles.population import Population
from aampi._particles.records import MOST_HOPS_EACH, PARTICLE
from aampi._particles.table import HopTable
from aampi._particles.turnover import Turnover
from aampi._paths import cost
from aampi._paths.accounts import Accounts
from aampi._paths.reactants import Reactants
from aampi._paths.walkers import Walkers
from aampi._potential.weights import as_felt, hop_weights

# Here the stochastic field is sound, and cheaper than the particles.
_CROWDED, _SLOW, _WEAK_DISORDER = 8, 0.1, 3


def _refuse_endless(p: Parameters, table: HopTable) -> None:
    span = p.t_end / p.time_unit if p.t_end < math.inf else 1.0
    if table.lasting_rate * span > MOST_HOPS_EACH:
        cause = "steep for method uniform" if p.method == "uniform" else "high for the hop rule trap"
        remedy = "method exact" if p.method == "uniform" else "a potential that is zero at the top of the traps"
        raise InputError(
            f"the potential is too {cause}: each particle would hop {table.lasting_rate:.3g} times in h^2 / D. "
            f"Use {remedy}, or a shorter {named('t_end')}."
        )


def _books(start: Start, population: Population, placement: Placement) -> Books:
    p, state = start.parameters, start.state
    tally = list(state.tally) if state and state.tally else [0] * len(p.tally_keys)
    if not state and (at_once := placement.reactions_at_once()):
        tally[p.tally_keys.index(p.pair.key)] = at_once
    return Books(
        start.strips.comm, population.counts(p.species), tally, p.has_tally and (not state or bool(state.tally))
    )


class PathEngine(Engine):
    def can_run(self, p: Parameters) -> bool:
        return not p.is_field and p.has_free_paths

    def start(self, start: Start) -> Walkers:
        p, strips, state = start.parameters, start.strips, start.state
        weights = hop_weights(strips, as_felt(start.potential(), p.first.feels), p.hop)
        table = HopTable(strips, weights, p.hop, uniform_clock=p.method == "uniform")
        del weights
        births = values_of(p.first.generation, start.grids) * p.geometry.site_volume * p.time_unit
        sources = Profile(strips, births, table.is_open)
        keys = start.key(Purpose.BIRTHS), start.key(Purpose.LIVES)
        turnover = Turnover(keys, p.first.lifetime / p.time_unit, sources, p.species)
        _refuse_endless(p, table)
        turnover.refuse_endless(p)
        placement = Placement(p, start.key, strips, start.grids, table.is_open)
        population = Population.restored(strips, state.rows) if state else population_from(placement, p, strips)
        clock = state.clock if state else 0.0
        accounts = Accounts(p, _books(start, population, placement))
        if p.pair_rate == 0:
            return Walkers(table, population, turnover, start.key(Purpose.HOPS), clock, accounts)
        sites = min(*(means.sites_covered() for means in placement.means), turnover.sites_covered)
        return Reactants(
            table, population, turnover, chemistry_of(p, start.key), clock, accounts, sites, p.t_end / p.time_unit
        )

    def hints(self, p: Parameters, ranks: int, groups: int) -> Iterator[str]:
        suits_field = p.per_site >= _CROWDED and 0 < p.pair_rate <= _SLOW and p.disorder <= _WEAK_DISORDER
        if p.method == "exact" and p.is_papers_model and suits_field:
            yield "on crowded sites with a slow reaction, method spde gives the same means, and is likely to be faster"

    def state_row(self, p: Parameters) -> np.dtype:
        return PARTICLE

    def state_bytes(self, p: Parameters) -> float:
        return PARTICLE.itemsize * crowding.in_all(p) * p.geometry.sites

    def memory(self, p: Parameters, ranks: int) -> float:
        return cost.memory(p, ranks)

    def seconds(self, p: Parameters) -> float:
        return cost.seconds(p)

    def share_done(self, p: Parameters, solver: Walkers) -> float:
        return cost.share_done(p, solver.clock, solver.count)

    def kernel_set(self, p: Parameters) -> Iterable[str]:
        used = {
            "finite-rate": 0 < p.pair.rate < math.inf,
            "lifetime": p.first.lifetime < math.inf,
            "source": p.first.generation,
        }
        return [f"loss{p.pair.loss()}of{p.species}", *(name for name, is_used in used.items() if is_used)]

    def rehearsals(self, p: Parameters) -> Iterator[Parameters]:
        """Encounters are searched for in two ways. The runs have few kernels in common, so two ranks share the work."""
        yield tiny_run(p, 4.0, reaction=named_like(p.network), t_end=0.25)  # It ends while it is still dense.
        yield tiny_run(p, 0.01, reaction=named_like(p.network), disorder=0.0)

    def rehearse(self, solver: Walkers, t_end: float, has_edges: bool) -> None:
        if has_edges:
            solver.table.neighbours = [0]  # As its own neighbour, it calls the kernels for a strip's edges.
        super().rehearse(solver, t_end, has_edges)
