"""The samples of a run."""

import dataclasses
from pathlib import Path

import numpy as np

from aampi._parameters import Parameters


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """`time` has shape (T,), and the other arrays (realizations, T). Those that a method lacks are None.

    A sample that a realization has not reached is NaN, -1 in `count`, and False in `reliable`.
    """

    parameters: Parameters
    time: np.ndarray
    concentration: np.ndarray
    count: np.ndarray | None = None
    reliable: np.ndarray | None = None
    msd: np.ndarray | None = None
    complete: bool = True
    path: Path | None = None

    @property
    def unreliable(self) -> np.ndarray:
        """True for the samples that were reached, but that runaways have biased."""
        reached = ~np.isnan(self.concentration)
        return reached & (False if self.reliable is None else ~self.reliable.astype(bool))

    def __repr__(self) -> str:
        return f"<Result: {self.parameters.summary()}; {len(self.time)} samples>"


# Each series, with what stands for a sample that was not reached.
MISSING = {"concentration": np.nan, "count": -1, "reliable": False, "msd": np.nan}


def series_names(parameters: Parameters) -> list[str]:
    extra = {"spde": ["reliable"], "mean-field": [], "walkers": ["count", "msd"]}
    return ["concentration", *extra.get(parameters.method, ["count"])]
