"""These run under a launcher, on 1, 2, 3, 4 and 7 ranks. Sizes are prime, so the strips are uneven."""

import pytest

from aampi._parallel.mpi import world


@pytest.fixture
def comm():
    return world()
