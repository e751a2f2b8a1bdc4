"""Runs that take far longer than their work: python -m benchmarks.stalls [--runs 300] [--seed 0]

Each run draws its options from the ends of their ranges, and is cut short after a few seconds. Its work is counted
from its samples alone, so it does not depend on how a solver spends its time.
"""

import argparse
import math
import multiprocessing
import time
import warnings

import numpy as np

import aampi
from benchmarks.tables import header, row

SECONDS = 1.5  # of one run, which is then stopped
HUNG = 60  # seconds, after which a run that has not stopped is killed; it may have to compile first
# What a run may take, in seconds: for itself, for each sample, and for each site, particle or hop.
FOR_A_RUN, FOR_A_SAMPLE, FOR_AN_EVENT = 0.1, 5e-4, 2e-6

ENDS = {
    "reaction": ["annihilation", "coalescence", "two-species", "ionic"],
    "size": [4, 8, 32, 256],
    "landscape": ["log", "white", "traps"],
    "disorder": [0, 0, 1, 20, 200],
    "hop": ["symmetric", "metropolis", "trap"],
    "blocked": [0, 0, 0, 0.4, 0.99],
    "rate": [0, 1e-100, 1e-3, 1, 1e3, 1e9, 1e100, math.inf],
    "density": [0, 1e-3, 1, 1, 10],
    "generation": [0, 0, 0, 1e-12, 1e-8, 1e-4, 1e-2, 1, 1e6],
    "lifetime": [math.inf, math.inf, math.inf, 1e-9, 1e-3, 10, 1e4, 1e12],
    "t_end": [1e-9, 8, 1e4, 1e9, 1e12],
    "samples_per_doubling": [1, 1, 1, 1, 1024],
}
_METHODS = {"uniform": ("size", "disorder", "density", "t_end"), "walkers": (*list(ENDS)[1:6], "density", "t_end")}


def drawn_options(generator):
    options = {name: ends[generator.integers(len(ends))] for name, ends in ENDS.items()}
    if options["reaction"] == "ionic":
        options |= {"generation": 0, "lifetime": math.inf, "coupling": [0, 6, 1000][generator.integers(3)]}
    if generator.random() < 0.1:
        method = list(_METHODS)[generator.integers(len(_METHODS))]
        return {"method": method} | {name: options[name] for name in _METHODS[method]}
    return options


def work_of(result):
    """Sites, particles and hops, up to the first sample that the run did not reach.

    In equilibrium a particle hops at most four times in h^2 / D, except by the clock of `uniform`.
    """
    p, time = result.parameters, np.append(0, result.time)
    counts = result.count[0] + (0 if result.count_b is None else result.count_b[0])
    each = (1 + (result.count_b is not None)) * p.size**2 * (1 - p.blocked)
    counts = np.append(each * p.density, counts)
    if not result.complete:
        time, counts = np.append(time, max(time[-1] * 2 ** (1 / p.samples_per_doubling), p.t0)), np.append(counts, 0)
    births = each * p.generation * time[-1]
    lives = np.maximum(counts[:-1], counts[1:]) @ np.minimum(np.diff(time), p.lifetime)
    if p.generation:  # the samples miss a particle that is seldom there
        lives = max(counts[1:] @ np.diff(time), lives, min(births * p.lifetime, time[-1]))
    hop_rate = 4 * math.exp(p.disorder / 16 * (p.method == "uniform"))
    return p.size**2 + counts[0] + births + hop_rate * min(lives, (counts[0] + births) * min(time[-1], p.lifetime))


def _timed(options, max_wall):
    started = time.process_time()
    try:
        result = aampi.run(**options, max_wall=max_wall, quiet=True)
    except aampi.Stopped as stopped:
        result = stopped.result
    return time.process_time() - started, result


def measure(options):
    """The seconds that it took, those that its work allows, and the time that it reached. None if it is refused."""
    warnings.simplefilter("ignore")
    try:
        _timed(options, max_wall=1e-9)  # loads its kernels
        seconds, result = _timed(options, SECONDS + 0.5)
    except aampi.AampiError:
        return None
    allowed = FOR_A_RUN + FOR_A_SAMPLE * len(result.time) + FOR_AN_EVENT * work_of(result)
    return seconds, allowed, result.time.max(initial=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=300, help="to draw; some are refused")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    generator, processes = np.random.default_rng(arguments.seed), multiprocessing.get_context("spawn")
    header("seconds", "over those allowed", "t reached", "options")
    worker, ran, listed = processes.Pool(1), 0, 0
    for options in (drawn_options(generator) for _ in range(arguments.runs)):
        try:
            outcome = worker.apply_async(measure, [options]).get(HUNG)
        except multiprocessing.TimeoutError:
            for child in multiprocessing.active_children():
                child.kill()
            worker.terminate()
            worker, outcome = processes.Pool(1), (math.inf, 1, math.nan)
        if outcome:
            seconds, allowed, reached = outcome
            ran, listed = ran + 1, listed + (seconds > allowed)
            if seconds > allowed:
                flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())
                row(f"{seconds:.2f}", f"{seconds / allowed:.1f}", f"{reached:.3g}", f"`{flags}`")
    worker.terminate()
    print(f"\n{listed} of {ran} runs took longer than their work allows")


if __name__ == "__main__":
    main()
