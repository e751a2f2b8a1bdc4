"""Entering the births, the deaths and the reactions of free paths in the books."""

import numpy as np

from aampi._model.parameters import Parameters
from aampi._particles.books import Books
from aampi._particles.records import SPECIES_SHIFT

NO_MARKS = np.empty(0)


class Accounts:
    """Each method adds to the changes of a window, which have a row up to each mark and one after the last."""

    def __init__(self, p: Parameters, books: Books) -> None:
        self.books, self._species, self._pair = books, p.species, p.pair
        self._columns = {reaction[:2]: p.species + p.tally_keys.index(reaction.key) for reaction in p.network.reactions}

    def _add(
        self, changes: np.ndarray, sides: tuple[tuple[int, ...], tuple[int, ...]], firings: np.ndarray | int
    ) -> None:
        if np.count_nonzero(firings):
            changes[:, self._columns[sides]] += firings
            for sign, side in zip((-1, 1), sides, strict=True):
                for species in side:
                    changes[:, species] += sign * firings

    def turnover(
        self, changes: np.ndarray, marks: np.ndarray, ids: np.ndarray, times: np.ndarray, are_births: bool
    ) -> None:
        rows = marks.searchsorted(times) * self._species + (ids >> SPECIES_SHIFT)
        counts = np.bincount(rows, minlength=len(changes) * self._species).reshape(len(changes), self._species)
        for species, firings in enumerate(counts.T):
            self._add(changes, ((), (species,)) if are_births else ((species,), ()), firings)

    def reactions(self, changes: np.ndarray, firings: np.ndarray | int) -> None:
        self._add(changes, self._pair[:2], firings)
