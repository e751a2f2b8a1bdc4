import numpy as np
import pytest

from aampi._parallel import messages
from aampi._parallel.halo import Halo
from aampi._parallel.strips import Strips, split
from aampi._parallel.transpose import transpose
from tests.solving import potential_of

pytestmark = pytest.mark.mpi


@pytest.fixture(autouse=True)
def tiny_transfers(monkeypatch):
    monkeypatch.setattr(messages, "LARGEST_TRANSFER", 64)


@pytest.mark.parametrize("depth", [1, 3, 9])
def test_a_halo_may_be_deeper_than_a_strip(comm, depth):
    strips, lattice = Strips(comm, 13), np.arange(169).reshape(13, 13)
    padded = np.full((strips.rows + 20, 13), -1)
    padded[10:-10] = lattice[strips.start : strips.stop]
    Halo(strips, 10, 1).fill(padded)
    Halo(strips, 10, depth, filled=1).fill(padded)
    expected = lattice[np.arange(strips.start - depth, strips.stop + depth) % 13]
    np.testing.assert_array_equal(padded[10 - depth : depth - 10], expected)


def test_transpose(comm):
    matrix = np.arange(37 * 11).reshape(37, 11) * (1 + 2j)
    rows, columns = (slice(*split(count, comm.size)[comm.rank : comm.rank + 2]) for count in matrix.shape)
    np.testing.assert_array_equal(transpose(comm, matrix[rows], 37), matrix.T[columns])


def test_exchange_of_empty_whole_and_broken_pieces(comm):
    incoming = messages.exchange(comm, {rank: np.arange(4 * (comm.rank + rank)) + rank for rank in range(comm.size)})
    for rank in range(comm.size):
        np.testing.assert_array_equal(incoming[rank], np.arange(4 * (comm.rank + rank)) + comm.rank)


@pytest.mark.parametrize("size", [12, 13, 37])
def test_the_potential_does_not_depend_on_the_ranks(comm, size):
    whole = np.concatenate(comm.allgather(potential_of(size, 5, comm=comm)))
    np.testing.assert_allclose(whole, potential_of(size, 5), atol=1e-13)
