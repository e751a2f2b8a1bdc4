"""What bounds the main job and many small runs: python -m benchmarks.limits"""

import collections
import functools
import time
import timeit
from unittest import mock

import numpy as np

import aampi
from aampi._kernels.access import aligned_zeros, load, store
from aampi._kernels.jit import Kernel, kernel
from aampi._kernels.philox import consecutive_blocks, halves
from aampi._kernels.simd import LANES
from aampi._kernels.variates import exponential
from aampi._particles.lanes import WIDTH
from aampi._run import sampler
from benchmarks.networks import binding
from benchmarks.release import MAIN_JOBS
from benchmarks.tables import header, row

JOBS = MAIN_JOBS | {
    "`uniform`, disorder 20": {"size": 2048, "method": "uniform", "disorder": 20, "t_end": 2**20},
    "binding, 1024 realizations at 16": binding(size=16, realizations=1024, t_end=32),
    "binding, one at 512": binding(size=512, t_end=32),
}
LARGEST = 3  # kernels to name


@kernel
def _draw_only(key, turns, choices, wait_bits, waits):
    """The directions and waits of two hops in every lane, in the walk's own stages, with no lattice."""
    for turn in range(turns):
        for lane in range(0, WIDTH, LANES):
            words = consecutive_blocks(key, turn, lane)
            for parity in range(2):
                choice, bits = halves(words[parity])
                store(choices, parity * WIDTH + lane, choice)
                store(wait_bits, parity * WIDTH + lane, bits)
        for lane in range(0, 2 * WIDTH, LANES):
            store(waits, lane, exponential(load(wait_bits, lane)))


def seconds_to_draw_a_hop(turns=2**17):
    arrays = [aligned_zeros(2 * WIDTH, kind) for kind in (np.uint32, np.uint32, np.float32)]
    draw = functools.partial(_draw_only, np.uint64(1), turns, *arrays)
    return min(timeit.repeat(draw, number=1, repeat=10)) / (2 * WIDTH * turns)


def profile(options):
    """The seconds of a run, of its set-up and of each kernel, and the hops of the sparse walk."""
    kernels, totals = collections.Counter(), collections.Counter()
    call_kernel, start_solver = Kernel.__call__, sampler.start_solver

    def timed(book, name, function, *arguments):
        start = time.perf_counter()
        result = function(*arguments)
        book[name] += time.perf_counter() - start
        totals["hops"] += result if name == "_walk" else 0
        return result

    def timed_kernel(self, *arguments):
        return timed(kernels, self.function.__name__, call_kernel, self, *arguments)

    with (
        mock.patch.object(Kernel, "__call__", timed_kernel),
        mock.patch.object(sampler, "start_solver", functools.partial(timed, totals, "set-up", start_solver)),
    ):
        timed(totals, "whole", functools.partial(aampi.run, quiet=True, **options))
    return totals, kernels


def main():
    print(f"The draws of one hop take {1e9 * seconds_to_draw_a_hop():.2f} ns.\n")
    header("job", "whole", "set-up", "all kernels", "the largest", "a hop of `_walk`")
    for name, options in JOBS.items():
        totals, kernels = min((profile(options) for _ in range(4)), key=lambda each: each[0]["whole"])
        whole = totals["whole"]
        largest = ", ".join(f"`{each}` {seconds / whole:.0%}" for each, seconds in kernels.most_common(LARGEST))
        shares = (f"{seconds / whole:.0%}" for seconds in (totals["set-up"], kernels.total()))
        hop = f"{1e9 * kernels['_walk'] / totals['hops']:.1f} ns" if totals["hops"] else ""
        row(name, f"{whole:.2f} s", *shares, largest, hop)


if __name__ == "__main__":
    main()
