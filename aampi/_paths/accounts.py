"""Entering the births, the deaths and the reactions of free paths in the books."""

import functools

import numpy as np

from aampi._model.network import Network
from aampi._particles.books import Books
from aampi._particles.records import SPECIES_SHIFT

NO_MARKS = np.empty(0)
_Sides = tuple[tuple[int, ...], tuple[int, ...]]  # A reaction has reactants and products.


@functools.lru_cache(maxsize=1)
def stoichiometry(network: Network, tally_keys: tuple[str, ...]) -> dict[_Sides, np.ndarray]:
    """What one firing of each reaction adds to a row of the books."""
    effects = {}
    for reaction in network.reactions:
        made = [-reaction.loss(species) for species in range(len(network.species))]
        effects[reaction[:2]] = np.array([*made, *(key == reaction.key for key in tally_keys)])
    return effects


class Accounts:
    """Each method adds to the changes of a window, which have a row up to each mark and one after the last."""

    def __init__(self, network: Network, tally_keys: tuple[str, ...], books: Books) -> None:
        self.books, self._species, self._pair = books, len(network.species), network.pair
        self._stoichiometry = stoichiometry(network, tally_keys)

    def _add(self, changes: np.ndarray, sides: _Sides, firings: np.ndarray) -> None:
        if np.count_nonzero(firings):
            changes += firings[:, np.newaxis] * self._stoichiometry[sides]

    def turnover(
        self, changes: np.ndarray, marks: np.ndarray, ids: np.ndarray, times: np.ndarray, are_births: bool
    ) -> None:
        rows = marks.searchsorted(times) * self._species + (ids >> SPECIES_SHIFT)
        counts = np.bincount(rows, minlength=len(changes) * self._species).reshape(len(changes), self._species)
        for species, firings in enumerate(counts.T):
            self._add(changes, ((), (species,)) if are_births else ((species,), ()), firings)

    def reactions(self, changes: np.ndarray, firings: np.ndarray) -> None:
        self._add(changes, self._pair[:2], firings)
