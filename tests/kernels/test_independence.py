"""The words of stays, and the clocks of the pairs that they make, owe nothing to their neighbours."""

import numpy as np
import pytest
from scipy import stats

from aampi._kernels.jit import kernel
from aampi._kernels.philox import GOLDEN, Purpose, mixed, stream_key
from aampi._paths.stay import stream_at
from aampi._run.legs import seed_of
from tests.solving import parameters_for

SIZE, STAYS = 2048, 32
IDS, HOPS = (each.ravel() for each in np.mgrid[: 8 * SIZE, :STAYS])


@kernel
def fill(key, ids, hops, streams):
    for index in range(len(ids)):
        streams[index] = stream_at(key, ids[index], hops[index])


def key_of(purpose, seed=0, realization=0, leg=0):
    return stream_key(seed_of(parameters_for(seed=seed).model, leg, {}), realization, purpose)


def words(mix=mixed, id_step=0, hop_step=0, **key):
    fill(key_of(Purpose.HOPS, **key), IDS + id_step, HOPS + hop_step, streams := np.empty(len(IDS), np.uint64))
    return mix(streams)


def clocks(mix, **partner):
    """test_event_loop.py shows that the solver's are these."""
    return mix(words() + words(**partner) + key_of(Purpose.REACTIONS))


def half_mixed(streams):
    return (streams ^ streams >> np.uint64(30)) * GOLDEN


def p_value(one, other):
    """The least chance, times the number of tests, that two sets of words would be so alike.

    Each half of a word is tabled against each of the other by its leading bits, and each of the 64 bits should
    differ half of the time.
    """
    first, second = (each.view(np.uint32).reshape(-1, 2).T >> 28 for each in (one, other))
    chances = [stats.chisquare(np.bincount(16 * a + b, minlength=256)).pvalue for a in first for b in second]
    flips = np.unpackbits((one ^ other).view(np.uint8).reshape(-1, 8), axis=1).sum(axis=0)
    chances += list(2 * stats.norm.sf(np.abs(2.0 * flips - len(one)) / np.sqrt(len(one))))
    return min(chances) * len(chances)


NEIGHBOURS = {
    "the next site": {"id_step": 1},
    "the next row": {"id_step": SIZE},
    "the next particle on a site": {"id_step": SIZE**2},
    "the other species": {"id_step": 2**62},
    "the next hop": {"hop_step": 1},
    "the next seed": {"seed": 1},
    "the next realization": {"realization": 1},
    "the next leg": {"leg": 1},
}
FAR = {"id_step": 2**40}


@pytest.mark.parametrize("neighbour", NEIGHBOURS)
def test_a_stay_is_independent_of(neighbour):
    assert p_value(words(), words(**NEIGHBOURS[neighbour])) > 1e-3


def test_one_that_is_half_mixed_is_not():
    assert p_value(words(half_mixed), words(half_mixed, hop_step=1)) < 1e-9


def test_a_clock_is_independent_of_its_stays_and_of_their_other_clocks():
    clock, others = clocks(mixed, **FAR), [words(), words(**FAR), clocks(mixed, **FAR, hop_step=1)]
    assert min(p_value(clock, other) for other in others) > 1e-3


@pytest.mark.parametrize(("mix", "are_independent"), [(mixed, True), (np.copy, False)])
def test_the_clocks_of_four_on_a_site_hide_the_sums_that_they_come_from(mix, are_independent):
    a, b, c, d = (words(id_step=place * SIZE**2) for place in range(4))
    assert (p_value(mix(a + b) + mix(c + d), mix(a + c) + mix(b + d)) > 1e-3) == are_independent
