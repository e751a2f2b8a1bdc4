"""The workloads of `make benchmark` in turns with another checkout: python -m benchmarks.release CHECKOUT [TURNS]

Start-up is measured by the same options on a tiny lattice, and taken off.
"""

import functools
import sys
import tempfile
from pathlib import Path

from benchmarks.processes import in_turns, run_aampi
from benchmarks.tables import header, row
from benchmarks.targets import AGAINST_C

FLAGS = "--method {} --size {} --disorder {} --rate {} --density {} --t-end {}"
WORKLOADS = [
    *((FLAGS.format(*case), 1) for case in AGAINST_C),
    ("--size 1024 --reaction coalescence --t-end 4096", 1),
    ("--size 1024 --reaction two-species --t-end 256", 1),
    ("--size 1024 --density 0 --generation 0.01 --t-end 128", 1),
    *(("--method spde --size 2048 --disorder 1 --dt 0.0625 --t-end 32 --drop-state", ranks) for ranks in (1, 2)),
    *(("--size 8192 --t-end 16384", ranks) for ranks in (1, 2)),
]


def seconds(checkout, folder, options, ranks):
    """Of the work, and of the start-up."""
    start_up, whole = (
        run_aampi(flags, folder, ranks, repeats=1, PYTHONPATH=str(checkout)).seconds
        for flags in (f"{options} --size 32 --t-end 1", options)
    )
    return whole - start_up, start_up


def main(other, turns="3"):
    checkouts = Path(__file__).parents[1], Path(other).absolute()
    header("workload", "ranks", "this checkout", "the other", "speed ratio", "start-up here", "there")
    with tempfile.TemporaryDirectory() as folder:
        for options, ranks in WORKLOADS:
            for checkout in checkouts:  # This compiles.
                run_aampi(f"{options} --size 32 --t-end 1", folder, repeats=1, PYTHONPATH=str(checkout))
            timings = [functools.partial(seconds, checkout, folder, options, ranks) for checkout in checkouts]
            (ours, our_start), (theirs, their_start) = in_turns(timings, int(turns))
            times = (f"{each:.2f} s" for each in (ours, theirs))
            row(f"`{options}`", ranks, *times, f"{theirs / ours:.2f}", f"{our_start:.2f} s", f"{their_start:.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
