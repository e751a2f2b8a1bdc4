"""Run under scripts/test-hosts. Prints, as JSON, the link's figures and the seconds of two runs, less start-up.

With --apart, each host does the whole of each run at the same time, which shows how the cores slow each other.
"""

import functools
import json
import sys
import time

import numpy as np

import aampi
from aampi._parallel.messages import transfer
from aampi._parallel.mpi import MPI, world
from benchmarks.scaling import HOST_RUNS


def timed(comm, task, repeats=1):
    comm.Barrier()
    started = time.perf_counter()
    for _ in range(repeats):
        task()
    comm.Barrier()
    return (time.perf_counter() - started) / repeats


def swap_seconds(comm, length, repeats):
    sent, received, other = *np.ones((2, length), np.uint8), (comm.rank + 1) % comm.size
    return timed(comm, lambda: transfer(comm, [(other, sent)], [(other, received)]), repeats)


def main():
    comm, found = world(), {}
    run = functools.partial(aampi.run, quiet=True, comm=MPI.COMM_SELF if "--apart" in sys.argv else comm)
    for name, options in HOST_RUNS.items():
        run(**options | {"size": 256, "t_end": 8})  # loads the kernels
        found[name] = timed(comm, functools.partial(run, **options))
    found |= {"latency": swap_seconds(comm, 8, 200), "bandwidth": 2**24 / swap_seconds(comm, 2**24, 2)}
    if comm.rank == 0:
        print(json.dumps(found))


if __name__ == "__main__":
    main()
