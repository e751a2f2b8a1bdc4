"""A network as tables for the event loop.

Each source is given a species of its own, which stands still and turns into the products at the time of their birth.
A tile's books have a column for each of all these species, and then one for each tally.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aampi._kernels.philox import Purpose
from aampi._model.network import Reaction, Species
from aampi._model.notation import edge_key
from aampi._model.parameters import Parameters

INSTANT = 1e250  # This stands for an infinite rate, so that a count of 0 times it is 0.
NONE = -1

# Each species has a slot in a site's cell. That of a partner, which reacts in pairs, holds its count. The rest are
# bystanders. Before the counts come the last partner to arrive, and the last bystander.
LAST, BYSTANDERS, FIRST_PARTNER = range(3)

_SPECIES = np.dtype([("own_rate", "f8"), ("hop_time", "f8"), ("table", "u8"), ("slot", "u4"), ("edge_tally", "u4")])
_REACTION = np.dtype(
    [("first", "i8"), ("second", "i8"), ("rate", "f8"), ("tally", "i8"), ("start", "i8"), ("stop", "i8")]
)


class Laws(NamedTuple):
    stay_key: np.uint64
    alarm_key: np.uint64
    species: np.ndarray
    pair_rates: np.ndarray  # by the species of one particle and the slot of the other
    reactions: np.ndarray
    products: np.ndarray  # A reaction's run from its `start` to its `stop`.


class Gait(NamedTuple):
    """What decides a species' hop table."""

    feels: float = 1.0
    burgers: tuple[int, ...] = ()


def gait_of(species: Species) -> Gait:
    return Gait(species.feels, species.charge if len(species.charge) == 2 else ())


def gaits(p: Parameters) -> list[Gait]:
    """There is a hop table for each of these."""
    return sorted({gait_of(species) for species in p.network.species if species.diffusivity}) or [Gait()]


def partners(p: Parameters) -> list[int]:
    return sorted({species for reaction in p.network.of_order(2) for species in reaction.reactants})


def laws_of(p: Parameters, key: Callable[[Purpose], np.uint64], table_sites: int) -> Laws:
    """The hop tables lie end to end, each with this many sites."""
    network, keys, sources = p.network, p.tally_keys, p.network.of_order(0)
    species = np.zeros(p.species + len(sources), _SPECIES)
    species["hop_time"], species["slot"] = math.inf, BYSTANDERS
    species["slot"][partners(p)] = FIRST_PARTNER + np.arange(len(partners(p)))
    for index, each in enumerate(network.species):
        if each.diffusivity:
            species["hop_time"][index] = p.fastest / each.diffusivity
            species["table"][index] = gaits(p).index(gait_of(each)) * table_sites
        if (edge := edge_key(each.name)) in keys:
            species["edge_tally"][index] = len(species) + keys.index(edge)

    firings: list[tuple[tuple[int, ...], float, Reaction]] = []
    firings += [((p.species + index, NONE), 1.0, each) for index, each in enumerate(sources)]
    firings += [((*each.reactants, NONE), each.rate * p.time_unit, each) for each in network.of_order(1)]
    per_pair = p.time_unit / p.geometry.site_volume
    firings += [(each.reactants, min(each.rate * per_pair, INSTANT), each) for each in network.of_order(2)]

    pair_rates = np.zeros((len(species), FIRST_PARTNER + len(partners(p))))
    reactions, products = np.zeros(len(firings), _REACTION), list[int]()
    for index, ((first, second), rate, reaction) in enumerate(firings):
        start, products = len(products), [*products, *reaction.products]
        reactions[index] = first, second, rate, len(species) + keys.index(reaction.key), start, len(products)
        if second == NONE:
            species["own_rate"][first] += rate
        for one, other in {(first, second), (second, first)} if second != NONE else ():
            pair_rates[one, species["slot"][other]] += rate
    return Laws(key(Purpose.STAYS), key(Purpose.ALARMS), species, pair_rates, reactions, np.array(products, np.uint32))
