"""The workloads of `make benchmark` in turns with another checkout: python -m benchmarks.release CHECKOUT [TURNS]"""

import functools
import sys
import tempfile
from pathlib import Path

from benchmarks.processes import in_turns, run_aampi, timed_run
from benchmarks.tables import header, row
from benchmarks.targets import AGAINST_C, FIELD, OTHER_MODELS, options_of

MAIN_JOBS = {
    "the default job": {"size": 2048, "t_end": 2**19},
    "1024, disorder 2, k = 0.8": {"size": 1024, "disorder": 2, "rate": 0.8, "t_end": 1024},
    "1024 realizations at 16": {"size": 16, "realizations": 1024, "t_end": 2**19},
    "one at 512": {"size": 512, "t_end": 2**19},
}
WORKLOADS = [
    *((options, 1) for options in MAIN_JOBS.values()),
    ({"reaction": "ionic", "size": 256, "t_end": 256}, 1),
    *((options_of(*case[:-1]), 1) for case in AGAINST_C),
    *(
        ({"size": 1024, "reaction": reaction, "density": density, "t_end": end, **source}, 1)
        for reaction, density, end, source in OTHER_MODELS.values()
    ),
    (FIELD | {"size": 2048, "t_end": 8}, 1),
    *(({"size": 4096, "t_end": 16384}, ranks) for ranks in (1, 2)),
]


def first_run(checkout, folder):
    """The seconds of `make run` on two cores after the install, when no kernel is compiled yet."""
    with tempfile.TemporaryDirectory() as cache:
        return run_aampi("--plot", folder, 2, repeats=1, PYTHONPATH=str(checkout), AAMPI_CACHE_DIR=cache).seconds


def best_of_each(runs, turns):
    # A virtual machine gives idle memory back to its host, so whoever runs after a pause pays to fetch it.
    timings = in_turns([*runs, *runs[::-1]], turns, min)
    return min(timings[::3]), min(timings[1:3])


def main(other, turns="2"):
    checkouts = Path(__file__).parents[1], Path(other).absolute()
    header("workload", "ranks", "this checkout", "the other", "speed ratio", "start-up here", "there")
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = best_of_each([functools.partial(first_run, each, folder) for each in checkouts], int(turns))
        row("the first `make run`, whole", 2, f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.2f}", "", "")
        for options, ranks in WORKLOADS:
            runs = [functools.partial(timed_run, options, folder, ranks, PYTHONPATH=str(each)) for each in checkouts]
            ours, theirs = best_of_each(runs, int(turns))
            cells = *(f"{each.work:.2f} s" for each in (ours, theirs)), f"{theirs.work / ours.work:.2f}"
            name = ", ".join(f"{option} {value}" for option, value in options.items())
            row(name, ranks, *cells, *(f"{each.start_up:.2f} s" for each in (ours, theirs)))


if __name__ == "__main__":
    main(*sys.argv[1:])
