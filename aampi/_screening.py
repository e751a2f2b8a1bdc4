"""`aampi.structure_factor`, and what it returns."""

import dataclasses
import math
import os
from typing import TYPE_CHECKING

import numpy as np

from aampi._analysis.screening import screening
from aampi._model.result import Result
from aampi._options.kinds import real
from aampi._options.parsing import parse_value
from aampi._storage.read import as_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StructureFactor:
    """`s` is the mean of |rho_k|^2 over the number of sites, in rings of the wave number `k`.

    `if_free` is what Debye and Hueckel give if no charge is bound. `inverse_epsilon` comes from the longest waves, and
    means something only in equilibrium. A potential polarizes the gas, which lowers it too. The thermal one leaves
    that out, by taking off each realization's mean over its snapshots; it needs many, far enough apart in time.
    Errors come from the scatter between realizations, or between runs of snapshots if there is just one.
    """

    times: np.ndarray
    realizations: int
    k: np.ndarray
    s: np.ndarray
    error: np.ndarray
    if_free: np.ndarray
    inverse_epsilon: float
    inverse_epsilon_error: float
    thermal_inverse_epsilon: float
    thermal_inverse_epsilon_error: float

    def plot(self, output: str | os.PathLike[str] | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw it on a new figure or on `ax`, save that as `output` if it is given, and return the figure."""
        from aampi._plots.correlation import plot_structure_factor

        return plot_structure_factor(self.k, self.s, self.error, self.if_free, output, ax)

    def __repr__(self) -> str:
        return (
            f"<StructureFactor: 1/epsilon = {self.inverse_epsilon:.3f} +- {self.inverse_epsilon_error:.3f} from "
            f"{len(self.times)} snapshots at t = {self.times[0]:g} to {self.times[-1]:g}, "
            f"realizations {self.realizations}>"
        )


def structure_factor(
    result: Result | str | os.PathLike[str], *, t_from: float | None = None, t_to: float | None = None
) -> StructureFactor:
    """The structure factor of the charges and 1/epsilon, from the snapshots in the later half of the time, or as asked.

    For dislocations it is of their disclinations.
    """
    ends = {"t_from": t_from, "t_to": t_to}
    checked = [None if time is None else parse_value(name, real(0, math.inf), time) for name, time in ends.items()]
    found = screening(as_result(result), *checked)._asdict()
    for name in "inverse_epsilon", "thermal_inverse_epsilon":
        found[name], found[f"{name}_error"] = found[name]
    return StructureFactor(**found)
