"""The engine of the ionic reaction."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from aampi._engine import Engine, Start, tiny_run
from aampi._events.ions import cost
from aampi._events.ions.solver import IonSolver
from aampi._model import crowding
from aampi._model.parameters import Parameters
from aampi._particles.records import PARTICLE


class IonEngine(Engine):
    has_forecast = True

    def can_run(self, p: Parameters) -> bool:
        return p.is_ionic

    def start(self, start: Start) -> IonSolver:
        return IonSolver(start)

    def splits_lattice(self, p: Parameters) -> bool:
        return False

    def hints(self, p: Parameters, ranks: int, groups: int) -> Iterator[str]:
        if groups < ranks:
            yield f"ions use one rank of each group, so {ranks - groups} will be idle; more ranks buy more realizations"

    def state_row(self, p: Parameters) -> np.dtype:
        return PARTICLE

    def state_bytes(self, p: Parameters) -> float:
        return PARTICLE.itemsize * crowding.in_all(p) * p.geometry.sites

    def memory(self, p: Parameters, ranks: int) -> float:
        return cost.memory(p)

    def seconds(self, p: Parameters) -> float:
        return cost.seconds(p)

    def share_done(self, p: Parameters, solver: IonSolver) -> float:
        return cost.share_done(p, solver.clock, solver.count)

    def kernel_set(self, p: Parameters) -> Iterable[str]:
        return ["ions", *["finite-rate"] * (0 < p.pair.rate < math.inf)]

    def rehearsals(self, p: Parameters) -> Iterator[Parameters]:
        yield tiny_run(p, 4.0)
