"""The free paths, the ions and the fields on rectangles, which may lie either way."""

import numpy as np
import pytest
from scipy import linalg

import aampi
from tests.events.oracle import deviations, from_the_oracle
from tests.solving import SIGMAS, hop_generator


@pytest.mark.parametrize("shape", [(9, 140), (140, 9), (37, 30)])
@pytest.mark.parametrize(
    "model",
    [{"reaction": "A + A -> 0"}, {"reaction": "A + A -> A @ 0.7", "density": 0.1, "lifetime": 5, "generation": 0.02}],
    ids=str,
)
def test_counts_and_tallies_have_the_means_of_the_oracle(tmp_path_factory, shape, model):
    assert from_the_oracle(tmp_path_factory.getbasetemp(), model | {"shape": shape, "disorder": 3}).max() < SIGMAS


def test_ions_have_those_of_the_same_model_written_out():
    options = {
        "shape": (30, 70),
        "coupling": 6,
        "disorder": 0,
        "rate": 2,
        "t_end": 8,
        "realizations": 24,
        "quiet": True,
    }
    named = aampi.run(reaction="ionic", **options)
    totals = named.count[:, -1] + named.tally["A + B -> 0"][:, -1]
    assert deviations(totals, 210) < SIGMAS
    for coupling in 6, 1:
        written = aampi.run(
            reaction="A + B -> 0", charge={"A": 1, "B": -1}, particles=210, **options | {"coupling": coupling}
        )
        assert (deviations(named.concentration, written.mean, written.standard_error).max() < SIGMAS) == (coupling == 6)


@pytest.mark.parametrize("shape", [(5, 12), (12, 5)])
@pytest.mark.parametrize("scheme", ["strang", "adi", "explicit"])
def test_a_field_moves_by_the_hop_generator_across_a_resume(here, scheme, shape):
    potential = np.random.default_rng(0).normal(size=shape) / 2
    options = {"method": "spde", "scheme": scheme, "rate": 0, "dt": 1 / 256, "potential": potential, "quiet": True}
    aampi.run(**options, t_end=101 / 256, snapshots=0.3, output="a.h5")
    expected = linalg.expm(0.3 * hop_generator(potential)).sum(axis=1).reshape(shape)
    np.testing.assert_allclose(aampi.load("a.h5").field[0, 0].real, expected, rtol=5e-3)
    options |= {"rate": 0.5}
    aampi.run(**options, t_end=101 / 256, output="b.h5")
    np.testing.assert_allclose(aampi.resume("b.h5", t_end=1, quiet=True).mean, aampi.run(**options, t_end=1).mean)


def test_a_square_keeps_its_history_however_it_is_given():
    given = aampi.run(shape="24x24", boundary=["periodic"] * 2, t_end=8, quiet=True)
    sized = aampi.run(size=24, t_end=8, quiet=True)
    assert given.parameters == sized.parameters
    np.testing.assert_array_equal(given.count, sized.count)


@pytest.mark.parametrize("shape", [(512,), (12, 40), (40, 13), (6, 20, 9), (1, 64)])
def test_the_landscape_has_the_spectrum_g_over_k(shape):
    options = {"method": "walkers", "particles": 1, "t_end": 1e-3, "save_potential": True, "quiet": True}
    potential = aampi.run(**options, shape=shape, disorder=3, realizations=60).potential
    eigenvalues = sum(
        np.meshgrid(*(2 - 2 * np.cos(2 * np.pi * np.arange(side) / side) for side in shape), indexing="ij")
    )
    power = np.abs(np.fft.fftn(potential, axes=range(1, potential.ndim), norm="ortho")) ** 2
    assert power.reshape(60, -1)[:, 0].max() < 1e-12
    for band in np.array_split(np.argsort(eigenvalues.ravel())[1:], 6):
        levels = (power * eigenvalues).reshape(60, -1)[:, band].mean(axis=1)
        assert deviations(levels, 3) < SIGMAS < deviations(levels, 6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"method": "spde", "shape": 64},
            "method spde needs a periodic 2-D lattice .* not a line of 64; use method exact",
        ),
        ({"method": "uniform", "boundary": "absorbing"}, r"method uniform needs .* \(absorbing\)"),
        ({"shape": (4, 5), "size": 8}, "size is 8, but shape is 4 x 5"),
        ({"shape": 50, "boundary": "reflecting,absorbing"}, "2 entries, but the lattice has 1 axis"),
        ({"boundary": "periodic/absorbing"}, "boundary must be"),
        ({"shape": (2, 2, 2, 2)}, "shape must be one, two or three lengths"),
        ({"density": [0.1, 0.2]}, "use aampi.sweep; for a line of sites, give a numpy array"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(aampi.InputError, match=message):
        aampi.run(**options)
