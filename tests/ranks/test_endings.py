"""Ranks end a call in the same way, though one is late or alone has the cause."""

import contextlib
import os
import signal
import time

import numpy as np
import pytest

import aampi
from aampi._options.request import make_request
from aampi._parallel import failure
from aampi._parallel.mpi import MPI, on_root
from aampi._parallel.vote import Vote, Wish
from aampi._run import grids, run
from aampi._run.together import together
from aampi._study import survey
from aampi._study.points import Point

pytestmark = pytest.mark.mpi


@pytest.fixture
def late_rank(comm, monkeypatch):
    """The last rank is slow to leave a run, by far more than an unknown error would be given."""
    start = run.start

    def slow_start(*arguments):
        try:
            return start(*arguments)
        finally:
            time.sleep(0.2 * (comm.rank == comm.size - 1))

    monkeypatch.setattr(failure, "_PATIENCE_IF_UNKNOWN", 0.01)
    monkeypatch.setattr(run, "start", slow_start)


def test_a_late_rank_is_waited_for(late_rank, comm):
    with pytest.raises(aampi.Stopped):
        aampi.run(size=13, max_wall=1e-6, quiet=True)
    with pytest.raises(aampi.InputError, match="groups must be"):
        aampi.run(size=13, groups=2)
    with contextlib.ExitStack() as stack:
        stack.enter_context(pytest.raises(FileNotFoundError))
        ranks = stack.enter_context(together())
        stack.callback(time.sleep, 0.2 * (comm.rank == 0))
        on_root(ranks, lambda: os.stat("no such file"))


@pytest.mark.parametrize("mistake", [{"size": 2}, {"method": "uniform", "rate": 1}])
def test_a_bad_option_on_one_rank_is_raised_on_all(comm, mistake):
    with pytest.raises(aampi.InputError):
        aampi.run(**{"size": 13} | (mistake if comm.rank == comm.size - 1 else {}))


def test_a_signal_to_one_rank_at_the_very_end_stops_all(comm):
    with pytest.raises(aampi.Stopped), together():
        on_root(comm, lambda: signal.raise_signal(signal.SIGTERM))


@pytest.mark.parametrize("sites_per_reader", [60, 1000])
def test_ranks_share_the_comparison_of_a_potential(comm, mpi_tmp_path, monkeypatch, sites_per_reader):
    monkeypatch.setattr(grids, "_SITES_PER_READER", sites_per_reader)
    grid, path = np.eye(13), mpi_tmp_path / "u.npy"
    options = {"potential": str(path), "t_end": 1.0}
    point = Point(make_request(options), mpi_tmp_path / "a.h5")
    on_root(comm, lambda: np.save(path, grid))
    aampi.run(output=point.path, quiet=True, **options)
    assert survey.survey(comm, [point])[point.path].mismatch is None
    grid[-1] = grid[-1, ::-1]
    on_root(comm, lambda: np.save(path, grid))
    assert "other values" in survey.survey(comm, [point])[point.path].mismatch


def test_an_error_in_the_middle_of_a_vote_frees_its_communicator(comm):
    """The first rank has voted in a round that the others never begin."""
    with pytest.raises(KeyError), Vote(comm, MPI.COMM_SELF) as vote:  # noqa: PT012
        while vote.cast(Wish.GO_ON) is None:
            pass
        if comm.rank == 0:
            vote.cast(Wish.GO_ON)
        raise KeyError
    assert vote._leaders == MPI.COMM_NULL
    assert vote._pending is None
