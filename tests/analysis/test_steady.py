import json
import math

import numpy as np
import pytest

import aampi
from aampi._analysis.tables import as_columns, fit_row, summary_columns
from aampi._cli import analyse
from aampi._cli.parser import parse
from tests.analysis.synthetic import changed, result_from
from tests.solving import SIGMAS

SIZE, GENERATION, LIFETIME = 128, 0.05, 4.0
STEADY = GENERATION * LIFETIME


def birth_and_death(generator, realizations=1, doublings=10, density=0.0):
    """The exact process at rate 0, by thinning and topping up the count."""

    def concentration(time):
        count, counts = generator.poisson(density * SIZE**2, realizations), []
        for kept in np.exp(-np.diff(time, prepend=0) / LIFETIME):
            count = generator.binomial(count, kept) + generator.poisson(STEADY * SIZE**2 * (1 - kept), realizations)
            counts.append(count)
        return np.transpose(counts) / SIZE**2

    result = result_from(concentration, doublings, SIZE, disorder=0.0, rate=0.0)
    return changed(result, generation=GENERATION, lifetime=LIFETIME, density=density)


@pytest.mark.parametrize(("realizations", "density"), [(1, 0), (2, 1), (6, 0), (1, STEADY)])
def test_the_error_covers_the_true_value(realizations, density):
    generator, runs = np.random.default_rng(1), 400
    fits = [aampi.fit(birth_and_death(generator, realizations, density=density)) for _ in range(runs)]
    covered = [abs(fit.steady_concentration - STEADY) < fit.steady_concentration_error for fit in fits if fit.settled]
    assert len(covered) > 0.9 * runs
    assert np.mean(covered) == pytest.approx(0.68, abs=SIGMAS * math.sqrt(0.68 * 0.32 / runs))


@pytest.mark.parametrize(
    ("law", "other", "words"),
    [
        (lambda t: STEADY * -np.expm1(-t / 200), {}, "rose by 27.8%"),
        (lambda t: STEADY + 1 / t, {"size": 4096}, "fell by 1.0%"),
        (lambda t: STEADY * t**0.06, {"size": 64}, "too noisy"),
        (lambda t: 0 * t + 100, {}, "the start still shows"),
        (lambda t: 0 * t + 100, {"density": 100}, "to replace the particles"),
        (lambda t: 0 * t + STEADY, {"reaction": "two-species"}, "grows for ever"),
        (lambda t: 0 * t, {}, "too few"),
    ],
)
def test_what_is_not_steady(law, other, words):
    result = changed(result_from(law, 10), generation=GENERATION, **other)
    fit = aampi.fit(result)
    assert not fit.settled
    assert words in fit.unsettled_reason
    assert fit.steady_concentration == pytest.approx(result.mean[-1])
    assert "not steady" in repr(fit)
    assert "nan" not in str(fit)


def test_a_window_that_starts_too_soon_is_not_steady():
    result = birth_and_death(np.random.default_rng(0), 4)
    assert [aampi.fit(result, t_from=start).settled for start in (4, 64)] == [False, True]
    assert not aampi.fit(result, t_to=8).settled
    assert aampi.fit(result, t_from=64).steady_concentration == pytest.approx(result.mean[-4:].mean())
    with pytest.raises(aampi.InputError, match="no sample"):
        aampi.fit(result, t_from=1e4)


@pytest.mark.parametrize("luck", [{"disorder": 5.0}, {"blocked": 0.2}])
def test_time_does_not_average_out_the_luck_of_one_landscape(luck):
    fit = aampi.fit(changed(birth_and_death(np.random.default_rng(0)), **luck))
    assert fit.points > 2
    of_open_area = STEADY**2 * 0.2 / 0.8 * ("blocked" in luck)
    assert fit.steady_concentration_error == pytest.approx(math.sqrt(STEADY + of_open_area) / SIZE, rel=0.02)


@pytest.mark.filterwarnings("error")
def test_a_real_source_in_text_json_table_and_plot(here, capsys):
    options = {"generation": GENERATION, "lifetime": LIFETIME, "density": 0, "rate": 0, "samples_per_doubling": 3}
    result = aampi.run(size=64, t_end=200, realizations=8, output="a.h5", quiet=True, **options)
    analyse.fit(parse(["fit", "a.h5", "--json", "--local"]))
    printed, fit = json.loads(capsys.readouterr().out, parse_constant=pytest.fail), aampi.fit(result)
    assert printed["steady_concentration"] == pytest.approx(STEADY, abs=SIGMAS * printed["steady_concentration_error"])
    assert [printed[name] for name in ("settled", "exponent", "theory_delta", "theory_rate")] == [True, *[None] * 3]
    assert "steady concentration = 0." in str(fit)
    rows = [fit_row(result, fit)]
    assert f"{fit.steady_concentration:.4g}" in as_columns(rows, summary_columns(rows))
    assert any(text.get_text().startswith("steady, ") for text in aampi.plot(result).axes[0].get_legend().texts)
