"""Solvers without the machinery around them. Importing this starts MPI."""

import dataclasses

import numpy as np

from aampi._model.by_species import GivenGrid
from aampi._options.defaults import make_parameters
from aampi._options.parsing import parse_options
from aampi._parallel.mpi import MPI, world
from aampi._run.engines import engine_for, start_solver
from aampi._run.group import turner_for

world()
ALONE = MPI.COMM_SELF


def parameters_for(**options):
    p = make_parameters(parse_options(options))
    return engine_for(p).with_defaults(p)


def solver_for(comm=ALONE, realization=0, given=None, state=None, grids=None, **options):
    """`given` is a whole potential, and `grids` has a whole density or generation."""
    parameters, whole = parameters_for(**options), (grids or {}) | ({} if given is None else {"potential": given})
    for key, grid in (grids or {}).items():
        parameters = parameters.with_profile(key, GivenGrid(key, np.mean(grid), np.max(grid)))
    if given is not None:
        parameters = dataclasses.replace(parameters, walls=float(np.isinf(given).mean()))
    turner = turner_for(comm, parameters)
    mine = {
        name: turner.to_solver(np.asarray(grid, float)[turner.stored.of_rank(comm.rank)])
        for name, grid in whole.items()
    }
    return start_solver(parameters, realization, turner.solved, state, mine)


def sample_at(solver, time, snapshot=False):
    while not solver.advance(float(time)):
        pass
    return solver.sample(float(time), snapshot)
