"""The engine of free paths."""

import math
from collections.abc import Sequence

import numpy as np

from aampi._engine import Engine, Start
from aampi._kernels.philox import Purpose
from aampi._model import crowding
from aampi._model.model import Model
from aampi._particles.books import Books
from aampi._particles.placement import Placement, values_of
from aampi._particles.profile import Profile
from aampi._particles.records import PARTICLE
from aampi._paths.accounts import Accounts
from aampi._paths.chemistry import chemistry_of
from aampi._paths.company import LARGEST_IN_COMPANY, PathCompany
from aampi._paths.memory import memory
from aampi._paths.population import Population, displaced
from aampi._paths.reactants import Reactants
from aampi._paths.table import table_for
from aampi._paths.turnover import Turnover
from aampi._paths.walkers import Walkers


def _turnover(start: Start, is_open: np.ndarray | None) -> Turnover:
    model, first = start.model, start.model.network.first
    births = values_of(first.generation, start.grids) * model.geometry.site_volume * model.time_unit
    keys, sources = (start.key(Purpose.BIRTHS), start.key(Purpose.LIVES)), Profile(start.strips, births, is_open)
    turnover = Turnover(keys, first.lifetime / model.time_unit, sources, len(model.network.species))
    turnover.refuse_endless(model.duration, model.time_unit)
    return turnover


def _population(start: Start, placement: Placement) -> Population:
    strips = start.strips
    if start.state:
        return Population.restored(strips, start.state.rows)
    if start.carried and start.carried.displacements is not None:
        return Population.restored(strips, displaced(strips, start.carried))
    copies = 2 if 0 < start.model.pair_rate < math.inf else 1  # The first window then keeps the ends of its paths.
    expected = int(min(crowding.at_start(start.model, 0), 1) * strips.rows * strips.width)
    population = Population(strips, copies * expected)
    population.place_all(placement)
    return population


def _accounts(start: Start, population: Population, placement: Placement) -> Accounts:
    network, keys, state = start.model.network, start.model.tally_keys, start.state
    tally = list(state.tally) if state else [0] * start.model.tally_length
    if not state and (at_once := placement.reactions_at_once()):
        tally[keys.index(network.pair.key)] = at_once
    return Accounts(network, keys, Books(start.strips, population.counts(len(network.species)), tally))


class PathEngine(Engine):
    name, revision = "paths", 2

    def can_run(self, model: Model) -> bool:
        return not model.is_field and model.has_free_paths

    def start(self, start: Start) -> Walkers:
        model, table, chemistry = start.model, table_for(start), chemistry_of(start)
        turnover, placement = _turnover(start, table.is_open), Placement(start, table.is_open)
        population, clock = _population(start, placement), start.state.clock if start.state else 0.0
        accounts, records = _accounts(start, population, placement), model.sampling.records
        if model.pair_rate == 0:
            return Walkers(table, population, turnover, chemistry.hop_key, clock, accounts, records)
        sites = min(*(means.sites_covered for means in placement.means), turnover.sites_covered)
        return Reactants(table, population, turnover, chemistry, clock, accounts, records, sites, model.duration)

    def takes_company(self, model: Model) -> bool:
        first = model.network.first
        has_turnover = first.generation or first.lifetime < math.inf
        return model.geometry.sites <= LARGEST_IN_COMPANY and model.pair_rate > 0 and not has_turnover

    def company(self, starts: Sequence[Start]) -> PathCompany:
        return PathCompany(starts)

    def state_bytes(self, model: Model) -> float:
        return PARTICLE.itemsize * crowding.one_by_one(model) * model.geometry.sites

    def memory(self, model: Model, ranks: int) -> float:
        return memory(model, ranks)
