"""Realizations that share their kernel calls come out as they would alone."""

import math

import numpy as np
import pytest
from hypothesis import given, reject, strategies

import aampi
from aampi._parallel.strips import Strips
from aampi._paths.company import PathCompany
from aampi._run import company, sampler
from aampi._run.engines import start_of
from tests.solving import ALONE, SIGMAS, parameters_for, sample_at, solver_for

JOB = {"realizations": 9, "sample_every": 0.5, "t_end": 4, "quiet": True}
BINDING = {"reaction": "A + B <-> C @ 0.1, 0.5", "particles": 6}
MAP = np.arange(12.0).reshape(3, 4) / 6


def peaks(size, seed):
    """Under the rule trap, a stay on a tenth of its sites is too short for the clock."""
    return np.where(np.random.default_rng(seed).random((size, size)) < 0.1, 40.0, -1.5)


MODELS = {
    "one site": BINDING | {"shape": [1]},
    "landscapes and walls": BINDING | {"size": 4, "disorder": 2, "blocked": 0.2, "spacing": 0.5},
    "a box": {"reaction": "3 A -> 2 B @ 0.5; 0 -> A @ 1; B -> 0 @ 1", "shape": (2, 3, 2), "force": (0, 1, 0.5)},
    "ends": {"reaction": "A + A -> 0 @ 1", "shape": (3, 4), "boundary": "reflecting/absorbing", "density": 2},
    "maps": {"reaction": "A + A -> B @ k", "rate": {"k": MAP}, "density": {"A": MAP[::-1]}, "boundary": "periodic"},
    "equal totals that run out": {"reaction": "two-species", "rate": 4, "size": 4, "density": 0.3},
    "the main job": {"size": 16},
    "uniform": {"method": "uniform", "shape": (5, 9), "disorder": 20},
    "merging in one medium": {"reaction": "coalescence", "rate": 0.5, "size": 7, "disorder": 0, "force": (1, 0)},
    "two species among walls": {"reaction": "two-species", "rate": 2, "size": 9, "blocked": 0.3, "spacing": 0.5},
    "stays so short that times tie": {"reaction": "coalescence", "hop": "trap", "potential": peaks(12, seed=0)},
    "paths that run out": {"reaction": "two-species", "size": 5, "particles": 3},
}


@pytest.fixture
def finished(monkeypatch):
    """The size of each company that got to its end. They are kept small, so that some realizations are left over."""
    sizes = []

    def finish_together(starts, records):
        states = company.finish_together(starts, records)
        sizes.extend([len(starts)] * (states is not None))
        return states

    monkeypatch.setattr(company, "_MOST_IN_COMPANY", 4)
    monkeypatch.setattr(sampler, "finish_together", finish_together)
    return sizes


@pytest.mark.parametrize("name", MODELS)
def test_they_have_their_own_histories_and_go_on_alone(tmp_path, finished, name):
    together = aampi.run(**JOB, **MODELS[name], output=tmp_path / "a.h5")
    alone = aampi.run(**JOB | {"t_end": 8}, **MODELS[name], snapshots=[8])
    assert finished == [4, 4]
    assert len({row.tobytes() for row in together.count}) > 4
    np.testing.assert_equal(together.series, {name: values[:, :9] for name, values in alone.series.items()})
    np.testing.assert_equal(aampi.resume(tmp_path / "a.h5", t_end=8, quiet=True).series, alone.series)


@given(
    size=strategies.integers(5, 12),
    reaction=strategies.sampled_from(["annihilation", "coalescence", "two-species"]),
    rate=strategies.sampled_from([0.05, 3, 1e12, math.inf]),
    disorder=strategies.sampled_from([0, 2, 200]),
    hop=strategies.sampled_from(["symmetric", "metropolis", "trap"]),
    density=strategies.floats(0.02, 1.5),
    seed=strategies.integers(0, 2**63 - 1),
)
def test_free_paths_end_just_where_windows_would_take_them(**options):
    options |= {"landscape": "white", "t_end": 3}
    grids = {"potential": peaks(options["size"], options["seed"])} if options["hop"] == "trap" else {}
    model, strips = parameters_for(**options).model, Strips(ALONE, options["size"])
    together = PathCompany([start_of(model, 0, strips, given=grids)])
    if together.samples([3.0]) is None:
        reject()
    ((state, _),), solver = together.states(), solver_for(given=grids.get("potential"), **options)
    sample_at(solver, 3)
    assert (state.rows.tolist(), state.tally) == (sorted(solver.state().rows.tolist()), solver.tally)


def test_one_that_counts_may_take_over_runs_alone(finished):
    job = JOB | {"size": 5, "rate": 0.001, "density": 3.9, "t_end": 20, "sample_every": 4}
    np.testing.assert_equal(aampi.run(**job).series, aampi.run(**job, snapshots=[20]).series)
    assert not finished


def test_the_last_particles_do_not_hop_to_a_late_end(finished):
    result = aampi.run(reaction="A + A -> 0 @ 1", particles=5, size=4, realizations=4, times=[1e3, 1e12], quiet=True)
    assert (finished, result.count[:, -1].tolist()) == ([4], [1] * 4)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("one site", "_sites.counts.company._MOST_EVENTS_EACH"),
        ("the main job", "_paths.company._MOST_WORK_EACH"),
        ("the main job", "_paths.in_order._EVENTS_EACH"),
    ],
)
def test_long_or_crowded_ones_run_alone(finished, monkeypatch, name, limit):
    expected = aampi.run(**JOB, **MODELS[name])
    monkeypatch.setattr(f"aampi.{limit}", 1)
    np.testing.assert_equal(aampi.run(**JOB, **MODELS[name]).series, expected.series)
    assert finished == [4, 4]


def test_an_explosion_gets_its_message():
    with pytest.raises(aampi.AampiError, match="explodes"):
        aampi.run(**JOB, reaction="A -> 1000 A @ 100", particles=1, shape=[1])


def test_they_are_independent_and_follow_the_law():
    job = {"reaction": "0 -> X @ 5; X -> 0 @ 1", "shape": [1], "times": [1], "realizations": 4000, "quiet": True}
    counts = aampi.run(**job).count[:, 0]
    mean, error = 5 * (1 - math.exp(-1)), counts.std() / math.sqrt(len(counts))
    assert abs(counts.mean() - mean) < SIGMAS * error < abs(counts.mean() - 1.1 * mean)
    assert abs(np.corrcoef(counts[1:], counts[:-1])[0, 1]) < SIGMAS / math.sqrt(len(counts))
