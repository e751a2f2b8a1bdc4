"""A group's share of a run's data, on its way to and from the file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from aampi._model.parameters import Parameters
from aampi._model.result import Result
from aampi._model.series import series_of, snapshot_names
from aampi._model.solver import State
from aampi._parallel.mpi import Comm, on_each
from aampi._parallel.strips import split
from aampi._parallel.turning import Turner
from aampi._storage import layout
from aampi._storage.checksums import read_rows, row_checksums
from aampi._storage.opening import damaged, open_result
from aampi._storage.record import Record, checksum, to_endings, to_index, to_tally
from aampi._storage.spool import Piece, Spool, pieces_of
from aampi._storage.write import Contents, Writer

_DATASET_BYTES = 4096  # of its header and its index


def _first_rows(records: list[Record]) -> np.ndarray:
    return np.cumsum([0, *(record.rows for record in records)])


class Archive:
    """Making one and `save` are collective over all ranks, and the rest over the group that owns the strips."""

    def __init__(self, comm: Comm, path: Path, parameters: Parameters, turner: Turner, state_row: np.dtype) -> None:
        self._state_row = state_row
        self.path, self._comm, self._parameters, self._strips = path, comm, parameters, turner.stored
        self._turner = turner
        self.writer = Writer(comm, path)
        self.writer.rehearse()
        self._spool = Spool(self.writer.target.parent)
        leads = comm.allgather(self._strips.comm.rank == 0)
        self._group, self._groups = sum(leads[: comm.rank + 1]) - 1, sum(leads)
        self._given_checksums: dict[str, int] = {}

    def close(self) -> None:
        self._spool.close()

    def _checksum(self, rows: np.ndarray) -> int:
        return self._strips.comm.allreduce(checksum(rows)) % 2**64

    def keep_lattice(self, name: str, lattice: tuple[int, ...], rows: np.ndarray) -> None:
        """`rows` are as a solver holds them."""
        self._keep_stored(name, lattice, self._turner.to_file(rows))

    def _keep_stored(self, name: str, lattice: tuple[int, ...], rows: np.ndarray) -> None:
        start, together = self._strips.start, layout.rows_in_a_checksum(rows.shape)
        self._spool.put(name, lattice, start, rows)
        self._spool.put(layout.checksums_of(name), lattice, start // together, row_checksums(rows, start))

    def keep_given(self, name: str, rows: np.ndarray, write: bool) -> None:
        """Keep a copy of the user's grid, so that resuming does not depend on their file. One group is to write it."""
        if write:
            self.keep_lattice(layout.given(name), (), rows)
        self._given_checksums[name] = self._checksum(rows)

    def _index_state(self, record: Record, state: State) -> int:
        """Describe the state in the record. Return where this rank's rows start."""
        comm = self._strips.comm
        record.clock, record.runaways, record.tally = state.clock, state.runaways, state.tally
        record.rows, record.checksum = comm.allreduce(len(state.rows)), self._checksum(state.rows)
        return comm.exscan(len(state.rows)) or 0

    def keep_state(self, realization: int, record: Record, state: State) -> None:
        self._spool.put(layout.STATE, (realization,), self._index_state(record, state), state.rows)

    def lend_state(self, realization: int, record: Record, state: State) -> list[Piece]:
        """Pieces of a running solver's state, good until it advances."""
        return list(pieces_of(layout.STATE, (realization,), self._index_state(record, state), state.rows))

    def take_state(self, realization: int, record: Record) -> State | None:
        if not (record.rows or (record.clock and self._parameters.network.has_source)):  # It can refill the lattice.
            return None
        state = State(
            record.clock, self._spool.get(layout.STATE, (realization,), self._state_row), record.runaways, record.tally
        )
        self._spool.drop(layout.STATE, (realization,))
        record.rows, record.clock = 0, 0.0
        return state

    def _snapshots(self, realization: int, frames: range) -> list[tuple[str, tuple[int, ...]]]:
        return [(name, (realization, frame)) for name in snapshot_names(self._parameters) for frame in frames]

    def reload(self, records: list[Record], realizations: list[int]) -> None:
        """Take back all that the file holds of these realizations."""
        strips, first_rows, sums = self._strips, _first_rows(records), []
        rank = strips.comm.rank

        def read() -> None:
            with open_result(self.path) as file:
                for realization in realizations:
                    record = records[realization]
                    lattices = self._snapshots(realization, range(record.snapshots))
                    for name, index in lattices + [(layout.POTENTIAL, (realization,))] * record.has_potential:
                        self._keep_stored(name, index, read_rows(file[name], index, strips.start, strips.stop))
                    if record.rows:
                        start, stop = split(record.rows, strips.comm.size)[rank : rank + 2]
                        rows = file[layout.STATE][first_rows[realization] + start : first_rows[realization] + stop]
                        self._spool.put(layout.STATE, (realization,), int(start), rows)
                        sums.append((realization, checksum(rows)))
                        del rows

        on_each(strips.comm, read)
        for realization, part in sums:
            if strips.comm.allreduce(part) % 2**64 != records[realization].checksum:
                raise damaged(self.path, f"the state of realization {realization} fails its checksum")

    def reload_given(self, name: str) -> np.ndarray:
        def read() -> tuple[np.ndarray, int]:
            with open_result(self.path) as file:
                dataset = file[layout.given(name)]
                return read_rows(dataset, (), self._strips.start, self._strips.stop), int(dataset.attrs["checksum"])

        rows, expected = on_each(self._strips.comm, read)
        if self._checksum(rows) != expected:
            raise damaged(self.path, f"its {name} fails its checksum")
        return self._turner.to_solver(rows)

    def _gaps(self, index: np.ndarray, bulk: dict[str, layout.Bulk]) -> Iterator[Piece]:
        """This rank's strips of the lattices that are not reached, in its group's share of the realizations."""
        p, strips = self._parameters, self._strips
        for realization in range(self._group, len(index), self._groups):
            lattices = self._snapshots(realization, range(index[realization]["snapshots"], len(p.snapshots)))
            if p.save_potential and not index[realization]["has_potential"]:
                lattices.append((layout.POTENTIAL, (realization,)))
            for name, lattice in lattices:
                missing = np.broadcast_to(
                    np.array(bulk[name].missing, bulk[name].dtype), (strips.rows, *strips.shape[1:])
                )
                yield from pieces_of(name, lattice, strips.start, missing)

    def save(self, result: Result | None, records: list[Record], lent: list[Piece], provenance: dict[str, Any]) -> None:
        """Only rank 0 needs the result and the records."""
        index, first_rows = self._comm.bcast((to_index(records), _first_rows(records)))
        bulk = layout.bulk_datasets(self._parameters, index, self._state_row)
        size = sum(dataset.room for dataset in bulk.values()) + _DATASET_BYTES * len(series_of(self._parameters))
        size += len(records) * (
            160 + 16 * len(series_of(self._parameters)) * max((len(record.samples) for record in records), default=0)
        )

        def lay_out(path: Path, sparse: bool) -> None:
            assert result is not None
            tables = {layout.INDEX: index, layout.ENDINGS: to_endings(result, records)}
            tables |= {layout.TALLY: to_tally(self._parameters, records)} if result.tally else {}
            layout.create(path, result, tables, bulk, self._given_checksums, provenance, sparse)

        pieces = [
            piece._replace(lattice=(), first_row=piece.first_row + int(first_rows[piece.lattice[0]]))
            if piece.dataset == layout.STATE
            else piece
            for piece in (*self._spool, *lent)
        ]
        self.writer.write(Contents(lay_out, size, list(bulk), pieces, lambda: self._gaps(index, bulk)))
