import math

import numpy as np
import pytest
from scipy import stats

from aampi._kernels.access import load, store
from aampi._kernels.counts import initial_counts, poisson_counts
from aampi._kernels.jit import kernel
from aampi._kernels.philox import GOLDEN, consecutive_blocks, mixed, philox
from aampi._kernels.simd import LANES
from aampi._kernels.variates import normal_pair
from tests.paths import one_at_a_time

# Random123's known answers for philox4x32: counter, key, and the output after ten rounds.
KNOWN = [
    ("00000000 00000000 00000000 00000000", "00000000 00000000", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
    ("ffffffff ffffffff ffffffff ffffffff", "ffffffff ffffffff", "408f276d 41c83b0e a20bc7c6 6d5451fd"),
    ("243f6a88 85a308d3 13198a2e 03707344", "a4093822 299f31d0", "d16cfe09 94fdcceb 5001e420 24126ea1"),
]
# The first outputs of SplitMix64's reference program from the state 1234567.
SPLITMIX = [6457827717110365317, 3203168211198807973, 9817491932198370423, 4593380528125082431, 16408922859458223821]


def words(text):
    return np.array([int(word, 16) for word in text.split()], "<u4").view("<u8")


@kernel
def one_block(key, first, second):
    return philox(key, first, second)


@kernel
def mix_eight(states):
    store(states, 0, mixed(load(states, 0)))


@kernel
def eight_blocks(key, stream, block, out):
    first, second = consecutive_blocks(key, stream, block)
    store(out, (0, 0), first)
    store(out, (1, 0), second)


@kernel
def variates(bits, out):
    for start in range(0, bits.shape[1], LANES):
        x, y = normal_pair(load(bits, (0, start)), load(bits, (1, start)))
        store(out, (0, start), x)
        store(out, (1, start), y)


@pytest.mark.parametrize(("counter", "key", "output"), KNOWN)
def test_known_answers(counter, key, output):
    assert one_block(*words(key), *words(counter)) == tuple(words(output))
    assert one_at_a_time.philox(*words(key).tolist(), *words(counter).tolist()) == tuple(words(output))


def test_so_does_splitmix():
    states = np.uint64(1234567) + GOLDEN * np.arange(LANES, dtype=np.uint64)
    plain = list(map(one_at_a_time.mixed, states.tolist()))
    mix_eight(states)
    assert states.tolist() == plain
    assert plain[:5] == SPLITMIX


def test_vectors_give_the_same_blocks():
    out = np.empty((2, LANES), np.uint64)
    eight_blocks(np.uint64(2**63 + 5), 2**40, 2**32 - 3, out)
    assert list(zip(*out.tolist(), strict=True)) == [
        one_at_a_time.philox(2**63 + 5, 2**40, 2**32 - 3 + n) for n in range(8)
    ]


def test_variates_match_the_library_functions():
    bits = np.random.default_rng(1).integers(2**32, size=(2, 2**16), dtype=np.uint32)
    bits[0, :4] = 0, 1, 2**32 - 2, 2**32 - 1
    out = np.empty((2, 2**16), np.float32)
    variates(bits, out)
    uniform = ((bits >> 1) + 0.5) / 2**31
    squares = (out.astype(float) ** 2).sum(axis=0)
    np.testing.assert_allclose(squares / 2, -np.log(uniform[0]), rtol=1e-6, atol=1e-7)
    point = np.sqrt(squares) * np.exp(1j * math.pi * (uniform[1] - 0.5 + bits[1] % 2))
    np.testing.assert_allclose(out[0] + 1j * out[1], point, atol=3e-6)


@pytest.mark.parametrize("mean", [0.01, 1, 9.9, 10, 30, 5000, 1e6])
@pytest.mark.parametrize("is_even", [True, False])
def test_counts_are_poisson(mean, is_even):
    key, shape = np.uint64(3), (501, 501)
    counts = initial_counts(key, 0, shape, mean) if is_even else poisson_counts(key, (0, 0), np.full(shape, mean))

    def p_value(mean):
        edges = (
            np.unique([-1, *stats.poisson.ppf([1e-4, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.9999], mean), 1e9]) + 0.5
        )
        return stats.chisquare(
            np.histogram(counts, edges)[0], np.diff(stats.poisson.cdf(edges, mean)) * counts.size
        ).pvalue

    assert p_value(mean) > 1e-3
    assert p_value(mean + 0.02 * math.sqrt(mean)) < 1e-6
