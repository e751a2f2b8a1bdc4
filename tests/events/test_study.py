"""What the study measures, on data whose answer is known, and on a small run."""

import math

import numpy as np
import pytest

import aampi
from aampi._paper.comparison import Point
from aampi._paper.ions import Decay, charge_cloud, inhibition, local_exponents


def test_the_cloud_is_the_sum_over_all_pairs():
    charges = np.random.default_rng(0).integers(-2, 3, (9, 9))
    y, x = np.divmod(np.arange(81), 9)
    dy, dx = ((np.subtract.outer(along, along) + 4) % 9 - 4 for along in (y, x))
    products = np.outer(charges, charges)
    assert charge_cloud(charges).tolist() == [products[dx**2 + dy**2 <= r**2].sum() for r in range(4)]


def test_a_power_law_has_its_exponent_and_at_least_the_error_of_counting():
    time = 2.0 ** np.arange(8)
    decay = Decay(0, math.nan, time, np.tile(100 * time**-0.5, (2, 1)), np.empty(0), np.empty((2, 0, 0)))
    times, exponents, errors = local_exponents(decay).T
    assert times.tolist() == [4, 8, 16, 32]
    assert exponents == pytest.approx(0.5)
    assert errors[0] == pytest.approx(math.sqrt(1 / 100 - 1 / 200) / math.log(4))


@pytest.mark.parametrize(("coupling", "verdict"), [(6, "holds"), (1e-6, "undecided")])
def test_only_a_real_force_inhibits_segregation(coupling, verdict):
    options = {"reaction": "ionic", "size": 48, "density": 0.5, "t_end": 16, "snapshots": [16], "realizations": 6}
    points = [Point(aampi.run(coupling=each, quiet=True, **options), "") for each in (0, coupling)]
    assert inhibition(points)[0] == verdict
