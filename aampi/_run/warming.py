"""Compiling the kernels that a run needs on one rank, so that the others can load them."""

import contextlib
from pathlib import Path

import numpy as np

from aampi._errors import InputError
from aampi._kernels.cache import cache_directory
from aampi._model.by_species import option_of
from aampi._model.parameters import Parameters
from aampi._parallel.log import log
from aampi._parallel.mpi import MPI, Comm, completes, raise_first
from aampi._parallel.strips import Strips
from aampi._run.engines import engine_for, start_solver


def kernel_set(p: Parameters) -> str:
    """A name that is the same for all runs that call the same kernels."""
    shared = [p.landscape, *["walls"] * p.has_walls, *sorted({f"{option_of(key)}-grid" for key in p.profiles})]
    shared += ["exact-counts"] * any(species.particles for species in p.network.species)
    return "-".join([p.method, *engine_for(p).kernel_set(p), *shared])


def _marker(p: Parameters) -> Path | None:
    directory = cache_directory()
    return directory and directory / f"warm-{kernel_set(p)}"


def is_warm(p: Parameters) -> bool:
    marker = _marker(p)
    return marker is not None and marker.exists()


def compile_kernels(p: Parameters) -> None:
    """Compile by tiny runs on this rank alone."""
    engine = engine_for(p)
    for tiny in engine.rehearsals(p):
        strips = Strips(MPI.COMM_SELF, tiny.geometry.shape)
        grids = {key: np.full((strips.rows, strips.width), grid.peak, float) for key, grid in tiny.profiles.items()}
        engine.rehearse(start_solver(tiny, 0, strips, given=grids), tiny.t_end)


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
