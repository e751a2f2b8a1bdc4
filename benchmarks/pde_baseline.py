"""The stochastic equation with no disorder and k = 1, by py-pde's numba Euler-Maruyama stepper.

Runs in py-pde's own environment. Usage: pde_baseline.py SIZE DT TIME...
Prints, for each time, the concentration and the seconds spent stepping since the time before.
"""

import sys
import time

import numba
import numpy as np
import pde


class Annihilation(pde.SDEBase):
    """da = (laplace(a) - a^2) dt + i a dW."""

    complex_valued = True
    use_noise_variance, use_noise_realization = False, True

    def evolution_rate(self, state, t=0):
        return state.laplace("periodic") - state**2

    def make_evolution_rate(self, state, backend):
        laplace = state.grid.make_operator("laplace", bc="periodic", backend=backend, dtype=state.dtype)

        def rate(a, t=0):
            return laplace(a) - a * a

        return rate

    def make_noise_realization(self, state, backend):
        def noise(a, t=0):
            return 1j * a * np.random.standard_normal(a.shape)

        return noise


@numba.njit
def seed():
    np.random.seed(0)


def main():
    size, dt, *times = map(float, sys.argv[1:])
    field = pde.ScalarField(pde.UnitGrid([int(size)] * 2, periodic=True), 1.0, dtype=complex)
    stepper = pde.EulerSolver(Annihilation(), backend="numba").make_stepper(field, dt)
    stepper(field.copy(), 0.0, dt)  # compiles
    seed()
    now = 0.0
    for end in times:
        started = time.perf_counter()
        now = stepper(field, now, end)
        print(field.data.real.mean(), time.perf_counter() - started)


if __name__ == "__main__":
    main()
