"""A small kernel that shows whether this machine can compile and run ours."""

import numba
import numpy as np

from aampi._kernels.access import load, store
from aampi._kernels.simd import LANES


def compile_and_run() -> str:
    """Return numba's version."""
    values = np.arange(LANES, dtype=float)
    numba.njit(lambda values: store(values, 0, load(values, 0) * 2))(values)
    if values.tolist() != list(range(0, 2 * LANES, 2)):
        raise ArithmeticError("it gave wrong numbers")
    return numba.__version__
