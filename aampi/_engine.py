"""What a run asks of an engine. aampi/_run/engines.py has the list of them."""

import abc
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from aampi._kernels.philox import Purpose, stream_key
from aampi._model.model import Model
from aampi._model.solver import Doubt, Particles, Sample, Solver, State
from aampi._parallel.strips import Strips


class Start(NamedTuple):
    """All that the solver of one leg of one realization starts from. Each array holds this rank's rows.

    With a `state` it goes on with the same history. Otherwise its clock starts at 0, from any `carried` particles,
    and if it `is_placing`, those that the model places.
    """

    model: Model
    realization: int
    seed: int  # of this leg's streams
    strips: Strips
    # It is drawn on request, so that the solver can let it go as soon as it has made its own tables.
    potential: Callable[[], np.ndarray]
    grids: Mapping[str, np.ndarray]
    state: State | None
    carried: Particles | None  # Their order may depend on the ranks.
    since: float  # the time in the run at which the leg began, for messages
    on_doubt: Callable[[Doubt], None]
    memory: float  # the most bytes that the solver may come to take on this rank
    is_placing: bool
    places: np.ndarray | None  # If they are recorded, the solver adds each firing here, by key, row and column.
    kept: dict[Any, Any]  # for what is dear to make, from one leg of a realization to the next

    def key(self, purpose: Purpose, which: int = 0) -> np.uint64:
        return stream_key(self.seed, self.realization, purpose, which)


class Company(abc.ABC):
    """Realizations that go from their placing to their ends together, on one rank, each with its own history."""

    final_samples: np.ndarray  # for each, the first after which its counts can never change, or -1

    @abc.abstractmethod
    def samples(self, times: Sequence[float]) -> Sample | None:
        """Each series is by its entry, realization and time. There are none if the work is long, or meets a fault."""

    @abc.abstractmethod
    def states(self) -> Iterator[tuple[State, Particles]]:
        """That of each, once they have been sampled."""


class Engine(abc.ABC):
    """An engine holds no state. Estimates are for one realization, and sizes are in bytes."""

    name: ClassVar[str]
    # Raise it in a release that changes the engine's histories or its state. Older states then begin a new leg.
    revision: ClassVar[int]

    @abc.abstractmethod
    def can_run(self, model: Model) -> bool: ...

    @abc.abstractmethod
    def start(self, start: Start) -> Solver:
        """It is collective over the strips."""

    def takes_company(self, model: Model) -> bool:
        """Whether its realizations cost less in a `company`."""
        return False

    def company(self, starts: Sequence[Start]) -> Company:
        raise NotImplementedError

    def splits_lattice(self, model: Model) -> bool:
        """Whether more ranks make one realization faster."""
        return True

    def most_ranks(self, model: Model) -> int:
        """How many ranks can share one lattice."""
        return model.geometry.as_split.shape[0] // 2 + 1

    @abc.abstractmethod
    def state_bytes(self, model: Model) -> float:
        """The largest that its private state can be."""

    @abc.abstractmethod
    def memory(self, model: Model, ranks: int) -> float:
        """An upper estimate for the largest rank of a group, new or resumed. It never rises with the ranks."""
