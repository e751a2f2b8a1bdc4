"""The clusters of open sites between blocked ones. Particles in different clusters can never meet."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from aampi._parallel.messages import totals
from aampi._parallel.mpi import MPI
from aampi._parallel.strips import Strips
from aampi._particles.records import SPECIES_SHIFT


class Clusters:
    """Each rank labels the pieces in its strip. Those that go on across an edge are joined up on every rank."""

    def __init__(self, strips: Strips, is_open: np.ndarray) -> None:
        self._strips, comm = strips, strips.comm
        self._labels, self._pieces = ndimage.label(is_open)
        offset = comm.exscan(self._pieces) or 0

        def everywhere(labels: np.ndarray) -> np.ndarray:
            return np.where(labels > 0, labels.astype(np.int64) + offset, 0)

        above = comm.sendrecv(everywhere(self._labels[0]), (comm.rank - 1) % comm.size)
        across_x = everywhere(self._labels[:, [0, -1]])
        joins = np.concatenate([across_x, np.stack([everywhere(self._labels[-1]), above], axis=1)])
        joins = np.concatenate(comm.allgather(np.unique(joins[(joins > 0).all(axis=1)], axis=0)))
        joined, ends = np.unique(joins.ravel(), return_inverse=True)
        graph = sparse.coo_array((np.ones(len(joins)), (ends[::2], ends[1::2])), (len(joined) + 1,) * 2)
        self._shared, cluster_of = connected_components(graph, directed=False)
        mine = (offset < joined) & (joined <= offset + self._pieces)
        self._joined, self._cluster_of = joined[mine] - offset, cluster_of[:-1][mine]

    def hold_a_pair(self, particles: np.ndarray, is_unlike: bool) -> bool:
        """Whether any cluster holds two particles that can react. It is collective."""
        strips, species = self._strips, particles["id"] >> SPECIES_SHIFT
        labels = self._labels[(particles["y"] - strips.start) % strips.size, particles["x"] % strips.size]
        reactants = range(1 + is_unlike)
        in_pieces = np.stack(
            [np.bincount(labels[species == each], minlength=self._pieces + 1) for each in reactants], 1
        )
        in_shared = np.zeros((self._shared, len(reactants)), np.int64)
        np.add.at(in_shared, self._cluster_of, in_pieces[self._joined])
        strips.comm.Allreduce(MPI.IN_PLACE, in_shared)
        has_pair = (np.concatenate([in_pieces, in_shared]) >= (1 if is_unlike else 2)).all(axis=1)
        return totals(strips.comm, np.count_nonzero(has_pair))[0] > 0
