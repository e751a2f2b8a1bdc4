import itertools
import math

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

import aampi
from aampi._parallel.strips import Strips
from aampi._paths.company import PathCompany
from aampi._run.engines import start_of
from tests.oracles.stored import reference_curves
from tests.solving import (
    ALONE,
    SIGMAS,
    hop_generator,
    mean_and_error,
    parameters_for,
    potential_of,
    sample_at,
    solver_for,
)

REFERENCE = reference_curves()


def deviations_from_reference(key, **wrong):
    options = dict(zip(("method", "disorder", "rate", "density"), key, strict=True)) | wrong
    result = aampi.run(size=128, t_end=64, realizations=100, quiet=True, **options)
    time, expected, their_error = REFERENCE[key]
    assert result.time.tolist() == time.tolist()
    mean, error = mean_and_error(result.concentration)
    return np.abs(mean - expected) / np.hypot(error, their_error)


@pytest.mark.parametrize("key", REFERENCE, ids=str)
def test_every_row_of_the_reference(key):
    assert deviations_from_reference(key).max() < SIGMAS


@pytest.mark.parametrize(
    ("key", "wrong"), [(("exact", 1, 1, 1), {"rate": 1.03}), (("uniform", 5, math.inf, 1), {"method": "exact"})]
)
def test_the_reference_tells_a_wrong_model(key, wrong):
    assert deviations_from_reference(key, **wrong).max() > SIGMAS


def master_equation_counts(potential, rate, density, times, most=6):
    """The mean count from equation 8 itself, over all states with at most `most` particles."""
    hops, sites = hop_generator(potential), range(potential.size)
    choose = itertools.combinations if rate == math.inf else itertools.combinations_with_replacement
    states = {state: i for i, state in enumerate(s for n in range(most + 1) for s in choose(sites, n))}
    moves = [[(to, hops[to, site]) for to in sites if hops[to, site] > 0] for site in sites]
    odd, entries, start = (1 - math.exp(-2 * density)) / 2, [], np.empty(len(states))
    for state, index in states.items():
        if rate == math.inf:
            start[index] = odd ** len(state) * (1 - odd) ** (potential.size - len(state))
        else:
            orderings = math.prod(math.factorial(state.count(site)) for site in set(state))
            start[index] = density ** len(state) * math.exp(-density * potential.size) / orderings
        for place, site in enumerate(state):
            rest = state[:place] + state[place + 1 :]
            for to, hop_rate in moves[site]:
                after = (
                    tuple(s for s in rest if s != to) if rate == math.inf and to in rest else tuple(sorted((*rest, to)))
                )
                entries += [(states[after], index, hop_rate), (index, index, -hop_rate)]
            if partners := state[place + 1 :].count(site):
                after = state[:place] + state[place + 2 :]
                entries += [(states[after], index, rate * partners), (index, index, -rate * partners)]
    rows, columns, values = zip(*entries, strict=True)
    generator, counts = sparse.csr_array((values, (rows, columns))), np.array([len(state) for state in states])
    assert start.sum() > 1 - 5e-4
    return np.array([counts @ expm_multiply(generator * time, start) for time in times])


@pytest.mark.parametrize(("rate", "density", "most"), [(math.inf, 0.09, 6), (4.0, 0.05, 5)])
def test_master_equation_on_a_tiny_lattice(rate, density, most):
    potential, times = potential_of(4, 4), [0.25, 1.0]
    model, strips = parameters_for(size=4, rate=rate, density=density).model, Strips(ALONE, 4)
    starts = [start_of(model, realization, strips, given={"potential": potential}) for realization in range(3000)]
    (counts,) = PathCompany(starts).samples([0.0, *times])["count"]  # test_company.py holds windows against these.
    mean, error = mean_and_error(counts[:, :1] - counts[:, 1:])
    initial, *later = master_equation_counts(potential, rate, density, [0, *times, *np.divide(times, 2)], most)
    reacted, with_a_slow_clock = (initial - np.array(later)).reshape(2, 2)
    assert (np.abs(mean - reacted) < SIGMAS * error).all()
    assert (np.abs(mean - with_a_slow_clock) > SIGMAS * error).any()


def test_walkers_follow_the_generator_and_settle_to_boltzmann():
    potential = potential_of(6, 3)
    solver = solver_for(given=potential, method="walkers", size=6, density=2000)

    def p_value(counts, weights):
        return stats.chisquare(counts.ravel(), weights.ravel() * counts.sum() / weights.sum()).pvalue

    early, late = (sample_at(solver, time, snapshot=True)["occupancy"][0] for time in (0.3, 60))
    assert p_value(early, expm(hop_generator(potential) * 0.3).sum(axis=1)) > 1e-3
    assert p_value(late, np.exp(-potential)) > 1e-3
    assert p_value(late, np.exp(-0.9 * potential)) < 1e-6


def test_free_walkers_spread_as_4_D_t_far_past_the_box():
    options = {"size": 8, "disorder": 0, "density": 40, "diffusivity": 3, "spacing": 2, "t_end": 200}
    result = aampi.run(method="walkers", realizations=12, quiet=True, **options)
    mean, error = mean_and_error(result.msd)
    assert (np.abs(mean - 12 * result.time) < SIGMAS * error).all()
    assert mean[-1] > 5 * 16**2


def test_with_no_disorder_c_t_grows_as_ln_t_over_8_pi_D():
    diffusivity = 2
    result = aampi.run(size=1024, disorder=0, diffusivity=diffusivity, t_end=512, realizations=8, quiet=True)
    late = result.time >= 16
    slope, error = mean_and_error(
        np.polyfit(np.log(result.time[late]), (result.concentration * result.time).T[late], 1)[0]
    )
    assert abs(slope - 1 / (8 * math.pi * diffusivity)) < SIGMAS * error
    assert abs(slope - 1 / (4 * math.pi * diffusivity)) > SIGMAS * error


@pytest.mark.parametrize("method", ["exact", "spde", "mean-field"])
def test_units_only_rescale_a_history(method):
    common = {"method": method, "size": 32, "disorder": 0.5, "quiet": True}
    plain = aampi.run(rate=0.5, density=2, t_end=8, **common)
    scaled = aampi.run(rate=4, density=0.125, diffusivity=8, spacing=4, t_end=16, **common)
    np.testing.assert_array_equal(scaled.time, 2 * plain.time)
    np.testing.assert_array_equal(scaled.concentration, plain.concentration / 16)


def test_ids_and_hop_counters_are_64_bit():
    def end_of_walk(id_offset, hops):
        state = solver_for(method="walkers", size=16).state()
        state.rows["id"] += id_offset
        state.rows["hops"] = hops
        solver = solver_for(method="walkers", size=16, state=state)
        sample_at(solver, 5)
        assert (solver.state().rows["hops"] >= hops).all()
        return tuple(solver.state().rows["x"])

    assert len({end_of_walk(0, 0), end_of_walk(2**32, 0), end_of_walk(0, 2**33)}) == 3
