"""Short jobs of each engine with every index checked. `make oldest` runs this under NUMBA_BOUNDSCHECK=1."""

import numpy as np
import pytest

import aampi
from aampi._kernels.jit import IS_CHECKED

pytestmark = [pytest.mark.mpi, pytest.mark.skipif(not IS_CHECKED, reason="it needs NUMBA_BOUNDSCHECK=1")]

PATCHES = np.random.default_rng(0).random((37, 37))
JOBS = {
    "paths, dense and then sparse": {"shape": (131, 90), "t_end": 256, "samples_per_doubling": 4},
    "paths, with all that they take": {
        "reaction": "two-species",
        "rate": 1,
        "blocked": 0.2,
        "lifetime": 4,
        "density": 4 * PATCHES,
        "generation": PATCHES / 100,
        "force": (1, -0.5),
        "t_end": 32,
    },
    "a network": {
        "reaction": "A + B <-> C @ 1, 0.1; A + A -> B @ inf; 0 -> B @ 0.01; A + B + C -> 3 B @ 1",
        "density": {"A": 1, "B": 1},
        "shape": (131, 137),
        "boundary": ("absorbing/reflecting", "periodic"),
        "blocked": 0.1,
        "feels": {"B": -1},
        "t_end": 4,
    },
    "crowded sites": {
        "reaction": "2 A + B -> 3 B @ k; B -> 0 @ 1; 0 -> 5 A @ 0.1",
        "rate": PATCHES / 100,
        "density": {"A": 9, "B": 9},
        "boundary": ("absorbing/reflecting", "periodic"),
        "blocked": 0.1,
        "record": ["travel", "places"],
        "times": [0, 2],
    },
    "a lattice gas": {
        "reaction": "A + A -> B + * @ inf; A + B -> * + * @ k; A -> * @ 1",
        "rate": PATCHES,
        "density": {"A": 0.4},
        "lattice": "triangular",
        "boundary": ("absorbing/reflecting", "periodic"),
        "bond": -1,
        "disorder": 1,
        "blocked": 0.1,
        "record": ["msd", "places"],
        "times": [0, 4],
    },
    "a company": {"reaction": "A + B <-> C @ 1, 0.1", "shape": (3, 5), "particles": 9, "realizations": 9, "t_end": 4},
    "a company of paths": {"reaction": "coalescence", "rate": 1, "shape": (5, 9), "realizations": 9, "t_end": 4},
    "dislocations": {"reaction": "dislocations", "shape": (67, 50), "disorder": 60, "coupling": 200, "t_end": 2},
    "fields": {"method": "spde", "size": 37, "disorder": 0.5, "t_end": 0.7},
}


@pytest.mark.parametrize("job", JOBS)
def test_no_index_leaves_its_array(job):
    result = aampi.run(**JOBS[job], snapshots=[0.1] * ("company" not in job), quiet=True)
    assert 0 < result.mean[-1] < result.mean[0]
