"""The one form in which the solvers use a potential."""

import numpy as np

from aampi._parallel.halo import halo_of
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips

_DEEPEST_TRAP = 700.0  # no wait is longer than forever


def as_felt(potential: np.ndarray, factor: float) -> np.ndarray:
    """The energy of a species that feels the potential by this factor. A blocked site blocks every species."""
    if factor == 1:
        return potential
    return np.multiply(potential, factor, out=np.full_like(potential, np.inf), where=potential < np.inf)


def hop_weights(strips: Strips, potential: np.ndarray, hop: str = "symmetric") -> np.ndarray:
    """w = exp(-u / 2), with one halo row on each side. By the symmetric rule, a hop from i to j has the rate
    w[j] / w[i]. A blocked site has the weight zero.
    """
    weights = np.empty((strips.rows + 2, strips.width))
    own = np.multiply(potential, -0.5, out=weights[1:-1])
    if hop == "trap":
        np.minimum(own, _DEEPEST_TRAP / 2, out=own)
        own[np.isfinite(own) & (own < -_DEEPEST_TRAP / 2)] = -_DEEPEST_TRAP / 2
    else:  # an offset changes no rate, but could overflow
        highest = potential.max()
        highest = highest if highest < np.inf else potential.max(initial=-np.inf, where=potential < np.inf)
        strips.comm.Allreduce(MPI.IN_PLACE, ends := np.array([-potential.min(), highest], float), MPI.MAX)
        deepest, highest = ends.tolist()
        own += round((highest - deepest) / 4) if deepest > -np.inf else 0
    np.exp(own, out=own)
    halo_of(strips, 1).fill(weights)
    return weights
