"""SplitMix64 can be run backwards. So a particle's id and hop counter can be chosen to give the solver any bits."""

import itertools
import math

import numpy as np
import pytest

import aampi
from aampi._model.solver import State
from aampi._particles.records import PARTICLE
from tests.paths.one_at_a_time import GOLDEN, MASK, STEPS, hop_rates, philox, unmixed, wait_of, way_of, word_of
from tests.solving import SIGMAS, sample_at, solver_for

SIZE = 8
HOP_KEY, REACTION_KEY = (philox(0, 0, purpose)[0] for purpose in (2, 3))


def named_for(word):
    """An id of the first species and a hop counter, whose stay has this word."""
    seeds = ((unmixed(word) - hops * GOLDEN, hops) for hops in itertools.count())
    names = (((unmixed(seed % 2**64) - HOP_KEY) * pow(GOLDEN, -1, 2**64) % 2**64, hops) for seed, hops in seeds)
    return next(name for name in names if name[0] < 2**61)


def after(time, particles, potential, **options):
    """The particles, given as (id, hops, x, y), that are left."""
    rows = np.array([(me, hops, 0.0, x, y) for me, hops, x, y in particles], PARTICLE)
    state = State(0.0, rows, tally=(0,))
    solver = solver_for(given=potential, state=state, size=SIZE, reaction="coalescence", seed=0, t_end=time, **options)
    sample_at(solver, time)
    return {me: tuple(rest) for me, *rest in solver.state().rows[["id", "hops", "x", "y"]].tolist()}


@pytest.mark.parametrize("power", [20, 33, 50])
@pytest.mark.parametrize("side", ["short", "long"])
@pytest.mark.parametrize(("margin", "is_in_time"), [(1.001, True), (0.999, False)])
def test_a_pair_reacts_just_when_its_clock_is_due(search, power, side, margin, is_in_time):
    """The clock's word lies at the chance 2^-power from one end. Both particles are at rest."""
    number = 2 ** (64 - power) * (1 if side == "long" else -1)
    wait = power * math.log(2) if side == "long" else 2.0**-power
    clock = (number + 2**31) % 2**64 ^ 2**31
    other = named_for((unmixed(clock) - word_of(HOP_KEY, 0, 0) - REACTION_KEY) % 2**64)
    left = after(1, [(0, 0, 3, 3), (*other, 3, 3)], np.full((SIZE, SIZE), -100.0), hop="trap", rate=wait * margin)
    assert len(left) == 2 - is_in_time


@pytest.mark.parametrize("wait_bits", [MASK, 0], ids=["shortest", "longest"])
@pytest.mark.parametrize("way_bits", [MASK, 255], ids=["left over", "first"])
def test_the_rarest_bits_of_a_stay_draw_more(search, wait_bits, way_bits):
    """With no more bits, all of these particles would leave at one time and by one way."""
    potential = np.full((SIZE, SIZE), np.inf)
    potential[3, 3], potential[4, 3], potential[3, 2], potential[3, 4] = 0, -100, -100, -100
    rates, words = hop_rates(potential, "trap")[3, 3], [wait_bits << 32 | way_bits - less for less in range(60)]
    stays, waits = list(map(named_for, words)), [wait_of(wait_bits, HOP_KEY, word) / rates.sum() for word in words]
    time, due = np.median(waits), {}
    for (me, hops), wait, word in zip(stays, waits, words, strict=True):
        dx, dy = STEPS[way_of(rates, word & MASK, HOP_KEY, word)]
        due[me] = (hops + 1, 3 + dx, 3 + dy) if wait < time else (hops, 3, 3)
    assert after(time, [(*stay, 3, 3) for stay in stays], potential, hop="trap", rate=1e-30) == due
    assert len({place[1:] for place in due.values()}) == (4 if way_bits == MASK else 2)


def test_a_slow_reaction_has_no_floor():
    """There are 10^8 pairs times time, and nearly 10^9 clocks. Those of 32 bits fired 15 times at the lower rate."""
    result = aampi.run(rate=1e-12, density=100, size=32, disorder=0, times=[20], quiet=True)
    assert result.tally["A + A -> 0"].item() == 0


def test_and_fires_as_often_as_is_due():
    rate, time = 1e-4, 1
    result = aampi.run(rate=rate, density=100, size=32, disorder=0, times=[time], quiet=True)
    due = 32**2 * 100 * (1 - 1 / (1 + rate * 100 * time)) / 2
    assert abs(result.tally["A + A -> 0"].item() - due) < SIGMAS * math.sqrt(due)
