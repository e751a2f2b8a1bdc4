"""The part of the hop table that a rank holds."""

import math

import numpy as np

from aampi._engine import Start
from aampi._errors import InputError
from aampi._kernels.jit import kernel
from aampi._model.geometry import Geometry
from aampi._model.model import Model
from aampi._model.spelling import named
from aampi._parallel.halo import Halo
from aampi._parallel.messages import totals
from aampi._parallel.strips import Strips
from aampi._particles.records import MOST_HOPS_EACH
from aampi._particles.table import HopLaw, hop_law, tabulate
from aampi._particles.ways import exit_rate
from aampi._paths.lanes import Terrain
from aampi._paths.stay import SITE, Frame

SMALLEST_SPLIT = 128  # every rank holds all of a smaller lattice
_FIRST_HALO = 16
_DEEPEST_HALO = 256
_DEEPEST_TRAP = 600.0  # Sums of Boltzmann factors up to this one do not overflow.


def deepest_halo(length: int, ranks: int) -> int:
    """The most rows that a halo can have. It is zero if every rank holds the whole table."""
    return 0 if ranks == 1 or length < SMALLEST_SPLIT else min(_DEEPEST_HALO, length // 8)


@kernel
def _set_exit_rates(sites: np.ndarray, rate: float) -> None:
    for site in sites.flat:
        factor = rate / max(exit_rate(site.rates), 1e-200)
        for way in range(len(site.rates)):
            site.rates[way] *= factor


def _share_among_traps(strips: Strips, feels: float, potential: np.ndarray) -> float:
    """A particle's hop rate in equilibrium under the rule `trap`, over that of a free one."""
    sums = np.empty(strips.rows)
    for _, part in strips.batches():
        depths = np.multiply(potential[part], -feels, where=(is_open := potential[part] < np.inf), out=is_open * 1.0)
        sums[part] = (np.exp(depths.clip(-_DEEPEST_TRAP, _DEEPEST_TRAP)) * is_open).sum(axis=1)
    boltzmann = strips.mean(sums)
    return 1 / boltzmann if boltzmann else 0.0


class HopTable:
    """A strip of the table and a halo that deepens as paths grow; memory is only touched as it does.

    Halo rows travel as the potential, which is half the size, so its rows near the strip's edges are kept.
    The rates past the halo are 0, so a particle that strays there stops without any check.
    With `uniform_clock`, every site has the lattice's mean exit rate.
    """

    def __init__(self, strips: Strips, potential: np.ndarray, law: HopLaw, uniform_clock: bool) -> None:
        self.strips, self.law, self._uniform_clock = strips, law, uniform_clock
        self.geometry = Geometry.of((strips.length, strips.width))
        self.deepest = deepest_halo(strips.length, strips.comm.size)
        self.whole = self.deepest == 0
        self._margin = strips.start if self.whole else self.deepest + 1
        self.first_row = strips.start - self._margin
        self.frame = Frame(self.first_row, strips.length)
        self.own = range(self._margin, self._margin + strips.rows)
        self.sites = np.zeros((strips.length if self.whole else strips.rows + 2 * self._margin, strips.width), SITE)
        self.row_owners = strips.owners(self.first_row + np.arange(len(self.sites)))

        own = self.sites[self.own.start : self.own.stop]
        self.mean_exit_rate = strips.mean(self._tabulate_strip(potential, own))
        self._set_clock(own)
        self._estimate_rates(potential)
        self.is_open = potential < np.inf if totals(strips.comm, potential.max() == np.inf)[0] else None
        if not self.whole:
            self._potential, edge = np.empty(self.sites.shape), min(strips.rows, self._margin)
            self._potential[self.own.start :][:edge] = potential[:edge]
            self._potential[: self.own.stop][-edge:] = potential[-edge:]

        self.halo = strips.length if self.whole else 0
        self.neighbours = strips.neighbours(self.halo)
        if self.whole and self.neighbours:
            self.sites = np.concatenate(strips.comm.allgather(own))
        self.deepen(_FIRST_HALO)

    def _tabulate_strip(self, potential: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """Return each row's sum of exit rates. A few rows go at a time, to spare a padded copy of the potential."""
        strips, comm, sums = self.strips, self.strips.comm, np.empty(self.strips.rows)
        below, above = (comm.rank - 1) % comm.size, (comm.rank + 1) % comm.size
        before = comm.sendrecv(potential[-1:], above, source=below) if comm.size > 1 else potential[-1:]
        after = comm.sendrecv(potential[:1], below, source=above) if comm.size > 1 else potential[:1]
        for row, part in strips.batches():
            padded = potential[max(part.start - 1, 0) : part.stop + 1]
            if part.start == 0 or part.stop == strips.rows:
                padded = np.concatenate([before[: part.start == 0], padded, after[: part.stop == strips.rows]])
            sums[part] = tabulate(self.law, self.geometry, range(row, row + len(padded) - 2), padded, sites[part])
        return sums

    def _estimate_rates(self, potential: np.ndarray) -> None:
        """Bound a particle's hop rate in the long run, and guess the first. Falling down a steep slope is soon over."""
        free_rate = 4 * self.law.free_rate
        self.lasting_rate = self.mean_exit_rate if self._uniform_clock else free_rate
        if self.law.rule == "trap":
            self.lasting_rate = free_rate * _share_among_traps(self.strips, self.law.feels, potential)
        self.hop_rate = min(max(self.mean_exit_rate, 1e-30), 16 * max(self.lasting_rate, 4))

    def _set_clock(self, sites: np.ndarray) -> None:
        if self._uniform_clock:
            _set_exit_rates(sites, self.mean_exit_rate)

    def terrain(self, hop_key: np.uint64) -> Terrain:
        return Terrain(self.sites, self.frame, hop_key)

    def deepen(self, depth: int) -> None:
        """The halo, collectively, as far as it goes."""
        own, depth = self.own, min(self.deepest, depth)
        if depth <= self.halo:
            return
        Halo(self.strips, self._margin, depth + 1, filled=self.halo and self.halo + 1).fill(self._potential)
        for start, stop in (own.start - depth, own.start - self.halo), (own.stop + self.halo, own.stop + depth):
            rows = range(self.first_row + start, self.first_row + stop)
            tabulate(self.law, self.geometry, rows, self._potential[start - 1 : stop + 1], self.sites[start:stop])
            self._set_clock(self.sites[start:stop])
        self.halo, self.neighbours = depth, self.strips.neighbours(depth + 1)


def _refuse_endless(model: Model, table: HopTable) -> None:
    span = model.duration if model.protocol.t_end < math.inf else 1.0
    if table.lasting_rate * span > MOST_HOPS_EACH:
        if table.law.free_rate * span > MOST_HOPS_EACH / 4:
            cause, remedy = "the force is too strong", "a weaker one"
        elif model.method == "uniform":
            cause, remedy = "the potential is too steep for method uniform", "method exact"
        else:
            cause = "the potential is too high for the hop rule trap"
            remedy = "a potential that is zero at the top of the traps"
        raise InputError(
            f"{cause}: each particle would hop {table.lasting_rate:.3g} times in h^2 / D. "
            f"Use {remedy}, or a shorter {named('t_end')}."
        )


def table_for(start: Start) -> HopTable:
    model = start.model
    law = hop_law(model.network.first, model.medium, model.geometry.split_order)
    table = HopTable(start.strips, start.potential(), law, uniform_clock=model.method == "uniform")
    _refuse_endless(model, table)
    return table
