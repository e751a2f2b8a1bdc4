"""Only one rank compiles, so its tiny runs must call every kernel that a real one does."""

import pytest

from tests.commands import cli, main_after

WITHOUT_NUMBA = main_after("import sys; sys.modules['numba'] = None")
NO_EXECUTABLE_MEMORY = main_after("""
import llvmlite.binding
def deny():
    raise PermissionError(1, "cannot allocate executable memory")
llvmlite.binding.check_jit_execution = deny
""")
UNWARMED = """
import gc, numpy as np, aampi
from aampi._kernels.jit import Kernel
from aampi._run import run

def compiled():
    kernels = (each for each in gc.get_objects() if type(each) is Kernel and "dispatcher" in vars(each))
    return {(kernel.function.__name__, kinds) for kernel in kernels for kinds in kernel.dispatcher.signatures}

def warm(comm, parameters, quiet):
    global warmed
    aampi._run.warming.compile_kernels(parameters, comm.size)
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


@pytest.mark.parametrize("ranks", [1, 2])
def test_no_kernel_is_left_to_compile(here, ranks):
    assert "".join(cli("", ranks, script=UNWARMED).stdout.split()) == "[]" * 4 * ranks


@pytest.mark.parametrize(
    ("obstacle", "cause"),
    [
        ({"script": WITHOUT_NUMBA}, "numba does not load"),
        ({"NUMBA_DISABLE_JIT": "1"}, "Unset NUMBA_DISABLE_JIT"),
        ({"script": NO_EXECUTABLE_MEMORY}, "cannot allocate executable memory"),
    ],
)
def test_a_compiler_that_cannot_work_is_named_once(here, tmp_path_factory, obstacle, cause):
    cold = {"AAMPI_CACHE_DIR": str(tmp_path_factory.mktemp("cache"))}
    (message,) = cli("--size 64 --quiet --output run.h5", 2, status=2, **cold, **obstacle).stderr.splitlines()
    assert cause in message
    assert cli("doctor", 2, status=1, **cold, **obstacle).stdout.count(cause) == 1
    assert not list(here.iterdir())
