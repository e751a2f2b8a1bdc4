"""What reacts with what. The named reactions are rows of data, and no other part of the model knows their names."""

import math
from typing import NamedTuple

import numpy as np


class Amount(NamedTuple):
    """A number, or the summary of one of the user's grids."""

    mean: float = 0.0
    peak: float = 0.0
    grid: str | None = None  # This is its key among the run's grids.

    def __bool__(self) -> bool:
        return bool(self.mean)


class Species(NamedTuple):
    name: str
    charge: tuple[int, ...] = ()  # It has one component, or those of a Burgers vector along x and y, or none.
    feels: float = 1.0  # Its energy on a site is this times the potential.
    diffusivity: float = 1.0
    density: Amount = Amount()
    particles: Amount = Amount()  # The mean is their total, and the peak the most that a grid puts on one site.
    # These sum up all the reactions that make it from nothing, and all those by which it goes of itself.
    generation: Amount = Amount()
    lifetime: float = math.inf


class Reaction(NamedTuple):
    """Reactants and products are places in the network's list of species, with one entry for each particle."""

    reactants: tuple[int, ...]
    products: tuple[int, ...] = ()
    rate: float = math.inf
    key: str = ""  # It is tallied under this.
    grid: str | None = None  # A source may have its rate from a grid, of which `rate` is the mean.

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
        loss = self.loss(self.reactants[0])
        return -np.expm1(-loss * placed) / loss


class Network(NamedTuple):
    species: tuple[Species, ...]
    reactions: tuple[Reaction, ...]
    has_equal_totals: bool = False  # If so, every species starts with exactly as many as the first.

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(species.name for species in self.species)

    @property
    def is_charged(self) -> bool:
        return self.components > 0

    @property
    def components(self) -> int:
        """Those of a charge."""
        return max(len(species.charge) for species in self.species)

    def of_order(self, order: int) -> list[Reaction]:
        """The reactions that can fire and have this many reactants."""
        return [reaction for reaction in self.reactions if len(reaction.reactants) == order and reaction.rate]

    @property
    def has_source(self) -> bool:
        return bool(self.of_order(0))

    def is_made(self, species: int) -> bool:
        return any(reaction.rate and reaction.loss(species) < 0 for reaction in self.reactions)

    def unbalanced(self) -> list[Reaction]:
        """The reactions that do not conserve charge."""
        return [
            reaction
            for reaction in self.reactions
            for component in range(self.components)
            if sum(
                reaction.loss(index) * each.charge[component] for index, each in enumerate(self.species) if each.charge
            )
        ]

    def is_changed(self, species: int) -> bool:
        return any(reaction.rate and reaction.loss(species) for reaction in self.reactions)

    def pair_for(self, species: int) -> Reaction:
        """The fastest reaction in which a pair uses up this species. If there is none, it is one of rate 0."""
        pairs = [reaction for reaction in self.reactions if len(reaction.reactants) == 2 and reaction.loss(species) > 0]
        idle = Reaction((species, species) if len(self.species) != 2 else (0, 1), rate=0.0)
        return max(pairs, key=lambda reaction: reaction.rate, default=idle)

    @property
    def is_simple(self) -> bool:
        """Whether it is like a named network: its species move, die and are born alike, and at most one pair reacts."""
        others = [reaction[:2] for reaction in self.reactions if len(reaction.reactants) < 2]
        return (
            bool(named_like(self))
            and not self.is_charged
            and all(len(reactants + products) == 1 for reactants, products in others)
            and len(set(others)) == len(others)
            and len({(each.diffusivity, each.feels, each.lifetime, each.generation) for each in self.species}) == 1
            and self.species[0].diffusivity > 0
        )

    @property
    def runs_down(self) -> bool:
        """Whether only so many reactions can ever fire, because no source or cycle makes up for those that do."""
        keeping = [each for each in self.reactions if each.rate and len(each.products) >= len(each.reactants)]
        feeding = [each for each in self.reactions if each.rate and each.products]
        while keeping:
            made = {species for reaction in feeding for species in reaction.products}
            limited = [each for each in feeding if any(species not in made for species in each.reactants)]
            if not limited:
                return False
            keeping, feeding = ([each for each in part if each not in limited] for part in (keeping, feeding))
        return True


_A, _B = Species("A"), Species("B")
_IONS = Species("A", charge=(1,)), Species("B", charge=(-1,), feels=-1.0)
_DISLOCATIONS = tuple(map(Species, "ABCD", [(1, 0), (-1, 0), (0, 1), (0, -1)]))
PAPERS_REACTION = "annihilation"
NAMED_NETWORKS = {
    PAPERS_REACTION: Network((_A,), (Reaction((0, 0), key="A + A -> 0"),)),
    "coalescence": Network((_A,), (Reaction((0, 0), (0,), key="A + A -> A"),)),
    "two-species": Network((_A, _B), (Reaction((0, 1), key="A + B -> 0"),), has_equal_totals=True),
    "ionic": Network(_IONS, (Reaction((0, 1), key="A + B -> 0"),), has_equal_totals=True),
    "dislocations": Network(
        _DISLOCATIONS, (Reaction((0, 1), key="A + B -> 0"), Reaction((2, 3), key="C + D -> 0")), has_equal_totals=True
    ),
}


def named_like(network: Network) -> str:
    """The first named network that has as many species and the same pair reaction, if there is one; else nothing."""
    pairs = [reaction[:2] for reaction in network.reactions if len(reaction.reactants) == 2]
    rows = ((name, row) for name, row in NAMED_NETWORKS.items() if len(row.species) == len(network.species))
    return next((name for name, row in rows if pairs in ([], [row.reactions[0][:2]])), "")
