"""What the environment says about the launcher, before MPI has started or without it."""

import os

# A launcher's own variables come first: mpirun inside a SLURM job also inherits SLURM's.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


def launched() -> tuple[str, int, int] | None:
    """The variable that gives the number of processes started, that number, and this one's rank."""
    for size, rank in _VARIABLES:
        if os.environ.get(size, "").isdigit():
            return size, int(os.environ[size]), int(os.environ.get(rank) or 0)
    return None


def is_first_process() -> bool:
    launch = launched()
    return launch is None or launch[2] == 0
