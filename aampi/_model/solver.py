"""The shape that every solver has. Solvers measure lengths in h and times in h^2 / D."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np


class Doubt(NamedTuple):
    """Why the samples from a time on, in the user's units, are unreliable. If it is infinite, this only warns."""

    since: float
    cause: str
    remedy: str


class Sample(NamedTuple):
    """Measurements at one time. Each tuple has an entry for each species, unless it was not measured.

    They are the same on every rank, except that a snapshot holds this rank's rows.
    """

    per_site: tuple[float, ...]
    counts: tuple[int, ...] = ()
    square_displacement: float | None = None
    reliable: bool | None = None
    snapshots: tuple[np.ndarray, ...] = ()
    tally: tuple[int, ...] = ()  # This has an entry for each key, unless a state came without one.
    is_last: bool = False  # whether the counts can never change again

    @classmethod
    def of_particles(cls, counts: Sequence[int], sites: int, **others: Any) -> Self:
        return cls(tuple([count / sites for count in counts]), tuple(counts), **others)


@dataclass(frozen=True)
class State:
    """All that a solver needs to go on. `rows` is this rank's share; the rest is the same on every rank."""

    clock: float
    rows: np.ndarray
    runaways: int = 0
    tally: tuple[int, ...] = ()


class Solver(Protocol):
    """All methods are collective."""

    @property
    def clock(self) -> float: ...

    def advance(self, target: float, later: Sequence[float] = ()) -> bool:
        """Do a short stretch of work. Return whether `target` can now be sampled.

        A solver may run on past it, as far as the last of the `later` times, if it keeps the samples at those.
        """

    def sample(self, target: float, snapshot: bool) -> Sample:
        """Measure, without changing the history."""

    def state(self) -> State: ...
