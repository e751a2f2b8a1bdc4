"""Only one rank compiles, so its tiny runs must call every kernel that a real one does."""

import importlib.metadata

import h5py

from tests.commands import cli, main_after

UNWARMED = """
import gc, numpy as np, aampi
from aampi._kernels.jit import Kernel
from aampi._run import run

def compiled():
    kernels = (each for each in gc.get_objects() if type(each) is Kernel)
    return {(kernel.function.__name__, kinds) for kernel in kernels for kinds in kernel.entries}

def warm(comm, parameters, quiet):
    global warmed
    aampi._run.warming.compile_kernels(parameters)
    warmed = compiled()

run.warm_cache = warm
grid = np.random.default_rng(0).random((64, 64))
for model in (
    {},
    {"reaction": "coalescence", "lifetime": 99},
    {"reaction": "two-species", "rate": 1, "blocked": 0.2, "density": grid, "generation": grid / 1000},
    {"reaction": "ionic"},
):
    aampi.run(size=64, t_end=256, snapshots=4, quiet=True, **model)
    print([name for name, _ in compiled() - warmed])
"""


def test_no_kernel_is_left_to_compile(here):
    assert cli("", script=UNWARMED).stdout.split() == ["[]"] * 4


def test_a_warm_run_does_not_import_numba(here):
    run = "--size 64 --t-end 4 --output run.h5 --overwrite"
    cli(run)
    cli(run, script=main_after("import sys; sys.modules['numba'] = None"))
    with h5py.File("run.h5") as file:
        assert file.attrs["numba_version"] == importlib.metadata.version("numba")
