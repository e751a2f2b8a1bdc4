"""Timing whole processes."""

import json
import shlex
import statistics
import sys
from typing import NamedTuple

from tests.commands import LAUNCHER
from tests.oracles.usage import measure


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
tiny |= {"t_end": min(options["t_end"], 16), "realizations": min(options.get("realizations", 1), 4)}
aampi.run(**options | tiny)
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
