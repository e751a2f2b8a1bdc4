"""One group of ranks, taking its realizations from sample to sample."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from aampi._model.observer import Observation, ObserverFailed
from aampi._model.parameters import Parameters
from aampi._model.schedule import sample_time, sample_times
from aampi._model.series import as_fields, series_of, snapshot_names
from aampi._model.solver import Doubt, Sample, Solver
from aampi._options.execution import Execution
from aampi._parallel.mpi import on_root
from aampi._run import resources
from aampi._run.engines import start_solver
from aampi._run.group import Group
from aampi._run.refinement import Setup
from aampi._storage import layout
from aampi._storage.archive import Archive
from aampi._storage.memory import MemoryStore
from aampi._storage.record import Record, is_finished, next_stop
from aampi._storage.spool import Piece

_MOST_AHEAD = 256  # samples
_FEW_SITES = 2**14  # On so few, the hops of a doubling can cost less than a stop does.


def _in_users_units(p: Parameters, record: Record, sample: Sample) -> dict[str, Any]:
    measured: dict[str, Sequence[Any]] = {
        "concentration": [per_site / p.geometry.site_volume for per_site in sample.per_site],
        "count": sample.counts,
        "tally": sample.tally,
        "reliable": [sample.reliable and all(earlier["reliable"] for earlier in record.samples[-1:])],
        "msd": [(sample.square_displacement or 0.0) * p.spacing**2],
    }
    return {name: measured[quantity][which] for name, (quantity, which) in series_of(p).items() if measured[quantity]}


class Sampler:
    def __init__(
        self,
        setup: Setup,
        group: Group,
        records: dict[int, Record],
        store: Archive | MemoryStore,
        execution: Execution,
    ) -> None:
        self.parameters, self.records, self._grids, self._strips = setup.parameters, records, setup.grids, group.strips
        self._spare = resources.spare_memory(self.parameters, group.strips.comm.size, group.allowance)
        self._store, self._execution = store, execution
        self._archive = store if isinstance(store, Archive) else None  # only a file keeps states
        self.queue = [
            realization for realization, record in records.items() if not is_finished(self.parameters, record)
        ]
        self.done = 0
        self.solver: Solver | None = None
        self.doubts: dict[str, Doubt] = {}  # the earliest of each cause
        self.failure: ObserverFailed | None = None  # unlike an exception, it leaves the solver fit to be saved

    def steps(self) -> Iterator[bool]:
        """Yields after each short stretch of work, at a point where a checkpoint can be taken."""
        for realization in self.queue:
            record = self.records[realization]
            try:
                yield from self._sample(realization, record)
                if self._archive and self.solver and not self._execution.drop_state:
                    self._archive.keep_state(realization, record, self.solver.state())
            finally:
                self.solver = None
            self.done += 1

    def _start(self, realization: int, record: Record) -> Solver:
        def keep_potential(rows: np.ndarray) -> None:
            if self.parameters.save_potential and not record.has_potential:
                self._store.keep_lattice(layout.POTENTIAL, (realization,), rows)
                record.has_potential = True

        state = self._archive.take_state(realization, record) if self._archive else None
        note = functools.partial(self._note, record)
        return start_solver(
            self.parameters, realization, self._strips, state, self._grids, keep_potential, note, self._spare
        )

    def _note(self, record: Record, doubt: Doubt) -> None:
        """A resumed realization may have been marked sooner than its new solver knows."""
        times = zip(sample_times(self.parameters), record.samples, strict=False)
        marked = (time for time, sample in times if not sample.get("reliable", True))
        doubt = doubt._replace(since=min([doubt.since, *marked]))
        self.doubts[doubt.cause] = min(doubt, self.doubts.get(doubt.cause, doubt))

    def _sample(self, realization: int, record: Record) -> Iterator[bool]:
        p, later = self.parameters, list[float]()
        while min(stop := next_stop(p, record)) < math.inf:
            next_sample, snapshot_time = stop
            if record.is_exhausted and next_sample < snapshot_time:
                self._add(realization, record, next_sample, record.samples[-1])
                if self.failure:
                    yield True
                continue
            if self.solver is None:
                self.solver = self._start(realization, record)
                yield True
            time = min(next_sample, snapshot_time)
            later = later[1:] if later and later[0] == time / p.time_unit else self._later(record, time, snapshot_time)
            while not self.solver.advance(time / p.time_unit, later):
                yield True
            sample = self.solver.sample(time / p.time_unit, snapshot=time == snapshot_time)
            if time == snapshot_time:
                self._keep_snapshot(realization, record, sample)
            if time == next_sample:
                if sample.is_last and not record.is_exhausted:
                    record.final_sample = len(record.samples)
                self._add(realization, record, time, _in_users_units(p, record, sample))
            del sample
            is_ahead = later and self.solver.clock >= later[0]  # A checkpoint now would lose the samples that it keeps.
            if self.failure or not (is_ahead or is_finished(p, record)):
                yield True

    def _later(self, record: Record, time: float, snapshot_time: float) -> list[float]:
        """The next sample times that a solver may run past.

        An observer could fail at any, and must find it there. A run that ends by its counts must learn at each whether
        it is over. A window keeps no counts for its own start, which time zero is.
        """
        p, first = self.parameters, len(record.samples) + 1
        if self._execution.observer or p.t_end == math.inf or p.min_particles or time in (0, snapshot_time):
            return []
        if p.geometry.sites <= _FEW_SITES:
            limit = snapshot_time
        elif p.has_own_times or p.samples_per_doubling > 2:
            limit = min(2 * time, snapshot_time)
        else:
            return []
        times = (sample_time(p, index) for index in range(first, first + _MOST_AHEAD))
        return [each / p.time_unit for each in itertools.takewhile(lambda each: each < limit, times)]

    def _keep_snapshot(self, realization: int, record: Record, sample: Sample) -> None:
        for name, rows in zip(snapshot_names(self.parameters), sample.snapshots, strict=True):
            self._store.keep_lattice(name, (realization, record.snapshots), rows)
        record.snapshots += 1

    def _add(self, realization: int, record: Record, time: float, values: dict[str, Any]) -> None:
        record.samples.append(values)
        if observer := self._execution.observer:
            observation = Observation(
                realization=realization, time=time, parameters=self.parameters, **as_fields(self.parameters, values)
            )
            try:
                record.halted = on_root(self._strips.comm, lambda: observer.ends(observation))
            except ObserverFailed as failure:
                self.failure = failure

    def live_state(self) -> tuple[dict[int, Record], list[Piece]]:
        """The records as a checkpoint should hold them, and the running solver's part of it."""
        if not (self._archive and self.solver and self.solver.clock):
            return self.records, []
        realization = self.queue[self.done]
        record = dataclasses.replace(self.records[realization])
        return self.records | {realization: record}, self._archive.lend_state(realization, record, self.solver.state())
