"""The solver of any network."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from aampi._engine import Start
from aampi._errors import AampiError
from aampi._events import blocks, loop
from aampi._events.charged import Force
from aampi._events.laws import laws_of
from aampi._events.pacing import Pacing
from aampi._events.reactions import MOST_ON_A_SITE
from aampi._events.records import NEEDS_ROOM, RUNNING, TOO_CROWDED
from aampi._events.table import HopTables
from aampi._events.tile import TileRunner
from aampi._events.window import DISAGREES, Verdict, Windows
from aampi._kernels.philox import Purpose
from aampi._model.solver import Sample, State
from aampi._parallel.messages import joined, totals
from aampi._particles.books import Books, marks_within
from aampi._particles.placement import Placement, Profile
from aampi._particles.records import FOREVER
from aampi._particles.turnover import Turnover

if TYPE_CHECKING:
    from aampi._particles.clusters import Clusters


def _sources(start: Start, is_open: np.ndarray | None) -> Iterator[Turnover]:
    p = start.parameters
    for index, source in enumerate(p.network.of_order(0)):
        rates = (start.grids[source.grid] if source.grid else source.rate) * p.geometry.site_volume * p.time_unit
        keys = start.key(Purpose.BIRTHS, index), start.key(Purpose.LIVES, index)
        turnover = Turnover(keys, math.inf, Profile(start.strips, rates, is_open), 1)
        turnover.refuse_endless(p)
        yield turnover


class NetworkSolver:
    def __init__(self, start: Start, memory: float) -> None:
        """`memory` is the bytes that this rank has for particles and work space."""
        p, strips, state, potential = start.parameters, start.strips, start.state, start.potential()
        self._parameters, self._strips = p, strips
        self._is_open = potential < np.inf if p.has_walls else None
        tables = HopTables(p, strips, potential)
        del potential
        self._sources = list(_sources(start, self._is_open))
        runner = TileRunner(
            laws_of(p, start.key, tables.sites[0].size),
            tables,
            len(p.tally_keys),
            Force(p, start.key).run if p.coupling else loop.run,
        )
        self.windows, self.pacing = Windows(strips, runner, tables.deepest, memory), Pacing(strips, tables.deepest)
        if state:
            self._blocks = blocks.restored(strips, state.rows)
        else:
            placement = Placement(p, start.key, strips, start.grids, self._is_open)
            self._blocks = [blocks.placed(row, counts) for row, counts in placement.batches()]
        self.clock, tally = (state.clock, state.tally) if state else (0.0, (0,) * len(p.tally_keys))
        mine = (np.bincount(block["species"], minlength=p.species) for block in self._blocks)
        self._books = Books(strips.comm, totals(strips.comm, *sum(mine, np.zeros(p.species, int))), tally)
        self._has_begun = bool(state)  # Until then, pairs that react at once have not.
        self.particle_time = self.count * self.clock  # the time that all particles together have lived, roughly
        self.hops = self.redone = 0  # since this solver was made; the hops are this rank's, with those in halos

    @property
    def count(self) -> int:
        return sum(self._books.counts)

    def advance(self, target: float, later: Sequence[float] = ()) -> bool:
        if self.clock < target or not self._has_begun:
            birth_rate = sum(source.birth_rate for source in self._sources)
            end = self.pacing.end(self.clock, (target, *later)[-1], birth_rate, self.count)
            self._window([self.clock, *marks_within((target, *later), self.clock, end), end], target)
        return self.clock >= target and self._has_begun

    def _unborn(self, end: float) -> list[np.ndarray]:
        sources = enumerate(self._sources, self._parameters.species)
        births = [
            blocks.unborn(born, species) for species, source in sources for born in source.births(self.clock, end)
        ]
        return [blocks.by_row(births)] if births else []

    def _window(self, window: list[float], target: float) -> None:
        pacing, (start, *marks, end) = self.pacing, window
        tiles, depth = pacing.tiles(self._blocks), pacing.halo(self.count)
        verdict = self.windows.run(self._blocks + self._unborn(end), tiles, depth, window)
        self.redone += verdict.was_redone
        if verdict.status == RUNNING:
            pacing.learn(end - start, verdict.work, self.count, verdict.was_redone)
            self._accept(verdict, marks)
        else:
            pacing.shorten((verdict.reached - start) / 2 or (end - start) / 2)
        if not marks:  # Otherwise a shorter window may still reach those samples.
            self._stop_if_stuck(verdict, start, target)

    def _accept(self, verdict: Verdict, marks: list[float]) -> None:
        changes, species = np.add.reduce([outcome.changes for outcome in verdict.outcomes]), self._parameters.species
        self._books.enter(np.concatenate([changes[:, :species], changes[:, species + len(self._sources) :]], 1), marks)
        self.hops += sum(outcome.hops for outcome in verdict.outcomes)
        self._blocks = [outcome.occupants for outcome in verdict.outcomes]
        self.particle_time += self.count * (verdict.reached - self.clock)
        self.clock, self._has_begun = verdict.reached, True

    def _stop_if_stuck(self, verdict: Verdict, start: float, target: float) -> None:
        time, progress = f"t = {verdict.reached * self._parameters.time_unit:.4g}", verdict.reached - start
        if verdict.status == NEEDS_ROOM:
            raise AampiError(
                f"the network explodes, or needs more nodes: from {self.count:,} particles near {time}, "
                "it would outgrow the memory."
            )
        if verdict.status == TOO_CROWDED:
            raise AampiError(
                f"the network explodes, or piles up: at {time}, one site holds more than {MOST_ON_A_SITE:,} "
                "particles of a species that reacts in pairs."
            )
        is_unresolved = verdict.status == DISAGREES and progress <= math.ulp(start)
        if is_unresolved or self.pacing.is_hopeless(progress, target - start, verdict.work):
            raise AampiError(
                f"near {time}, events come so fast that the next sample would take years. "
                "Slow down the fastest cycle of reactions, or the fastest hops."
            )

    def _whereabouts(self, occupants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return occupants["row"] - self._strips.start, occupants["column"]

    def _snapshots(self) -> tuple[np.ndarray, ...]:
        counts = np.zeros((self._parameters.species, self._strips.rows, self._strips.width), np.int32)
        for block in self._blocks:
            np.add.at(counts, (block["species"], *self._whereabouts(block)), np.int32(1))
        return tuple(counts)

    @functools.cached_property
    def _clusters(self) -> "Clusters":
        from aampi._particles.clusters import Clusters  # scipy is slow to import

        assert self._is_open is not None
        return Clusters(self._strips, self._is_open, self._parameters.geometry.as_split)

    def _has_frozen(self) -> bool:
        """Whether no count and no tally can ever change again."""
        p, counts = self._parameters, self._books.counts
        network, moves = p.network, [each.diffusivity > 0 and self.clock < FOREVER for each in p.network.species]
        possible = [
            reaction.reactants
            for reaction in network.of_order(1) + network.of_order(2)
            if all(counts[species] >= reaction.reactants.count(species) for species in reaction.reactants)
        ]
        if any(source.birth_rate for source in self._sources) or any(len(reactants) == 1 for reactants in possible):
            return False
        meeting = [pair for pair in possible if any(moves[species] for species in pair)]
        leaving = [species for species in range(p.species) if counts[species] and moves[species] and p.geometry.absorbs]
        if (meeting or leaving) and self._is_open is None:
            return False
        if totals(self._strips.comm, sum(np.count_nonzero(block["alarm"] < np.inf) for block in self._blocks))[0]:
            return False
        if not (meeting or leaving):
            return True
        occupants = self.state().rows
        return not self._clusters.hold_any(self._whereabouts(occupants), occupants["species"], meeting, leaving)

    def sample(self, target: float, snapshot: bool) -> Sample:
        sites = self._parameters.geometry.sites
        if self._books.has_passed(target):
            return self._books.passed_sample(target, sites, self._has_frozen)
        return self._books.sample(
            target, sites, snapshots=self._snapshots() if snapshot else (), is_last=self._has_frozen()
        )

    def state(self) -> State:
        if len(self._blocks) != 1:
            self._blocks = [joined([blocks.NOBODY, *self._blocks])]
        return State(self.clock, self._blocks[0], tally=self._books.tally)
