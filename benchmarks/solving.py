"""Solvers without the machinery around them. Importing this starts MPI."""

from aampi._options.defaults import make_parameters
from aampi._options.parsing import parse_options
from aampi._parallel.mpi import MPI, world
from aampi._parallel.strips import Strips
from aampi._run.engines import engine_for, start_solver

world()
ALONE = MPI.COMM_SELF


def parameters_for(**options):
    p = make_parameters(parse_options(options))
    return engine_for(p).with_defaults(p)


def solver_for(comm=ALONE, realization=0, given=None, state=None, grids=None, **options):
    """`given` is a whole potential, and `grids` has a whole density or generation."""
    parameters, whole = parameters_for(**options), (grids or {}) | ({} if given is None else {"potential": given})
    strips = Strips(comm, parameters.size)
    mine = {name: grid[strips.start : strips.stop] for name, grid in whole.items()}
    return start_solver(parameters, realization, strips, state, mine)


def sample_at(solver, time, snapshot=False):
    while not solver.advance(float(time)):
        pass
    return solver.sample(float(time), snapshot)
