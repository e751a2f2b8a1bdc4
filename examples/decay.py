"""Measure the anomalous decay, and compare it with theory. Runs as it is, in a notebook, or under mpirun."""

from mpi4py import MPI

import aampi

result = aampi.run(size=512, disorder=10, t_end=4096, realizations=4)
if MPI.COMM_WORLD.rank == 0:
    print(aampi.fit(result))
    aampi.plot(result, "decay.png")
