"""`aampi.pair_correlation`, and what it returns."""

import dataclasses
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from aampi._analysis.correlation import Correlations, correlations
from aampi._errors import InputError
from aampi._model.result import Result, species_named
from aampi._storage.read import as_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SUFFIXES = {(0, 0): "", (0, 1): "_ab", (1, 1): "_bb"}  # of the fields, by the species of a pair


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PairCorrelation:
    """`g` is of A-A pairs, and 1 where they are uncorrelated. With two species there are A-B and B-B pairs too.

    Each entry is a ring one spacing wide, and `r` its mean radius; the first is the site itself. Errors come from the
    scatter between realizations. Of one realization they are counting noise alone, which is too small if particles
    cluster. Where there could be no pair, the values are NaN.
    """

    time: float
    realizations: int
    r: np.ndarray
    g: np.ndarray
    error: np.ndarray
    g_ab: np.ndarray | None = None
    error_ab: np.ndarray | None = None
    g_bb: np.ndarray | None = None
    error_bb: np.ndarray | None = None
    species: tuple[str, ...] = ("A", "B")

    def _correlations(self) -> Correlations:
        curves = {pair: (getattr(self, f"g{end}"), getattr(self, f"error{end}")) for pair, end in _SUFFIXES.items()}
        curves = {pair: curve for pair, curve in curves.items() if curve[0] is not None}
        return Correlations(self.time, self.realizations, self.r, self.species, curves)

    def plot(self, output: str | os.PathLike[str] | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw it on a new figure or on `ax`, save that as `output` if it is given, and return the figure."""
        from aampi._plots.correlation import plot_correlation

        return plot_correlation(self._correlations(), output, ax)

    def __repr__(self) -> str:
        *others, last = (
            f"{self.species[first]}-{self.species[second]}" for first, second in self._correlations().curves
        )
        kinds = f"{', '.join(others)} and {last}" if others else last
        return (
            f"<PairCorrelation: {kinds} at t = {self.time:g}, r = 0 to {self.r[-1]:.3g} in {len(self.r)} rings, "
            f"realizations {self.realizations}>"
        )


def pair_correlation(
    result: Result | str | os.PathLike[str], time: float | None = None, *, species: str | Sequence[str] | None = None
) -> PairCorrelation:
    """g(r) from the snapshot at `time` (by default the last), over all the realizations that reached it.

    Distances go around a periodic axis, and no particle is paired with itself. Particles thrown at random on the sites
    that are not blocked give 1, whatever the edges. `species` names one species or two, which then stand for A and B.
    By default they are the first two.
    """
    loaded = as_result(result)
    if len(names := species_named(loaded, species, default=loaded.species[:2])) > 2:
        raise InputError(f"a pair correlation is of one species or two, not {len(names)}")
    found, fields = correlations(loaded, time, names), {}
    for pair, curve in found.curves.items():
        fields[f"g{_SUFFIXES[pair]}"], fields[f"error{_SUFFIXES[pair]}"] = curve
    return PairCorrelation(time=found.time, realizations=found.realizations, r=found.r, species=found.species, **fields)
