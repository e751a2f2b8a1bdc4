"""A few ranks compile for all, so their tiny runs must call every kernel that a real one does, and few others."""

import pytest

from aampi._parallel.mpi import MPI
from aampi._run import warming
from tests.commands import cli, main_after
from tests.solving import parameters_for

WITHOUT_NUMBA = main_after("import sys; sys.modules['numba'] = None")
NO_EXECUTABLE_MEMORY = main_after("""
import llvmlite.binding
def deny():
    raise PermissionError(1, "cannot allocate executable memory")
llvmlite.binding.check_jit_execution = deny
""")
WARMED = """
import gc, numpy as np, aampi
from aampi._kernels.jit import Kernel
from aampi._run import run

def compiled():
    kernels = (each for each in gc.get_objects() if type(each) is Kernel and "dispatcher" in vars(each))
    return {(kernel.function.__name__, kinds) for kernel in kernels for kinds in kernel.dispatcher.signatures}

def warm(comm, model, quiet):
    global warmed
    aampi._run.warming.compile_kernels(model, comm.size)
    warmed = compiled()

run.warm_cache = warm
grid = np.random.default_rng(0).random((64, 64))
"""


def printed(ranks, code):
    return "".join(cli("", ranks, script=WARMED + code).stdout.split())


@pytest.mark.parametrize("ranks", [1, 2])
def test_no_kernel_is_left_to_compile(here, ranks):
    code = """
for model in (
    {"disorder": 0},
    {},
    {"reaction": "coalescence", "lifetime": 99},
    {"reaction": "two-species", "rate": 1, "blocked": 0.2, "density": grid, "generation": grid / 1000},
    {"reaction": "ionic"},
    {"reaction": "A + A -> 0", "rate": 0, "record": "msd", "stages": [{"at": 1, "rate": grid, "add": 0.1}]},
):
    aampi.run(size=64, t_end=256, snapshots=4, quiet=True, **model)
    print([name for name, _ in compiled() - warmed])
aampi.run(size=8, t_end=4, realizations=8, quiet=True)
print([name for name, _ in compiled() - warmed])
"""
    assert printed(ranks, code) == "[]" * 7 * ranks


def test_one_rank_in_a_given_potential_compiles_only_what_it_calls(here):
    code = """
call, called = Kernel.__call__, set()
Kernel.__call__ = lambda kernel, *given: called.add(kernel.function.__name__) or call(kernel, *given)
run.warm_cache = lambda *given: warm(*given) or called.clear()
aampi.run(potential=grid, t_end=256, quiet=True)
print({name for name, _ in warmed} - called, len(called) > 9)
"""
    assert printed(1, code) == "set()True"


def test_the_kernels_of_one_rank_are_not_taken_for_those_of_several(tmp_path, monkeypatch):
    model = parameters_for(size=64).model
    monkeypatch.setattr(warming, "cache_directory", lambda: tmp_path)
    assert not warming.is_warm(model, 1)
    warming.warm_cache(MPI.COMM_SELF, model, quiet=True)
    assert warming.is_warm(model, 1)
    assert not warming.is_warm(model, 2)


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
