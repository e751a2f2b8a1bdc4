"""The engine of the field methods."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from aampi._engine import Engine, Start, tiny_run
from aampi._fields.solver import FieldSolver
from aampi._fields.stiffness import measure_stiffness
from aampi._fields.timestep import default_step
from aampi._model.parameters import Parameters
from aampi._options.rules import check_scales
from aampi._parallel.mpi import MPI, Comm
from aampi._parallel.strips import Strips
from aampi._potential.weights import hop_weights

_SITE_BYTES = {"strang": 100, "explicit": 100, "adi": 140}  # with some margin over what benchmarks/memory.py measures
_SETTING_UP, _SITE_STEP = 100e-9, {"strang": 8e-9, "explicit": 32e-9, "adi": 32e-9}  # seconds for each site


class FieldEngine(Engine):
    def can_run(self, p: Parameters) -> bool:
        return p.is_field

    def start(self, start: Start) -> FieldSolver:
        return FieldSolver(start, hop_weights(start.strips, start.potential()))

    def most_ranks(self, p: Parameters) -> int:
        """The paper's ADI splits each axis in turn."""
        return min(p.geometry.shape) // 2 + 1 if p.scheme == "adi" else super().most_ranks(p)

    def with_defaults(self, p: Parameters) -> Parameters:
        """The step suits nearly all of the paper's potentials. Any other is judged by `fit_to_lattice`."""
        if p.dt is None:
            p = dataclasses.replace(p, dt=default_step(p, p.disorder * (p.landscape == "log")) * p.time_unit)
            check_scales(p)
        return p

    def needs_lattice(self, p: Parameters, chosen: frozenset[str]) -> bool:
        return "dt" not in chosen and not p.has_papers_potential

    def fit_to_lattice(
        self, p: Parameters, comm: Comm, strips: Strips, potentials: Iterable[np.ndarray], own_disorder: float | None
    ) -> dict[str, Any]:
        """The step is the shortest that any of the potentials calls for."""
        variance = p.disorder if p.landscape == "white" else p.disorder**2
        roughness = 4 * variance if own_disorder is None else own_disorder  # It is twice the mean square step.
        lattices = (measure_stiffness(strips, hop_weights(strips, potential)) for potential in potentials)
        shortest = min((default_step(p, roughness, lattice) for lattice in lattices), default=math.inf)
        return {"dt": comm.allreduce(shortest, MPI.MIN) * p.time_unit}

    def state_row(self, p: Parameters) -> np.dtype:
        return np.dtype((complex, p.geometry.as_split.shape[1:]))

    def state_bytes(self, p: Parameters) -> float:
        return np.dtype(complex).itemsize * p.geometry.sites

    def ends_full(self, p: Parameters) -> bool:
        return True

    def memory(self, p: Parameters, ranks: int) -> float:
        return (
            _SITE_BYTES[str(p.scheme)] * (1.4 if p.shape and p.scheme == "adi" else 1) * p.geometry.strip_sites(ranks)
        )

    def seconds(self, p: Parameters) -> float:
        assert p.dt is not None
        return (_SETTING_UP + _SITE_STEP[str(p.scheme)] * p.t_end / p.dt) * p.geometry.sites

    def share_done(self, p: Parameters, solver: FieldSolver) -> float:
        return solver.clock * p.time_unit / p.t_end

    def kernel_set(self, p: Parameters) -> Iterable[str]:
        return [str(p.scheme)]

    def rehearsals(self, p: Parameters) -> Iterator[Parameters]:
        yield tiny_run(p, t_end=0.25, dt=1 / 32)
