"""Chances down to 2^-50 cannot be sampled. So the kernels are given chosen bits, and the patterns are counted."""

import math

import numpy as np
import pytest

import aampi
from aampi._events import batch, charged, reactions, stays, tile
from aampi._events.records import NOWHERE, words_of
from aampi._kernels.jit import kernel
from aampi._model.solver import Particles
from tests.events.networks import solver_from
from tests.kernels.test_rare import first
from tests.paths import one_at_a_time as plain
from tests.solving import SIGMAS

KEY = np.uint64(5)


def loaded(solver):
    """A tile that holds the solver's particles."""
    runner, rows, occupants = solver.windows._runner, range(solver._strips.length), solver.state().rows
    runner.space.make_room(1024)
    whole = runner._tile(rows, rows, [0.0, 1.0], 0)
    tile._load(whole, occupants, words_of(occupants), 0)
    return whole


@kernel
def chosen(whole, index, bound, bits):
    return reactions.choose(whole, np.uint32(index), bound, np.uint64(bits))[:2]


@pytest.mark.parametrize("slow", [1.3 * 2.0**-50, 1.3 * 2.0**-30])
def test_a_slow_reaction_has_its_chance_before_and_after_fast_ones(slow):
    """The last particle has its own reactions, and then those with the three before it."""
    written = f"D -> 0 @ 0.37; D -> A @ {slow}; C + D -> 0 @ 0.31; C + D -> A @ {slow}; B + D -> 0 @ {slow}"
    start = Particles(np.zeros(4, int), np.zeros(4, int), np.arange(4))
    solver = solver_from(start, reaction=f"A -> B @ 0; B -> C @ 0; {written}; A + D -> 0 @ {slow}", shape=4)
    whole, bound, ends = loaded(solver), 0.6875, [0]

    def outcome(bits):
        return chosen(whole, 4, bound, np.uint64(bits))

    while outcome(ends[-1])[1]:
        ends.append(first(lambda bits: outcome(bits) != outcome(ends[-1]), 2**64, ends[-1]))
    due = np.array([slow, 0.37, slow, 0.31, slow, slow])
    np.testing.assert_allclose(np.diff(np.array(ends, object)).astype(float) * bound / 2**64, due, rtol=1e-4)
    # The same stretches, with a mark and sums of 53 bits.
    plain_ends = [first(lambda bits, end=end: bits * 2.0**-53 * bound >= end, 2**53) for end in due.cumsum()]
    assert np.allclose(np.diff([0, *plain_ends]) * bound / 2**53, due, rtol=1e-2, atol=0) == (slow > 2.0**-40)


@kernel
def _rare_streams(key, streams):
    """Find streams whose wait lies in the last 2^-20 of a tail, and others whose way the first bits leave open."""
    found, stream = 0, np.uint64(0)
    while found < len(streams):
        stream += np.uint64(1)
        bits, wait, _ = stays.draw_stay(key, stream)
        if (bits >= 2**32 - 2**11, wait < 2.0**-20, wait > 20 * math.log(2))[found % 3]:
            streams[found], found = stream, found + 1


@kernel
def _both_ways(whole, stream):
    node = whole.nodes[1]
    node.stream, node.departure = stream - np.uint64(1), 0.0
    way, site, wait, hazard = stays.next_hop(whole, node)
    batch.set_out(whole, np.uint64(0), np.uint32(1))
    batch.step(whole, 1)
    lanes, stay = whole.batch[0], stays.length_of_stay(whole, node.species, site, wait)
    return (way, site, stay, hazard), (lanes.way[0], lanes.site[0], lanes.departure[0], lanes.hazard[0]), wait


def test_the_rarest_stays_draw_more_bits_alone_and_in_a_batch():
    start = Particles(np.array([1]), np.array([1]), np.array([0]))
    whole = loaded(solver_from(start, reaction="A -> B @ 1", size=4, disorder=3))
    key, streams, ways = whole.kinetics.stay_key, np.zeros(18, np.uint64), set()
    _rare_streams(key, streams)
    for place, stream in enumerate(streams):
        alone, in_batch, wait = _both_ways(whole, stream)
        word, hazard = plain.philox(int(key), int(stream), 0)
        assert alone == in_batch
        assert alone[1] != NOWHERE
        assert alone[3] == pytest.approx(plain.exponential_of(plain.centred(hazard)), rel=4e-7)
        assert wait == pytest.approx(plain.wait_of(word >> 32, int(key), int(stream)), rel=4e-7, abs=0)
        if place % 3:
            coarse = plain.exponential_of((plain.signed(word >> 32) + 0.5) / 2**32)
            assert wait != pytest.approx(coarse, rel=1e-2, abs=0)
        else:
            ways.add(alone[0])
    assert len(ways) > 1


@kernel
def _veto(key, stream):
    return charged.veto_energy(key, np.uint64(stream))


def test_a_veto_takes_a_clock_of_64_bits():
    due = [plain.exponential_of(plain.centred(plain.philox(int(KEY), stream, 0)[0])) for stream in range(2000)]
    np.testing.assert_allclose([_veto(KEY, stream) for stream in range(2000)], due, rtol=4e-7)


@pytest.mark.parametrize("rate", [1e3, 1e14, 1e40])
@pytest.mark.parametrize("between", [1, 1e7], ids=["", "after a wait that is itself too short"])
def test_a_race_between_fast_reactions_is_fair_late_in_a_run(rate, between):
    reaction = f"0 -> F @ 1e-9; F -> A + B + C @ {between}; A + B -> D @ {rate}; A + C -> E @ {3 * rate}"
    options = {"diffusivity": 0, "density": 0, "lifetime": dict.fromkeys("BCDE", 1000), "t_end": 1e10}
    result = aampi.run(reaction=reaction, **options, size=20, quiet=True)
    slow, fast = result.tally["A + B -> D"][0, -1], result.tally["A + C -> E"][0, -1]
    assert abs(slow - (slow + fast) / 4) < SIGMAS * math.sqrt((slow + fast) * 3 / 16) < (slow + fast) / 8
