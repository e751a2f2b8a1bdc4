"""What the environment says about the launcher, before MPI has started or without it."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

# A launcher's own variables come first: mpirun inside a SLURM job also inherits SLURM's.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_FROM_SRUN = "SLURM_", "PMI_", "PMIX_"


def _is_under_mpirun() -> bool:
    by_other_than_srun = "PMI_SIZE" in os.environ and "PMI_JOBID" not in os.environ
    return by_other_than_srun or "OMPI_COMM_WORLD_SIZE" in os.environ or "MPI_LOCALNRANKS" in os.environ


def _is_typed_in_srun_shell() -> bool:
    """The shell of `srun -n 4 --pty bash` is task 0 of 4, but a command typed in it runs alone.

    So does one in a batch script that was submitted from there, and has its variables.
    """
    task = os.environ.get("SLURM_TASK_PID")
    if "SLURM_PTY_PORT" not in os.environ or os.environ.get("SLURM_PROCID", "0") != "0":
        return False
    if _is_under_mpirun() or task == str(os.getpid()):
        return False
    try:  # the tasks of a further srun inherit the port, but get no terminal
        has_terminal = os.readlink(f"/proc/{task}/fd/0").startswith("/dev/pts/")
        return has_terminal or b"/slurm_script\0" in Path(f"/proc/{task}/cmdline").read_bytes()
    except OSError:
        return True


def launched() -> tuple[str, int, int] | None:
    """The variable that gives the number of processes started, that number, and this one's rank."""
    for size, rank in _VARIABLES:
        if os.environ.get(size, "").isdigit() and not _is_typed_in_srun_shell():
            return size, int(os.environ[size]), int(os.environ.get(rank) or 0)
    return None


def is_first_process() -> bool:
    launch = launched()
    return launch is None or launch[2] == 0


@contextlib.contextmanager
def hiding_srun_shell() -> Iterator[None]:
    """Start MPI inside this, or it would look for the shell's fellow tasks, and abort or wait forever."""
    names = [name for name in os.environ if name.startswith(_FROM_SRUN)] if _is_typed_in_srun_shell() else []
    hidden = {name: os.environ.pop(name) for name in names}
    try:
        yield
    finally:
        os.environ.update(hidden)
