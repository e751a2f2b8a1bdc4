import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from aampi import theory

TIME = np.geomspace(0.5, 1e6, 30)


def test_exponents():
    assert theory.delta([1, 10, 20]) == pytest.approx([0.038, 0.285, 0.443], abs=5e-4)
    assert theory.fixed_point_rate(5, diffusivity=2) == 30
    assert theory.frozen_delta([3, 8 * math.pi]) == pytest.approx(theory.delta([3, 8 * math.pi]))
    assert theory.frozen_delta(50) == pytest.approx(1 - math.sqrt(2 * math.pi / 50))
    assert theory.dynamic_exponent(10) == pytest.approx(2 + 10 / (4 * math.pi))


@pytest.mark.parametrize("disorder", [0.2, 1, 10])
def test_the_running_rate_solves_the_flow_equation(disorder):
    """dk / d ln t = 3 delta k (1 - k / k*)."""
    speed, log_time = 3 * disorder / (disorder + 8 * math.pi), np.log(2 * TIME)
    flow = solve_ivp(
        lambda _, k: speed * k * (1 - k / (3 * disorder)), log_time[[0, -1]], [0.7], t_eval=log_time, rtol=1e-10
    )
    np.testing.assert_allclose(theory.running_rate(TIME, disorder, 0.7), flow.y[0], rtol=1e-5)


def test_equation_20_joins_mass_action_to_the_asymptote():
    assert theory.crossover_concentration(0.5, 10, 2, density=3) == theory.mass_action_concentration(0.5, 2, density=3)
    assert theory.crossover_concentration(1e14, 10, 2) == pytest.approx(theory.asymptotic_concentration(1e14, 10))


def test_equation_20_has_the_clean_limit():
    clean = theory.crossover_concentration(TIME, 0, 2, density=1e30)
    np.testing.assert_allclose(clean, theory.clean_concentration(TIME, constant=1 / 2))
    np.testing.assert_allclose(clean, theory.crossover_concentration(TIME, 1e-9, 2, density=1e30), rtol=1e-7)


def test_units():
    spacing, diffusivity = 3.0, 7.0
    units, time = {"spacing": spacing, "diffusivity": diffusivity}, TIME * spacing**2 / diffusivity
    scaled = theory.crossover_concentration(time, 2, 0.4 * diffusivity, density=1 / spacing**2, **units)
    np.testing.assert_allclose(scaled * spacing**2, theory.crossover_concentration(TIME, 2, 0.4))
    np.testing.assert_allclose(theory.mean_square_displacement(time, 0, **units), 4 * diffusivity * time)
