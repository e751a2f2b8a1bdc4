"""What reacts with what. The named reactions are rows of data, and no other part of the model knows their names."""

import math
from typing import NamedTuple

import numpy as np


class Species(NamedTuple):
    name: str
    charge: int = 0
    feels: float = 1.0  # Its energy on a site is this times the potential.


class Reaction(NamedTuple):
    """Reactants and products are places in the network's list of species, with one entry for each particle."""

    reactants: tuple[int, ...]
    products: tuple[int, ...] = ()
    rate: float = math.inf

    @property
    def is_unlike(self) -> bool:
        """Whether it is between two different species."""
        return len(set(self.reactants)) == 2

    def loss(self, species: int = 0) -> int:
        """How many particles of a species one firing takes away."""
        return self.reactants.count(species) - self.products.count(species)

    def left_over(self, placed: float | np.ndarray) -> np.ndarray:
        """The mean number of a reactant left on a site once no pair remains, from Poisson counts with this mean.

        For two different species it is a close upper bound.
        """
        if self.is_unlike:
            return np.minimum(placed, np.sqrt(placed / math.pi))
        return -np.expm1(-self.loss() * placed) / self.loss()


class Network(NamedTuple):
    species: tuple[Species, ...]
    reactions: tuple[Reaction, ...]
    has_equal_totals: bool = False  # If so, the second species starts with exactly as many as the first.

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(species.name for species in self.species)

    @property
    def is_charged(self) -> bool:
        return any(species.charge for species in self.species)

    @property
    def pair(self) -> Reaction:
        """The reaction of a network that has just one, between a pair."""
        (reaction,) = self.reactions
        return reaction


_A, _B = Species("A"), Species("B")
_IONS = Species("A", charge=1), Species("B", charge=-1, feels=-1.0)
PAPERS_REACTION = "annihilation"
NAMED_NETWORKS = {
    PAPERS_REACTION: Network((_A,), (Reaction((0, 0)),)),
    "coalescence": Network((_A,), (Reaction((0, 0), (0,)),)),
    "two-species": Network((_A, _B), (Reaction((0, 1)),), has_equal_totals=True),
    "ionic": Network(_IONS, (Reaction((0, 1)),), has_equal_totals=True),
}


def named_network(name: str, rate: float) -> Network:
    network = NAMED_NETWORKS[name]
    return network._replace(reactions=tuple(reaction._replace(rate=rate) for reaction in network.reactions))
