"""Fills the kernel cache for the tests, so that no two of them compile the same kernel. Its ranks share the work."""

from mpi4py import MPI

import aampi

NETWORK, TINY = {"reaction": "A + B -> C @ 1", "generation": 0.1}, {"t_end": 1, "quiet": True, "comm": MPI.COMM_SELF}
# The models of one share have kernels in common.
SHARES = [
    [
        {"size": 8, "realizations": 4},
        {"size": 8, "reaction": "two-species", "rate": 1, "lifetime": 1, "generation": 0.1, "blocked": 0.1},
        {"size": 8, "method": "spde"},
        {"shape": [32], **NETWORK},
        {"shape": [32], "reaction": "A -> B @ 1"},
        {"shape": [4, 4, 4], "reaction": "A -> B @ 1"},
        {"size": 8, "reaction": "A + A -> 0 @ inf", "exclusion": True},
        *({"shape": [4] * axes, **NETWORK, "density": 9} for axes in (1, 2, 3)),
    ],
    [
        {"size": 8, **NETWORK},
        {"size": 8, "reaction": "A -> B @ 1"},
        {"size": 8, "reaction": "ionic"},
        {"size": 8, "reaction": "dislocations"},
        {"shape": [4, 4, 4], **NETWORK},
    ],
]

for share in SHARES[MPI.COMM_WORLD.rank :: MPI.COMM_WORLD.size]:
    for model in share:
        aampi.run(**model, **TINY)
