"""Analysis follows the model."""

import math

import numpy as np
import pytest

import aampi
from aampi import theory
from tests.analysis.synthetic import changed, legend, power_law, result_from, theory_lines

DELTA = 10 / (10 + 8 * math.pi)


def two_of(law, **parameters):
    return changed(result_from(lambda time: np.outer([0.999, 1.001], law(time))), **parameters)


def test_coalescence_has_the_same_exponent_and_half_the_rate():
    fit = aampi.fit(two_of(power_law(0.3, 6), reaction="coalescence"))
    assert (fit.theory_exponent, fit.theory_rate, fit.rate) == pytest.approx((1 - DELTA, 15, 6))


def test_the_curves_of_coalescence_are_twice_those_of_annihilation_from_half_as_many():
    merging, vanishing = (
        theory_lines(
            aampi.plot(two_of(power_law(0.04, 3 / gain), disorder=1, rate=3, density=gain, reaction=name)).axes[0]
        )
        for gain, name in ((2, "coalescence"), (1, "annihilation"))
    )
    assert len(merging) == 3
    for ours, theirs in zip(merging, vanishing, strict=True):
        assert ours.get_ydata() == pytest.approx(2 * theirs.get_ydata())


@pytest.mark.parametrize(("disorder", "exponent"), [(0, 0.5), (10, (1 - DELTA) / 2)])
def test_two_species_have_half_the_exponent_and_no_rate(disorder, exponent):
    result = two_of(lambda time: 0.11 * time**-0.4, reaction="two-species", disorder=disorder)
    fit = aampi.fit(result)
    assert (fit.exponent, fit.theory_exponent, fit.settled) == (pytest.approx(0.4), pytest.approx(exponent), True)
    assert np.isnan([fit.rate, fit.theory_rate]).all()
    assert "k*" not in str(fit)
    main, exponents = aampi.plot(result).axes
    assert r"$\alpha$ = 0.400" in " ".join(legend(main))
    assert [line.get_ydata()[0] for line in theory_lines(exponents)] == pytest.approx([exponent])
    time, drawn = theory_lines(main)[0].get_xydata().T
    assert drawn * time**exponent == pytest.approx(drawn[0] * time[0] ** exponent if disorder else 0.11254, rel=1e-4)


def test_the_window_of_two_species_ends_before_the_box_steepens_the_decay():
    """Equal totals leave the excess without its zero mode."""

    def in_a_box(time):
        return np.sqrt(np.maximum(theory.segregated_concentration(time) ** 2 - 1 / (math.pi * 2048**2), 1e-20))

    assert aampi.fit(two_of(in_a_box, reaction="two-species")).exponent == pytest.approx(0.5, abs=0.005)
    assert aampi.fit(two_of(in_a_box)).exponent > 0.51  # by the window of A + A


@pytest.mark.parametrize(
    ("disorder", "coupling", "exponent"),
    [(12, 1, 0.533), (16, 4, 0.512), (10, 5, 1 - DELTA), (10, 25, 1 - DELTA), (0, 2, 1)],
)
def test_ions_get_the_exponent_of_the_scaling_argument(disorder, coupling, exponent):
    ions = two_of(power_law(0.3, 12), reaction="ionic", disorder=disorder, coupling=coupling)
    fit = aampi.fit(ions)
    assert fit.theory_exponent == pytest.approx(exponent, abs=5e-4)
    assert theory.ionic_exponent([disorder], coupling) == pytest.approx([fit.theory_exponent])
    assert math.isnan(fit.theory_rate)
    assert "scaling argument" in str(fit)
    main, exponents = aampi.plot(ions).axes
    assert all("scaling argument" in legend(axes)[-1] for axes in (main, exponents))
    assert [line.get_ydata()[0] for line in theory_lines(exponents)] == pytest.approx([fit.theory_exponent])
    assert math.isnan(aampi.fit(changed(ions, coupling=0)).theory_delta)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"landscape": "white"}, "landscape white"),
        ({"landscape": "traps", "reaction": "two-species"}, "landscape traps"),
        ({"hop": "metropolis"}, "metropolis"),
        ({"blocked": 0.01, "reaction": "coalescence"}, "blocked"),
        ({"lifetime": 1e9}, "lifetime"),
        ({"density_grid": "spot.npy"}, "density"),
    ],
)
def test_other_models_get_an_exponent_but_no_prediction_and_no_error_from_one_realization(other, words):
    result = two_of(power_law(0.3, 12), **other)
    fit, alone = aampi.fit(result), aampi.fit(changed(result_from(power_law(0.3, 12)), **other))
    assert (fit.exponent, fit.settled, alone.settled) == (pytest.approx(0.7), True, False)
    assert np.isnan([fit.theory_exponent, fit.theory_delta, fit.theory_rate, alone.exponent_error]).all()
    figure = aampi.plot(result)
    assert [theory_lines(axes) for axes in figure.axes] == [[], []]
    names = [text.replace("\n", " ") for text in legend(figure.axes[0])]
    assert all(words in text for text in (str(fit), names[0], names[-1]))


def test_a_lifetime_never_passes_for_a_power_law():
    """Even one that steepens the last doubling by too little for a drift to show."""
    fit = aampi.fit(two_of(lambda time: power_law(0.3, 12)(time) * np.exp(-time / 1e6), lifetime=1e6))
    assert not fit.settled
    assert "exponential" in fit.unsettled_reason
    assert "k*" not in str(fit)


def test_a_plateau_is_no_power_law():
    assert "stopped" in aampi.fit(two_of(lambda time: 0.02 + 0.1 * np.exp(-time), blocked=0.8)).unsettled_reason


def test_a_fit_reads_in_one_line():
    fit = aampi.fit(two_of(power_law(0.3, 12)))
    assert repr(fit).startswith("<Fit: delta = 0.3000 +- 0.0000, k* = 12.00 +- ")
    assert repr(fit).endswith("exponent = 0.7000 +- 0.0000; t = 128 to 32768; settled>")


@pytest.mark.parametrize("name", ["fit", "plot", "local_exponent", "pair_correlation", "plot_snapshots"])
@pytest.mark.parametrize("wrong", [None, 3, np.ones((2, 2)), {"size": 4}, [None], b"a.h5"], ids=repr)
def test_a_wrong_type_for_a_result_is_an_input_error(name, wrong):
    with pytest.raises(aampi.InputError):
        getattr(aampi, name)(wrong)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("fit", {"t_from": [1]}),
        ("fit", {"t_to": "late"}),
        ("fit", {"subtract_initial": "no"}),
        ("local_exponent", {"subtract_initial": np.ones(2)}),
        ("plot", {"subtract_initial": "no"}),
        ("plot", {"output": 3}),
        ("plot", {"ax": 3}),
        ("plot_snapshots", {"realization": "first"}),
    ],
)
def test_a_wrong_type_for_an_option_is_named(name, options):
    with pytest.raises(aampi.InputError, match=next(iter(options))):
        getattr(aampi, name)(two_of(power_law(0.3, 12)), **options)
