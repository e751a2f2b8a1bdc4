"""Compiling the kernels that a run needs on one rank, so that the others can load them."""

import contextlib
import dataclasses
import math
from pathlib import Path

import numpy as np

from aampi._errors import InputError
from aampi._kernels.cache import cache_directory
from aampi._model.options import PROFILES
from aampi._model.parameters import Parameters
from aampi._parallel.log import log
from aampi._parallel.mpi import MPI, Comm, completes, raise_first
from aampi._parallel.strips import Strips
from aampi._run.solvers import start_solver


def kernel_set(p: Parameters) -> str:
    """The same for all runs that call the same kernels."""
    features = {
        p.reaction: p.reaction != "annihilation",
        p.landscape: p.landscape != "log",
        "finite-rate": 0 < p.rate < math.inf and not p.is_field,
        "lifetime": p.lifetime < math.inf,
        "source": p.generation,
        "walls": p.has_walls,
    } | {f"{name}-grid": name in p.grid_names for name in PROFILES}
    return "-".join([p.method, str(p.scheme), *(name for name, is_used in features.items() if is_used)])


def _marker(p: Parameters) -> Path | None:
    directory = cache_directory()
    return directory and directory / f"warm-{kernel_set(p)}"


def is_warm(p: Parameters) -> bool:
    marker = _marker(p)
    return marker is not None and marker.exists()


def compile_kernels(p: Parameters) -> None:
    """By tiny runs on this rank alone: a dense and a sparse one, since particles are searched in two ways."""
    from aampi._particles.walkers import Walkers  # which a warm run of a field never needs

    for density in (1.0,) if p.is_field else (4.0, 0.01):
        tiny = dataclasses.replace(
            p,
            size=32,
            disorder=0.1,
            rate=p.rate if p.rate == math.inf or p.method == "walkers" else 1.0,
            coupling=1.0,
            density=density,
            generation=density / 100 if p.generation else 0.0,
            lifetime=8.0 if p.lifetime < math.inf else math.inf,
            blocked=0.1 * p.has_walls,
            diffusivity=1.0,
            spacing=1.0,
            t_end=0.25 if p.is_field else 8.0,
            dt=1 / 32 if p.is_field else None,
        )
        grids = {name: np.full((tiny.size,) * 2, getattr(tiny, name)) for name in PROFILES if name in p.grid_names}
        solver = start_solver(tiny, 0, Strips(MPI.COMM_SELF, tiny.size), given=grids)
        if isinstance(solver, Walkers):
            solver.table.neighbours = [0]  # its own, so that it needs the kernels for a strip's edges
        for target in (tiny.t_end / 128, tiny.t_end):  # a second dense window has kernels of its own
            while not solver.advance(target):
                pass
        solver.sample(tiny.t_end, snapshot=True)


def _warm(p: Parameters, marker: Path) -> InputError | None:
    try:
        compile_kernels(p)
    except InputError as error:
        return error
    with contextlib.suppress(OSError):
        marker.touch()
    return None


def warm_cache(comm: Comm, p: Parameters, quiet: bool) -> None:
    """On a cold cache one rank compiles, then one on each node that still needs to, while the rest sleep."""
    marker = _marker(p)
    if not comm.allreduce(marker is not None and not marker.exists(), MPI.LOR):
        return
    if comm.rank == 0 and not quiet:
        log(f"compiling the kernels of {p.method}, which later runs will reuse")
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    turns = comm.rank == 0, node.rank == 0
    node.Free()
    for my_turn in turns:
        error = _warm(p, marker) if my_turn and marker and not marker.exists() else None
        completes(comm.Ibarrier())
        raise_first(comm, error)
