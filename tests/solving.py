"""Solvers without the machinery around them, and statistics."""

import numpy as np

from aampi._options import parse_options
from aampi._parallel.mpi import MPI, world
from aampi._parallel.strips import Strips
from aampi._parameters import make_parameters
from aampi._potential.gaussian import draw_potential
from aampi._random.philox import Purpose, stream_key
from aampi._study.solvers import start_solver

world()
ALONE = MPI.COMM_SELF
SIGMAS = 4  # a sound model passes a few hundred such comparisons 98 times in 100


def potential_of(size, disorder, seed=0, realization=0, comm=ALONE):
    return draw_potential(Strips(comm, size), float(disorder), stream_key(seed, realization, Purpose.POTENTIAL))


def solver_for(comm=ALONE, realization=0, given=None, state=None, **options):
    parameters = make_parameters(parse_options(options))
    strips = Strips(comm, parameters.size)
    return start_solver(
        parameters, realization, strips, state, None if given is None else given[strips.start : strips.stop]
    )


def sample_at(solver, time, snapshot=False):
    while not solver.advance(float(time)):
        pass
    return solver.sample(float(time), snapshot)


def mean_and_error(values):
    values = np.asarray(values)
    return values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))


def hop_generator(potential, axes=(0, 1)):
    """The dense matrix of one particle's master equation, straight from the hop rates."""
    sites = np.arange(potential.size).reshape(potential.shape)
    generator = np.zeros((potential.size, potential.size))
    for axis in axes:
        for shift in (-1, 1):
            rates = np.exp((potential - np.roll(potential, shift, axis)) / 2)
            np.add.at(generator, (np.roll(sites, shift, axis), sites), rates)
            np.add.at(generator, (sites, sites), -rates)
    return generator
