import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ellipk

import aampi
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


def test_the_lattice_constant_comes_from_the_chance_of_return():
    """The Laplace transform of the chance that a pair shares a site is (ln(1 / s t0) + ln 32) / (8 pi D)."""
    s = 1e-7
    shifted = s + 8  # the separation hops at 2 D to each of four sides
    transform = 2 / (math.pi * shifted) * ellipk((8 / shifted) ** 2)
    from_lattice = 8 * math.pi * transform - math.log(2 / s)
    assert from_lattice + np.euler_gamma - 5 / 2 == pytest.approx(theory.LATTICE_CONSTANT, abs=1e-5)


def test_the_lattice_rate():
    assert 1 / theory.lattice_rate([1, 4, math.inf]) == pytest.approx([1.0614, 0.3114, 0.0614], abs=1e-4)
    assert theory.lattice_rate(0) == 0
    assert theory.lattice_rate(7 * 3, diffusivity=7) == pytest.approx(7 * theory.lattice_rate(3))


@pytest.mark.parametrize(("rate", "accuracy"), [(4, 0.03), (math.inf, 0.06)])
def test_the_clean_lattice_needs_the_constant(rate, accuracy):
    """`accuracy` is that of the long-time law itself at these times, as docs/reference/model.md gives it."""
    result = aampi.run(size=512, disorder=0, rate=rate, t_end=256, realizations=8, quiet=True)
    last = result.concentration[:, -1]
    allowed = accuracy + 3 * last.std(ddof=1) / math.sqrt(len(last)) / last.mean()
    with_it, without = (theory.clean_concentration(256, constant=1 / k) for k in (theory.lattice_rate(rate), rate))
    assert abs(last.mean() / with_it - 1) < allowed < abs(last.mean() / without - 1)
