"""The user's own potential. Each rank reads only its strip."""

import contextlib
import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from aampi._errors import InputError
from aampi._hdf5 import open_hdf5
from aampi._options import LARGEST_SIZE
from aampi._parallel.halo import with_halo
from aampi._parallel.mpi import MPI, on_each
from aampi._parallel.strips import Strips
from aampi._potential.text_grid import TextGrid

STEEPEST_STEP = 150.0  # a mean wait of exp(-75) is near the least that single precision holds
WIDEST_RANGE = 600.0
_FOREIGN = {b"PK\x03\x04": "a zip archive, such as .npz or .xlsx", b"\xd0\xcf\x11\xe0": "an Excel workbook"}


def _only_grid(file: h5py.File, path: Path) -> h5py.Dataset:
    for name in ("potential", "state/given_potential"):
        if isinstance(file.get(name), h5py.Dataset):
            return file[name]
    if str(file.attrs.get("format")) == "aampi":
        raise InputError(f"{path} is a result without its potential; run with --save-potential to store it")
    grids: list[str] = []
    file.visititems(lambda name, item: grids.append(name) if getattr(item, "ndim", 0) >= 2 else None)
    if len(grids) != 1:
        found = f"several grids ({', '.join(grids)})" if grids else "no grid"
        raise InputError(f"{path} holds {found}; it needs just one, or one named `potential`")
    return file[grids[0]]


@contextlib.contextmanager
def _open_grid(path: Path) -> Iterator[Any]:
    """Something with a shape, from which rows can be sliced. The contents tell the format, not the name."""
    try:
        with open(path, "rb") as raw:
            start = raw.read(6)
        if start == b"\x93NUMPY":
            yield np.load(path, mmap_mode="r")
        elif h5py.is_hdf5(path):
            with open_hdf5(path) as file:
                yield _only_grid(file, path)
        elif start[:4] in _FOREIGN:
            raise InputError(f"{path} is {_FOREIGN[start[:4]]}; save the potential as .npy, HDF5 or CSV")
        else:
            yield TextGrid(path)
    except InputError:
        raise
    except (OSError, ValueError, EOFError, csv.Error) as error:
        raise InputError(f"cannot read the potential {path}: {getattr(error, 'strerror', None) or error}") from None


def grid_size(path: Path) -> int:
    with _open_grid(path) as grid:
        shape = grid.shape[1:] if len(grid.shape) == 3 and grid.shape[0] == 1 else grid.shape
        if getattr(grid, "dtype", np.dtype(float)).kind not in "fiu":
            raise InputError(f"{path} holds values of type {grid.dtype}; a potential must be real numbers")
        if len(shape) != 2 or shape[0] != shape[1]:
            if isinstance(grid, TextGrid):
                for _ in grid.parsed_rows(0, shape[0]):  # a bad line is the likelier cause, and can be named
                    pass
            raise InputError(
                f"{path} has shape {' x '.join(map(str, shape)) or '()'}; a potential must be one square grid"
            )
    if not 4 <= shape[0] <= LARGEST_SIZE:
        raise InputError(f"{path} has {shape[0]} sites a side; it must have from 4 to {LARGEST_SIZE}")
    return shape[0]


def _place(path: Path, strips: Strips, faults: np.ndarray) -> tuple[str, tuple[int, int]]:
    row, column = map(int, np.unravel_index(faults.argmax(), faults.shape))
    return f"{path}: row {strips.start + row}, column {column} (counting from 0)", (row, column)


def read_strip(path: Path, strips: Strips) -> np.ndarray:
    def read() -> np.ndarray:
        with _open_grid(path) as grid, np.errstate(over="ignore"):
            strip = slice(strips.start, strips.stop)
            rows = np.array(grid[strip] if len(grid.shape) == 2 else grid[0, strip], float, order="C")
        if not np.isfinite(rows).all():
            place, site = _place(path, strips, ~np.isfinite(rows))
            raise InputError(f"{place} is {rows[site]}; every value must be finite")
        return rows

    return on_each(strips.comm, read)


def check_and_measure(path: Path, strips: Strips, rows: np.ndarray) -> float:
    """Refuse a potential whose rates would overflow. Return its disorder: twice the mean square step."""
    above, square_sums = with_halo(strips, rows)[2:], np.zeros(strips.rows)

    def check() -> None:
        for side, axis in (("column", 1), ("row", 0)):
            with np.errstate(over="ignore"):
                steps = np.abs((np.roll(rows, -1, 1) if axis else above) - rows)
            if steps.max() > STEEPEST_STEP:
                place, site = _place(path, strips, steps > STEEPEST_STEP)
                raise InputError(
                    f"{place} differs from the next {side} by {steps[site]:.4g}, so hop rates would overflow. "
                    f"The limit is {STEEPEST_STEP:g}; the file must hold beta * v, and the lattice is periodic."
                )
            square_sums[:] += (steps * steps).sum(axis=1)

    on_each(strips.comm, check)
    lowest, highest = strips.comm.allreduce(rows.min(), MPI.MIN), strips.comm.allreduce(rows.max(), MPI.MAX)
    if highest - lowest > WIDEST_RANGE:
        raise InputError(
            f"{path} runs from {lowest:.4g} to {highest:.4g}, so Boltzmann weights would overflow. "
            f"The widest range allowed is {WIDEST_RANGE:g}."
        )
    return strips.mean(square_sums)
