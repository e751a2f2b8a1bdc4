"""One seed, one history: whatever the estimates, the sample times and the stops."""

import hashlib
import math

import numpy as np
import pytest

from aampi._errors import AampiError, InputError
from aampi._events.force import split
from aampi._events.force.green import QUANTUM, green_table
from aampi._events.ions import lattice
from benchmarks.solving import sample_at, solver_for
from tests.events.cases import CASES, green_by_fft, ions, placed, records_at


@pytest.mark.parametrize("size", [4, 5, 6, 37, 256, 601])
def test_the_table_is_the_greens_function_to_the_last_quantum(size):
    quadrant = green_by_fft(size)[: size // 2 + 1, : size // 2 + 1]
    assert np.abs(green_table(size) - quadrant / QUANTUM).max() < 0.55


@pytest.mark.install
def test_the_table_and_a_history_have_the_same_bits_everywhere():
    assert hashlib.sha256(green_table(601).astype("<i8").tobytes()).hexdigest()[:16] == "6000121b07351043"
    solver = ions(**CASES["plain"])
    assert (sample_at(solver, 8).counts[0], solver.hops) == (190, 15581)


@pytest.mark.parametrize("case", CASES)
def test_the_direct_sum_alone_gives_the_same_history(case, monkeypatch):
    estimated = records_at(ions(**CASES[case]), 6)
    monkeypatch.setattr(lattice, "split_for", lambda *_: split.NO_SPLIT)
    assert estimated == records_at(ions(**CASES[case]), 6) != []


def test_those_cases_do_use_estimates():
    without = [name for name, case in CASES.items() if not ions(**case)._lattice._gas.coulomb.split.reach]
    assert without == ["size 4"]


@pytest.mark.parametrize("bounded", [True, False])
def test_a_crude_estimate_is_harmless_only_because_of_its_bound(bounded, monkeypatch):
    def crude(shape, count, coupling):
        chosen = split.split_for(shape, 41, 1)
        return chosen if bounded else chosen._replace(error=0.0, drift=0.0)

    options = {"size": 128, "disorder": 2, "coupling": 25, "density": 0.1, "rate": 0.1}
    expected = records_at(ions(**options), 2)
    monkeypatch.setattr(lattice, "split_for", crude)
    assert (records_at(ions(**options), 2) == expected) == bounded


@pytest.mark.parametrize("case", CASES)
def test_sample_times_stretches_and_resumes_leave_no_trace(case, monkeypatch):
    expected = records_at(ions(**CASES[case]), 4)
    monkeypatch.setattr(lattice, "_STRETCH_WORK", 3 * 10**5)
    monkeypatch.setattr(lattice, "_MOST_UPDATES", 700)
    solver = ions(**CASES[case])
    for time in 0.01, 0.7, 0.71:
        sample_at(solver, time, snapshot=True)
    for _ in range(3):
        solver.advance(4.0)
        state = solver.state()
        solver = ions(**CASES[case], state=type(state)(state.clock, state.rows[::-1]))
    assert records_at(solver, 4) == expected


@pytest.mark.parametrize("rate", [math.inf, 0.7, 0])
@pytest.mark.parametrize("blocked", [0, 0.2])
def test_with_no_force_and_no_disorder_ions_have_the_history_of_two_species(rate, blocked):
    options = {"size": 33, "disorder": 0, "density": 1.5, "rate": rate, "blocked": blocked}
    neutral = records_at(solver_for(reaction="two-species", **options), 10)
    assert records_at(ions(coupling=0, **options), 10) == neutral != records_at(ions(coupling=0.1, **options), 10)


@pytest.mark.parametrize("coupling", [0, 1e-300, 6, 1000])
def test_the_last_pair_goes_in_the_end(coupling):
    solver = ions(size=12, disorder=1, density=1, coupling=coupling)
    assert not sample_at(solver, 0).is_last
    last = sample_at(solver, 1e9, snapshot=True)
    assert (last.counts[0], last.counts[1], last.is_last, last.snapshots[0].sum(), last.snapshots[1].sum()) == (
        0,
        0,
        True,
        0,
        0,
    )


def test_a_lattice_with_no_ions_has_run_out_at_once():
    assert sample_at(ions(size=8, density=1e-9, coupling=6), 1).is_last


@pytest.mark.parametrize(("column_b", "is_last"), [(2, False), (6, True)])
def test_ions_that_walls_part_have_run_out(column_b, is_last):
    potential = np.zeros((8, 8))
    potential[:, [0, 4]] = np.inf
    solver = ions(size=8, coupling=6, given=potential, state=placed([(1, 1)], [(column_b, 5)]))
    assert sample_at(solver, 0).is_last == is_last
    assert sample_at(solver, 1000).counts[0] == is_last


def test_a_tightly_bound_pair_reacts_at_the_bare_rate_however_often_it_is_vetoed():
    sites = [(x, y) for x in range(0, 64, 2) for y in range(0, 64, 2)]
    solver = ions(size=64, disorder=0, coupling=1000, rate=0.1, state=placed(sites, sites))
    chance = math.exp(-1)
    assert abs(sample_at(solver, 10).counts[0] - chance * len(sites)) < 4 * math.sqrt(
        chance * (1 - chance) * len(sites)
    )
    assert solver.hops > 40 * len(sites)
    assert not (solver.state().rows["x"] % 2).any()


def test_an_ion_held_on_a_cliff_stops_the_run_and_does_not_hang():
    potential = np.zeros((8, 8))
    potential[2, 3] = -200
    state = placed([(2, 2)], [(2, 2)])
    state.rows["arrival"] = 1
    solver = ions(size=8, coupling=1000, rate=0, given=potential, state=state)
    with pytest.raises(AampiError, match="too fast for the clock"):
        sample_at(solver, 2)


def test_traps_that_are_peaks_to_the_other_sign_are_refused():
    with pytest.raises(InputError, match="those of one sign would each hop"):
        ions(size=8, coupling=6, hop="trap", given=np.full((8, 8), -50.0))
