"""Timing whole processes."""

import json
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


class Timing(NamedTuple):
    work: float
    start_up: float
    peak_bytes: int


# A tiny run of the same model comes first, so that all imports and kernels are loaded before the clock starts.
_TIMED_RUN = """
import json, sys, time, aampi
from mpi4py import MPI
options = json.loads(sys.argv[1]) | {"output": "a.h5", "overwrite": True, "quiet": True}
tiny = {"shape": [32] * len(options["shape"])} if "shape" in options else {"size": 32}
aampi.run(**options | tiny | {"t_end": min(options["t_end"], 16), "realizations": 1})
started = time.perf_counter()
aampi.run(**options)
if MPI.COMM_WORLD.rank == 0:
    print(time.perf_counter() - started)
"""


def timed_run(options, folder, ranks=1, python=sys.executable, **environment):
    """The seconds of one run, its result file included, apart from those of the rest of its process."""
    launcher = [LAUNCHER, "-n", ranks] if ranks > 1 else []
    usage = measure([*launcher, python, "-c", _TIMED_RUN, json.dumps(options)], folder, **environment)
    work = float(usage.printed.split()[-1])
    return Timing(work, usage.seconds - work, usage.peak_bytes)


def _part_by_part(summary, results):
    """Each part is summed up alone, since the run that worked fastest may have had to compile first."""
    if isinstance(results[0], Timing):
        return Timing(*map(summary, zip(*results, strict=True)))
    if isinstance(results[0], dict):
        return {key: summary([result[key] for result in results]) for key in results[0]}
    return summary(results)


def in_turns(measurements, turns, summary=statistics.median_low):
    """The median of each, or another summary. Taking turns lets a slow spell of the machine strike all alike."""
    rounds = [[measurement() for measurement in measurements] for _ in range(turns)]
    return [_part_by_part(summary, results) for results in zip(*rounds, strict=True)]
