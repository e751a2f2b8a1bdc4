"""Chances down to 2^-50 cannot be sampled. So the kernels are given chosen bits, and the patterns are counted."""

import math

import numpy as np
import pytest
from scipy import stats

from aampi._kernels.access import load, store
from aampi._kernels.counts import _poisson_tails, poisson_counts
from aampi._kernels.jit import kernel
from aampi._kernels.simd import LANES, element, splat
from aampi._kernels.variates import fine_exponential, lazy_exponential, uniform
from aampi._particles.profile import pick_column
from aampi._particles.ways import owed_way, pick_way
from tests.paths import one_at_a_time

KEY = np.uint64(5)
CHANCES = [2.0**-power for power in (3, 12, 14, 25, 33, 41, 50)]


@kernel
def fine(word):
    return element(fine_exponential(splat(np.uint64(word))), 0)


def coarse(word):
    """What a clock would be if it took the logarithm of a uniform variate in single precision."""
    return -np.log((np.float32(int(word) >> 33) + np.float32(0.5)) * np.float32(2**-31))


@kernel
def lazy(bits, streams, waits):
    for lane in range(0, len(bits), LANES):
        store(waits, lane, lazy_exponential(load(bits, lane), KEY, load(streams, lane)))


@kernel
def picked(rates, bits, stream):
    return pick_way(rates, np.uint32(bits), KEY, np.uint64(stream))


@kernel
def owed(rates, word):
    return owed_way(rates, np.uint64(word))


@kernel
def column(running_sums, word):
    return pick_column(running_sums, 0, uniform(np.uint64(word)))


def first(holds, stop, start=0):
    """The first whole number in a range from which something holds."""
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (start, middle) if holds(middle) else (middle + 1, stop)
    return start


def signed_halves(number):
    """The word whose halves, each read with a sign, add up to this number."""
    return np.uint64((number + 2**31) % 2**64 ^ 2**31)


def tails(variate, chance, word_of):
    """The shares of all words that give the shortest and the longest waits, over the chance that is due."""

    def wait(number):
        return variate(word_of(number))

    short = first(lambda number: wait(-1 - number) > -math.log1p(-chance), 2**63)
    long = first(lambda number: wait(number) < -math.log(chance), 2**63)
    return short / 2**64 / chance, long / 2**64 / chance


@pytest.mark.parametrize("chance", CHANCES)
def test_a_clock_of_64_bits_is_right_in_both_tails(chance):
    assert tails(fine, chance, signed_halves) == pytest.approx((1, 1), rel=1e-4)


def test_a_plain_clock_of_32_bits_is_not():
    short, long = tails(coarse, 2.0**-41, lambda number: np.uint64(number % 2**64))
    assert short > 1000
    assert long == 0


def test_a_clock_of_32_bits_draws_its_tails_again():
    """Each tail is 2^-13 of the patterns, and is filled with that of a clock of 64 bits."""
    edges = np.array([0, 1, 2**19 - 1, 2**19, 2**31 - 1, 2**31, -(2**19) - 1, -(2**19), -2, -1]) % 2**32
    bits = np.concatenate([edges.repeat(40), np.random.default_rng(0).integers(2**32, size=400)]).astype(np.uint32)
    streams, waits = np.arange(len(bits), dtype=np.uint64), np.empty(len(bits), np.float32)
    lazy(bits, streams, waits)
    due = [one_at_a_time.wait_of(each, int(KEY), stream) for stream, each in enumerate(bits.tolist())]
    np.testing.assert_allclose(waits, due, rtol=4e-7)
    assert len(set(waits[:40])) == 40


def chances_of(rates):
    """Count the patterns that give each way at once, and share out the rest by the words that give it then."""
    ways = range(len(rates))

    def way_or_rest(bits):
        found = {picked(rates, bits, stream) for stream in range(200)}
        return found.pop() if len(found) == 1 else len(rates)

    dealt = np.diff([0, *(first(lambda bits, way=way: way_or_rest(bits) > way, 2**32) for way in ways)]) / 2**32
    ends = [first(lambda word, way=way: owed(rates, np.uint64(word)) > way, 2**64) for way in ways]
    shares = np.array([(end - start) / 2**64 for start, end in zip([0, *ends], ends, strict=False)])
    return dealt + (1 - dealt.sum()) * shares, dealt


@pytest.mark.parametrize("scale", [1e-20, 1, 1e30])
@pytest.mark.parametrize(
    "rates",
    [
        (1, 2.0**-50, 0.7, 0),
        (2.0**-50, 0.3, 2.0**-40, 0.6),
        (0, 1 / 3, 0.7, 2.0**-50),
        (0.2, 1e-9, 0, 3, 2.0**-48, 1e-5),
    ],
    ids=str,
)
def test_each_way_has_its_chance_however_small(rates, scale):
    rates = (scale * np.array(rates)).astype(np.float32)
    due, (found, in_32_bits) = rates / rates.sum(dtype=float), chances_of(rates)
    np.testing.assert_allclose(found, due, rtol=1e-6)
    assert not np.allclose(in_32_bits, due, rtol=0.5, atol=0)


def test_a_left_over_pattern_takes_the_spare_word():
    rates = np.array([0.2, 0.3, 0, 0.5], np.float32)
    due = [owed(rates, np.uint64(one_at_a_time.spare_words(int(KEY), stream)[1])) for stream in range(50)]
    assert [picked(rates, 2**32 - 1, stream) for stream in range(50)] == due
    assert set(due) == {0, 1, 3}


@pytest.mark.parametrize("mean", CHANCES[1:])
@pytest.mark.parametrize(("margin", "count"), [(0.999, 1), (1.001, 0)])
def test_a_site_is_filled_just_when_its_word_lies_under_a_tiny_mean(mean, margin, count):
    site = one_at_a_time.counter_for(int(KEY), int(margin * mean * 2**64), 2**63)
    corner = tuple(np.array(site, np.uint64).view(np.int64).tolist())
    assert poisson_counts(KEY, corner, np.array([[mean]])).item() == count


@pytest.mark.parametrize("mean", [2.0**-50, 1e-8, 1, 900])
def test_the_table_for_an_even_mean_reaches_far_into_the_tail(mean):
    smallest, tails = _poisson_tails(mean)
    due = stats.poisson.sf(smallest + np.arange(len(tails) + 1), mean)
    assert due[-1] < 2.0**-63
    np.testing.assert_allclose(tails, due[:-1], rtol=1e-9, atol=2.0**-63)


def test_a_faint_site_gets_its_share_of_births():
    weights = np.array([0, 2.0**-50, 0.5, 0, 2.0**-48, 0.5, 0])
    sums = weights.cumsum()[np.newaxis]
    ends = [first(lambda word, site=site: column(sums, np.uint64(word)) > site, 2**64) for site in range(len(weights))]
    shares = [(end - start) / 2**64 for start, end in zip([0, *ends], ends, strict=False)]
    np.testing.assert_allclose(shares, weights, rtol=0.05)
