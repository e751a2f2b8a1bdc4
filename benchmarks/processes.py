"""Timing whole processes."""

import os
import shlex
import statistics
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

# From before MPI starts in this process: a child launcher would trip over what it adds.
ENVIRONMENT = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_BESIDE_PYTHON = Path(sys.executable).with_name("mpiexec")
LAUNCHER = str(_BESIDE_PYTHON) if _BESIDE_PYTHON.exists() else "mpiexec"


class Usage(NamedTuple):
    seconds: float
    peak_bytes: int
    printed: str


# A child's peak memory starts from its parent's, so a small process stands in between.
_GO_BETWEEN = """
import os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stderr=subprocess.STDOUT).pid, 0)
print(status, time.perf_counter() - started, usage.ru_maxrss * 1024, file=sys.stderr)
"""


def measure(command, folder=None, **environment):
    launch = [sys.executable, "-S", "-c", _GO_BETWEEN, *map(str, command)]
    done = subprocess.run(launch, cwd=folder, env=ENVIRONMENT | environment, capture_output=True, text=True)
    if not done.stderr.startswith("0 "):
        raise RuntimeError(f"{command} failed:\n{done.stdout}{done.stderr}")
    _, seconds, peak_bytes = done.stderr.split()
    return Usage(float(seconds), int(peak_bytes), done.stdout)


def run_aampi(options, folder, ranks=1, repeats=3, python=sys.executable, **environment):
    """The median run. It writes its result and prints its fit, as a user's does."""
    launcher = [LAUNCHER, "-n", ranks] if ranks > 1 else []
    command = [*launcher, python, "-m", "aampi", *shlex.split(options), "--output", "a.h5", "--overwrite"]
    return statistics.median_low(measure(command, folder, **environment) for _ in range(repeats))


def in_turns(measurements, turns, median=statistics.median_low):
    """The median of each. Taking turns lets a slow spell of the machine strike all alike."""
    rounds = [[measurement() for measurement in measurements] for _ in range(turns)]
    return list(map(median, zip(*rounds, strict=True)))
