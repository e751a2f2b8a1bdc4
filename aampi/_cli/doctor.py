"""`aampi doctor`: what this install has, and how to mend what it lacks."""

import shutil
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from aampi._errors import AampiError, InputError
from aampi._parallel.launcher import is_first_process, launched
from aampi._parallel.log import say


class Finding(NamedTuple):
    grade: str  # ok, note or FAIL
    text: str


def _launcher(comm: Any) -> Finding:
    from aampi._parallel.mpi import MPI

    if launch := launched():
        return Finding("ok", f"started {launch[1]} processes ({launch[0]}), and MPI joined them all")
    beside_python = Path(sys.executable).with_name("mpiexec")
    launcher = str(beside_python) if beside_python.exists() else shutil.which("mpirun") or shutil.which("mpiexec")
    if launcher is None:
        return Finding("note", "none on PATH, so one rank only. Load the MPI module, or use srun.")
    version = subprocess.run([launcher, "--version"], capture_output=True, text=True, timeout=30).stdout
    if ("Open" in version) != (MPI.get_vendor()[0] == "Open MPI"):
        return Finding("FAIL", f"{launcher} belongs to another MPI. Put the matching one first on PATH.")
    return Finding("ok", f"{launcher}; run the doctor under it to check several ranks")


def _hdf5(comm: Any) -> Finding:
    import h5py

    from aampi._storage.hdf5 import is_parallel_hdf5

    if is_parallel_hdf5():
        return Finding("ok", f"{h5py.version.hdf5_version}, parallel")
    return Finding(
        "note", f"{h5py.version.hdf5_version}, serial: rank 0 writes for all. `make cluster` builds the parallel one."
    )


def _fft(comm: Any) -> Finding:
    from aampi._potential.fft import fft_route

    if fft_route() != "mpi4py-fft":
        return Finding("note", "numpy.fft around our own transpose. `make cluster` adds mpi4py-fft.")
    try:
        import mpi4py_fft
    except ImportError as error:
        return Finding("FAIL", f"mpi4py-fft does not load ({error}). Load the FFTW module, or uninstall mpi4py-fft.")
    return Finding("ok", f"mpi4py-fft {mpi4py_fft.__version__}")


def _compiler(comm: Any) -> Finding:
    """The cache could hide a compiler that is broken, so this kernel is compiled afresh."""
    try:
        from aampi._kernels.trial import compile_and_run

        return Finding("ok", f"numba {compile_and_run()} compiles and runs a kernel")
    except InputError as error:
        return Finding("FAIL", str(error))
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        return Finding("FAIL", f"numba cannot compile and run a kernel here ({type(error).__name__}: {cause})")


def _cache(comm: Any) -> Finding:
    from aampi._kernels.cache import cache_directory

    if directory := cache_directory():
        return Finding("ok", str(directory))
    return Finding("note", "no writable folder, so every run compiles afresh. Set AAMPI_CACHE_DIR to one.")


def _write(comm: Any) -> Finding:
    """A tiny run on all ranks, into the current folder, since that is the file system that matters."""
    import numpy as np

    from aampi._options.execution import Execution
    from aampi._options.request import make_request
    from aampi._parallel.mpi import on_root
    from aampi._run import run
    from aampi._storage.hdf5 import open_hdf5
    from aampi._storage.write import Writer

    def reads_back() -> bool:
        with open_hdf5(output) as file:
            return bool(np.sum(file["occupancy"]) == file["count"][0, -1] > 0)

    folder = obstacle = None
    try:
        folder = on_root(comm, lambda: tempfile.mkdtemp(prefix="aampi-doctor-", dir="."))
        output = Path(folder, "check.h5")
        writer = Writer(comm, output)
        writer.rehearse()
        obstacle = writer.obstacle
        model = {
            "method": "walkers",
            "size": max(16, 2 * comm.size),
            "disorder": 1.0,
            "t_end": 0.5,
            "snapshots": (0.5,),
        }
        run.start(comm, make_request(model), Execution(output=output, quiet=True))
        problem = None if on_root(comm, reads_back) else "what was read back differs"
    except (AampiError, OSError) as error:
        problem = str(error)
    if folder and comm.rank == 0:
        shutil.rmtree(folder, ignore_errors=True)
    if problem:
        return Finding("FAIL", f"{problem}. Run from a writable folder that all nodes share.")
    text = f"a small result from {comm.size} rank{'s' * (comm.size > 1)} reads back right"
    return Finding("note", f"{text}, but rank 0 writes for all here: {obstacle}") if obstacle else Finding("ok", text)


_CHECKS: dict[str, Callable[[Any], Finding]] = {
    "launcher": _launcher,
    "HDF5": _hdf5,
    "FFT": _fft,
    "compiler": _compiler,
    "kernel cache": _cache,
    "collective write": _write,
}
_NEEDS = {"kernel cache": ["compiler"], "collective write": ["FFT", "compiler"]}


def _show(topic: str, finding: Finding) -> None:
    say(f"{finding.grade:4}  {topic}: {finding.text}")


def doctor(options: Namespace) -> int:
    try:
        from aampi._parallel.mpi import library_name, world

        world()
    except InputError as error:
        if is_first_process():
            _show("HDF5", _hdf5(None))
        raise AampiError(f"MPI: {error}") from None
    from aampi._run.together import together

    with together() as comm:
        if comm.rank == 0:
            _show("MPI library", Finding("ok", library_name()))
        failed = []
        for topic, check in _CHECKS.items():
            lacking = [needed for needed in _NEEDS.get(topic, ()) if needed in failed]
            finding = Finding("note", f"not tried without the {lacking[0]}") if lacking else check(comm)
            findings = comm.gather(finding) or [finding]
            worst = comm.bcast(max(findings, key=lambda finding: ("ok", "note", "FAIL").index(finding.grade)))
            if comm.rank == 0:
                _show(topic, worst)
            if worst.grade == "FAIL":
                failed.append(topic)
    return 1 if failed else 0
