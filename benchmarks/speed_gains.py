"""Runs less their start-up, in turns with another checkout: python -m benchmarks.speed_gains CHECKOUT [TURNS]

Each turn has its own seed and the times are means, since one history can have 10% more hops than another.
"""

import functools
import itertools
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.networks import binding
from benchmarks.processes import in_turns, timed_run
from benchmarks.tables import header, report

GAINS = {  # the options, and the target
    "the default job": ({"size": 2048, "t_end": 2**19}, 1.3),
    "1024, disorder 2, k = 0.8": ({"size": 1024, "disorder": 2, "rate": 0.8, "t_end": 1024}, 1.3),
    "`uniform` at 1024, disorder 20": ({"method": "uniform", "size": 1024, "disorder": 20, "t_end": 2**18}, 1.3),
    "binding at 1024": (binding(size=1024, t_end=8) | {"feels": 1}, 1.2),
}
MANY, ONE = {"size": 16, "realizations": 1024, "t_end": 2**19}, {"size": 512, "t_end": 2**19}


def main(other, turns="6"):
    ours, theirs = str(Path(__file__).parents[1]), str(Path(other).absolute())
    header("workload", "seconds", "ratio", "target", "")
    with tempfile.TemporaryDirectory() as folder:

        def seconds(options, checkout, seeds):
            return timed_run(options | {"seed": next(seeds)}, folder, PYTHONPATH=checkout).work

        def means(*runs):
            timers = [functools.partial(seconds, *run, itertools.count()) for run in runs]
            return in_turns(timers, int(turns), statistics.fmean)

        for name, (options, target) in GAINS.items():
            here, there = means((options, ours), (options, theirs))
            report(name, f"{here:.2f} here, {there:.2f} there", there / here, "×", at_least=target)
        many, one = means((MANY, ours), (ONE, ours))
        report("1024 realizations at 16, against one at 512", f"{many:.2f} and {one:.2f}", many / one, "×", at_most=3)


if __name__ == "__main__":
    main(*sys.argv[1:])
