"""Writing a file from all ranks, beside the old one, which it then replaces in one step."""

import contextlib
import errno
import os
from collections.abc import Callable, Iterable
from pathlib import Path

import h5py
import numpy as np

from aampi._hdf5 import is_parallel_hdf5
from aampi._parallel.messages import totals, transfer
from aampi._parallel.mpi import MPI, Comm, on_root, raise_first
from aampi._storage import layout
from aampi._storage.spool import Piece

_HEADER_BYTES = 2**17


def _reserve(path: Path, size: int) -> None:
    """Take the space now: HDF5 and MPI-IO do not cope with a disk that fills under them."""
    with open(path, "ab") as file:
        try:
            os.posix_fallocate(file.fileno(), 0, size)
        except AttributeError:  # macOS
            pass
        except OSError as error:
            if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):
                raise


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _region(piece: Piece, rows: int) -> tuple[int | slice, ...]:
    return *piece.lattice, slice(piece.first_row, piece.first_row + rows)


def _write_collectively(comm: Comm, path: Path, datasets: Iterable[str], pieces: list[Piece]) -> None:
    collective = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    collective.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    with h5py.File(path, "r+", driver="mpio", comm=comm, libver=layout.HDF5_VERSIONS, locking=False) as file:
        for name in datasets:
            dataset, mine = file[name], [piece for piece in pieces if piece.dataset == name]
            for turn in range(totals(comm, len(mine), op=MPI.MAX)[0]):
                # h5py skips an empty slice, which would hang the others, so this uses the low-level call.
                rows = mine[turn].read() if turn < len(mine) else np.zeros(1, dataset.dtype)
                source, target = h5py.h5s.create_simple(rows.shape), dataset.id.get_space()
                if turn < len(mine):
                    index, first_row = mine[turn].lattice, mine[turn].first_row
                    start = *index, first_row, *[0] * (rows.ndim - 1)
                    target.select_hyperslab(start, (*[1] * len(index), *rows.shape))
                else:
                    source.select_none()
                    target.select_none()
                dataset.id.write(source, target, rows, dxpl=collective)
        file.flush()


def _write_through_root(comm: Comm, path: Path, pieces: list[Piece]) -> None:
    """Rank 0 takes one piece at a time from each rank. After an error it goes on taking them, so that none hangs."""
    if comm.rank:
        for piece in pieces:
            rows = piece.read()
            comm.send((piece.dataset, _region(piece, len(rows)), rows.shape, rows.dtype), 0)
            transfer(comm, [(0, rows)], [])
        comm.send(None, 0)
        return raise_first(comm, None)

    def all_pieces() -> Iterable[tuple[str, tuple[int | slice, ...], np.ndarray]]:
        for piece in pieces:
            rows = piece.read()
            yield piece.dataset, _region(piece, len(rows)), rows
        for rank in range(1, comm.size):
            while header := comm.recv(source=rank):
                rows = np.empty(*header[2:])
                transfer(comm, [], [(rank, rows)])
                yield header[0], header[1], rows

    incoming, failure = all_pieces(), None
    try:
        with h5py.File(path, "r+", libver=layout.HDF5_VERSIONS, locking=False) as file:
            for name, region, rows in incoming:
                file[name][region] = rows
    except OSError as error:
        failure = error
        for _ in incoming:
            pass
    return raise_first(comm, failure)


def write_file(
    comm: Comm, path: Path, create: Callable[[Path], None], size: int, datasets: list[str], pieces: list[Piece]
) -> None:
    """Rank 0 calls `create` to lay the file out, in about `size` bytes; then all ranks fill `datasets` with
    their pieces. On an OSError, raised on all ranks, the old file is still as it was.
    """
    temporary = path.with_name(path.name + ".partial")

    def lay_out() -> None:
        temporary.unlink(missing_ok=True)
        _reserve(temporary, _HEADER_BYTES + size)
        create(temporary)
        _reserve(temporary, temporary.stat().st_size)

    def publish() -> None:
        _sync(temporary)
        temporary.replace(path)
        with contextlib.suppress(OSError):  # not every file system can sync a directory
            _sync(path.parent)

    try:
        on_root(comm, lay_out)
        if datasets and is_parallel_hdf5() and comm.size > 1:
            _write_collectively(comm, temporary, datasets, pieces)
        elif datasets:
            _write_through_root(comm, temporary, pieces)
        on_root(comm, publish)
    except OSError as error:
        if comm.rank == 0:
            with contextlib.suppress(OSError):
                temporary.unlink()
        raise OSError(f"cannot write {path}: {os.strerror(error.errno) if error.errno else error}") from None
