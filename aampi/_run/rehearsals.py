"""Tiny runs that between them call every kernel that a real run does."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from aampi._model.by_species import BySpecies, GivenGrid, option_of
from aampi._model.model import Model
from aampi._model.network import named_like
from aampi._model.parameters import Parameters
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips
from aampi._run.company import company_sizes
from aampi._run.engines import COUNTS, engines_of, likely_engines, start_of, start_solver, usual_engine

_STAGES_LOOKED_AT = 16  # A kernel that only a later one needs is compiled when it comes.


def _tiny_run(model: Model, density: float = 1.0, **changes: Any) -> Parameters:
    """The same kind of model on a small, gentle lattice, with the same kinds of grid."""
    network, medium, axes = model.network, model.medium, len(model.geometry.shape)
    tame: dict[str, Any] = {
        "method": model.method,
        "scheme": model.scheme,
        "landscape": medium.landscape,
        "disorder": 0.1 * medium.is_drawn,
        "rate": network.pair.rate if network.pair.rate == math.inf or model.method == "walkers" else 1.0,
        "density": density,
        "particles": int(any(species.particles for species in network.species)),
        "generation": density / 100 * bool(network.has_source or model.protocol.stages),  # Pulses use its kernels.
        "lifetime": 8.0 if network.first.lifetime < math.inf else math.inf,
        "blocked": 0.1 * medium.has_walls,
        "t_end": 8.0,
        "record": tuple(sorted(model.sampling.records)) if model.method != "walkers" else (),
    }
    tiny = Parameters(**tame | changes).with_shape((32 if axes < 3 else 8,) * axes)
    for option in sorted(set(map(option_of, network.grids)) - {"rate"}):
        tiny = tiny.with_profile(option, GivenGrid("", tame[option], tame[option]))
    return tiny


def _for_usual_engine(model: Model) -> list[Parameters]:
    if model.is_field:
        return [_tiny_run(model, t_end=0.25, dt=1 / 32)]
    if model.geometry.exclusion:  # What reacts at once at the start takes alarms, and the rest attempts.
        return [_tiny_run(model, 0.5, reaction="A + A -> 0", rate=math.inf, exclusion=True, particles=0, t_end=1.0)]
    if model.has_free_paths:  # A dense and a sparse lattice have few kernels in common, so two ranks share the work.
        reaction = named_like(model.network)
        runs = [
            _tiny_run(model, 4.0, reaction=reaction, t_end=0.25),
            _tiny_run(model, 0.01, reaction=reaction, disorder=0.0),
        ]
        in_company = (sizes := company_sizes(model)) and model.realizations >= sizes.start
        return [*runs, dataclasses.replace(runs[-1], realizations=2)] if in_company else runs
    tiny = _tiny_run(model, 0.5, reaction="A + B -> C @ 1", lifetime=math.inf, rate=1.0)
    if model.medium.coupling:
        charge = BySpecies({"A": 1, "B": -1} if model.network.components == 1 else {"A": (1, 0), "B": (-1, 0)})
        return [dataclasses.replace(tiny, charge=charge, coupling=1.0)]
    if model.method == "walkers":
        return [_tiny_run(model, 0.5, boundary="reflecting")]
    stages = range(min(len(model.protocol.stages.listed), _STAGES_LOOKED_AT))
    networks = [model.network, *(model.in_stage(index).network for index in stages)]
    reactions = {"A + B -> C @ 1" if network.of_order(2, 3) else "A -> B @ 1" for network in networks}
    return [dataclasses.replace(tiny, boundary="reflecting", reaction=reaction) for reaction in sorted(reactions)]


@functools.lru_cache(maxsize=64)
def rehearsals(model: Model) -> list[Parameters]:
    runs: list[Parameters] = []
    for engine in likely_engines(model):
        is_usual = engine is not COUNTS
        runs += _for_usual_engine(model) if is_usual else [_tiny_run(model, rate=1.0, generation=8.0, t_end=0.25)]
    return runs


def rehearse(tiny: Parameters, has_edges: bool) -> None:
    """Take a tiny run to its end. It is on one rank, though the real run's strips may have edges."""
    strips = Strips(MPI.COMM_SELF, tiny.geometry.shape)
    grids = {key: np.full((strips.rows, strips.width), grid.peak, float) for key, grid in tiny.profiles.items()}
    is_counted = engines_of(tiny.model) == (COUNTS,)
    if tiny.realizations > 1:
        usual_engine(tiny.model).company([start_of(tiny.model, 0, strips, given=grids)]).samples([tiny.t_end])
        return
    solver: Any = start_solver(tiny.model, 0, strips, given=grids, engine=COUNTS if is_counted else None)
    if has_edges and tiny.model.has_free_paths and not (tiny.model.is_field or is_counted):
        solver.table.neighbours = [0]  # As its own neighbour, it calls the kernels for a strip's edges.
    for target in (tiny.t_end / 128, tiny.t_end):
        while not solver.advance(target):
            pass
    solver.sample(tiny.t_end, snapshot=True)
