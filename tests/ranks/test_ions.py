import numpy as np
import pytest

from aampi._errors import InputError
from aampi._model.solver import State
from benchmarks.solving import sample_at
from tests.events.cases import CASES, ions, records_at

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("case", ["plain", "slow", "walls", "profile"])
def test_ions_have_one_history_on_any_ranks_and_from_any_shares_of_a_state(comm, case):
    alone = ions(**CASES[case])
    early = np.concatenate(comm.allgather(_rows_at(ions(comm=comm, **CASES[case]), 1)))
    shared = ions(comm=comm, state=State(1.0, early[comm.rank :: comm.size]), **CASES[case])
    ours, expected = sample_at(shared, 4, snapshot=True), sample_at(alone, 4, snapshot=True)
    assert (ours.counts, ours.is_last, shared.clock) == (expected.counts, False, 4)
    for strip, whole in zip(ours.snapshots, expected.snapshots, strict=True):
        np.testing.assert_array_equal(np.concatenate(comm.allgather(strip)), whole)
    assert comm.allreduce(records_at(shared)) == records_at(alone) != []


def _rows_at(solver, time):
    sample_at(solver, time)
    return solver.state().rows


def test_a_refusal_reaches_every_rank(comm):
    with pytest.raises(InputError, match="those of one sign"):
        ions(comm=comm, size=13, coupling=6, hop="trap", given=np.full((13, 13), -50.0))
