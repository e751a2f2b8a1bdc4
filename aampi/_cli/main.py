"""The entry point. It sets up the process before anything heavy is imported."""

import contextlib
import gc
import importlib
import os
import sys
import time
import warnings
from collections.abc import Sequence
from types import ModuleType

from aampi._errors import AampiError, describe, exit_status
from aampi._model.spelling import for_command_line
from aampi._parallel.launcher import is_first_process
from aampi._parallel.log import complain, drop_unwritten, guard_descriptors, show_warning
from aampi._run.signals import catching_stop_signals

_THREAD_VARIABLES = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"


def _report(error: BaseException) -> None:
    """Print an error once. A launcher kills all ranks when one exits, so the silent ones wait for the message."""
    mpi = sys.modules.get("mpi4py.MPI")
    world = mpi.COMM_WORLD if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1 else None
    if world.rank == 0 if world else is_first_process():
        complain(describe(error))
    elif not world:
        time.sleep(3)
        if not isinstance(error, AampiError):  # before MPI starts, it may be this node's alone
            complain(describe(error))
    if world:  # an error that gets this far has reached every rank
        world.Barrier()


def _import_command(name: str) -> ModuleType:
    """Imports make many objects that live to the end; the garbage collector need never look at them."""
    gc.disable()
    try:
        return importlib.import_module(f"aampi._cli.{name}")
    finally:
        gc.freeze()
        gc.enable()


@for_command_line()
def main(arguments: Sequence[str] | None = None) -> int:
    started = time.monotonic()
    guard_descriptors()
    for variable in _THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    os.environ.pop("MPLBACKEND", None)  # plots go to files, and a notebook's backend may not be installed here
    warnings.showwarning = show_warning
    try:
        from aampi._cli.parser import parse

        options = parse(sys.argv[1:] if arguments is None else arguments)
        options.started = started
        with catching_stop_signals(whole_command=True) if options.module == "simulate" else contextlib.nullcontext():
            return getattr(_import_command(options.module), options.command)(options) or 0
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (Exception, KeyboardInterrupt) as error:
        _report(error)
        return exit_status(error)
    finally:
        drop_unwritten(sys.stderr)
        gc.freeze()  # Python would otherwise go through all of numba's objects on its way out.
