import numpy as np
import pytest

import aampi
from aampi._parallel.strips import Strips
from aampi._run import grids
from benchmarks.solving import parameters_for
from tests.commands import DATA

pytestmark = pytest.mark.mpi
SAMPLES = DATA / "grids"


@pytest.mark.parametrize(
    "name", ["pandas_default.csv", "triples.dat", "savetxt.txt.gz", "xr_dims_x_y.nc", "xr_nc3.nc", "matlab73.mat"]
)
def test_each_rank_gets_its_rows_and_one_says_so(comm, capsys, name):
    options = {"method": "walkers", "t_end": 0.01, "save_potential": True, "realizations": 2}
    result = aampi.run(potential=SAMPLES / name, **options)
    np.testing.assert_array_equal(result.potential[1], np.load(SAMPLES / "expected.npy"))
    assert comm.allreduce(capsys.readouterr().err.count("8 x 8, from -2.711 to 2.118")) == 1


def test_a_missing_cell_on_one_rank_is_raised_on_all(comm):
    with pytest.raises(aampi.InputError, match=r"row 2, column 2 .* is missing"):
        grids.load(comm, str(SAMPLES / "xr_fill99.nc"), "potential", Strips(comm, 8), parameters_for())
