"""The hop table: where a particle goes from each site, and how long it stays."""

import numpy as np

from aampi._kernels.jit import inline, kernel
from aampi._parallel.halo import Halo
from aampi._parallel.messages import totals
from aampi._parallel.strips import Strips
from aampi._particles.lanes import Frame
from aampi._particles.records import SITE

SMALLEST_SPLIT = 128  # every rank holds all of a smaller lattice
_FIRST_HALO = 16
_DEEPEST_HALO = 256
_RULES = "symmetric", "metropolis", "trap"
_SYMMETRIC, _METROPOLIS, _TRAP = range(3)


def deepest_halo(length: int, ranks: int) -> int:
    """The most rows that a halo can have. It is zero if every rank holds the whole table."""
    return 0 if ranks == 1 or length < SMALLEST_SPLIT else min(_DEEPEST_HALO, length // 8)


@inline
def _pull(rule: int, here: float, there: float) -> float:
    """The rate of a hop between sites of these weights, up to a factor that is the same for all four directions."""
    if rule == _SYMMETRIC:
        return there
    return min(1.0, (there / here) ** 2) if rule == _METROPOLIS else 1.0 * (there > 0)


@kernel
def _tabulate(weights: np.ndarray, rule: int, sites: np.ndarray, exit_rate_sums: np.ndarray) -> None:
    size = sites.shape[1]
    for row in range(len(sites)):
        below, line, above = weights[row], weights[row + 1], weights[row + 2]
        exit_rate_sum = 0.0
        for column in range(size):
            site, here = sites[row, column], line[column]
            right = _pull(rule, here, line[column + 1 if column + 1 < size else 0])
            left = right + _pull(rule, here, line[column - 1])
            up = left + _pull(rule, here, above[column])
            total = up + _pull(rule, here, below[column])
            if here == 0 or not total > 1e-290:  # blocked, or walled in
                site.right, site.left, site.up, site.mean_wait = 0, 0, 0, np.inf
                continue
            scale = 1 / total
            mean_wait = scale * (here if rule == _SYMMETRIC else 1.0 if rule == _METROPOLIS else here * here)
            scale *= 2.0**32 - 1
            site.right, site.left = np.int64(right * scale + 0.5), np.int64(left * scale + 0.5)
            site.up, site.mean_wait = np.int64(up * scale + 0.5), mean_wait
            exit_rate_sum += 1 / mean_wait
        exit_rate_sums[row] = exit_rate_sum


class HopTable:
    """A strip of the table and a halo that deepens as paths grow; memory is only touched as it does.

    Halo rows travel as weights, which are half the size, so those near the strip's edges are kept.
    Just past the halo lies a row with an infinite wait, so a particle that strays there stops without any check.
    """

    def __init__(self, strips: Strips, weights: np.ndarray, hop: str, uniform_clock: bool) -> None:
        self.strips, self._rule = strips, _RULES.index(hop)
        self.deepest = deepest_halo(strips.length, strips.comm.size)
        self.whole = self.deepest == 0
        self._margin = strips.start if self.whole else self.deepest + 1
        self.first_row = strips.start - self._margin
        self.frame = Frame(self.first_row, strips.length)
        self.own = range(self._margin, self._margin + strips.rows)
        self.sites = np.empty((strips.length if self.whole else strips.rows + 2 * self._margin, strips.width), SITE)
        self.row_owners = strips.owners(self.first_row + np.arange(len(self.sites)))

        own, exit_rate_sums = self.sites[self.own.start : self.own.stop], np.empty(strips.rows)
        _tabulate(weights, self._rule, own, exit_rate_sums)
        self.mean_exit_rate, self._uniform_clock = strips.mean(exit_rate_sums), uniform_clock
        self._set_clock(own)
        self._estimate_rates(weights[1:-1])
        self.is_open = weights[1:-1] > 0 if totals(strips.comm, weights.min() == 0)[0] else None
        if not self.whole:
            self._weights, edge = np.empty(self.sites.shape), min(strips.rows, self._margin)
            self._weights[self.own.start :][:edge] = weights[1:][:edge]
            self._weights[: self.own.stop][-edge:] = weights[:-1][-edge:]

        self.halo = strips.length if self.whole else 0
        self.neighbours = strips.neighbours(self.halo)
        if self.whole and self.neighbours:
            self.sites = np.concatenate(strips.comm.allgather(own))
        self.deepen(_FIRST_HALO)

    def _estimate_rates(self, weights: np.ndarray) -> None:
        """Bound a particle's hop rate in the long run, and guess the first. Falling down a steep slope is soon over."""
        self.lasting_rate = self.mean_exit_rate if self._uniform_clock else 4.0
        if self._rule == _TRAP:  # in equilibrium
            boltzmann = self.strips.mean(np.einsum("ij,ij->i", weights, weights / 2**20)) * 2**20
            self.lasting_rate = 4 / boltzmann if boltzmann else 0.0
        self.hop_rate = min(max(self.mean_exit_rate, 1e-30), 16 * max(self.lasting_rate, 4))

    def _set_clock(self, sites: np.ndarray) -> None:
        if self._uniform_clock:
            sites["mean_wait"] = 1 / self.mean_exit_rate

    def deepen(self, depth: int) -> None:
        """The halo, collectively, as far as it goes."""
        own, depth = self.own, min(self.deepest, depth)
        if depth <= self.halo:
            return
        Halo(self.strips, self._margin, depth + 1, filled=self.halo and self.halo + 1).fill(self._weights)
        for start, stop in (own.start - depth, own.start - self.halo), (own.stop + self.halo, own.stop + depth):
            _tabulate(self._weights[start - 1 : stop + 1], self._rule, self.sites[start:stop], np.empty(stop - start))
            self._set_clock(self.sites[start:stop])
        self.sites[[own.start - depth - 1, own.stop + depth]] = (0, 0, 0, np.inf)
        self.halo, self.neighbours = depth, self.strips.neighbours(depth + 1)
