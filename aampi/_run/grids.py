"""Reading the user's grids, from files or arrays. Each rank reads only its strip."""

import contextlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np

from aampi._errors import InputError
from aampi._grids.formats import open_grid
from aampi._grids.grid import SMALLEST_SIDE, Grid, Origin, first_true
from aampi._grids.results import NotInResult
from aampi._grids.variables import Variable, variable_grid
from aampi._model.spelling import flag
from aampi._options.arrays import GridSource
from aampi._options.table import LARGEST_SIZE, PROFILES
from aampi._parallel.log import warn
from aampi._parallel.mpi import MPI, Comm, completes, on_each, raise_first
from aampi._parallel.strips import Strips

T = TypeVar("T")
_SITES_PER_READER = 2**24


def origin_of(source: GridSource, noun: str) -> Origin:
    return Origin(source if isinstance(source, str) else f"the {noun} array", noun)


@contextlib.contextmanager
def _opened(source: GridSource, noun: str) -> Iterator[Grid]:
    if isinstance(source, str):
        with open_grid(Path(source), noun) as grid:
            yield grid
    else:
        axes = [Variable(name, *line, dimensions=(name,)) for name, line in source.coordinates.items()]
        values = Variable(noun, source.values, {"units": source.unit}, source.dimensions)
        yield variable_grid([values, *axes], origin_of(source, noun))


def grid_size(source: GridSource, noun: str) -> int:
    try:
        with _opened(source, noun) as grid:
            size, name = grid.size, grid.origin.name
    except NotInResult as error:
        advice = f"; run with {flag('save_potential')} to store it" if noun == "potential" else ""
        raise InputError(f"{error}{advice}") from None
    if not SMALLEST_SIDE <= size <= LARGEST_SIZE:
        raise InputError(f"{name} has {size} sites a side; it must have from {SMALLEST_SIDE} to {LARGEST_SIZE}")
    return size


def _read(source: GridSource, noun: str, strips: Strips) -> tuple[np.ndarray, Origin]:
    with _opened(source, noun) as grid:
        if grid.size != strips.size:
            raise InputError(f"{source} is now {grid.size} x {grid.size}, and not {strips.size} x {strips.size}")
        rows = grid.rows(strips.start, strips.stop)
    if noun in PROFILES:
        faults, rule = ~((rows >= 0) & (rows < np.inf)), "finite, and not negative"
    else:
        faults, rule = ~(rows > -np.inf), "finite, or inf for a blocked site"
    if faults.any():
        row, column = first_true(faults)
        place = grid.origin.place(strips.start + row, column)
        raise InputError(f"{place} is {rows[row, column]}; every value must be {rule}")
    return rows, grid.origin


def read_strip(source: GridSource, noun: str, strips: Strips) -> np.ndarray:
    return on_each(strips.comm, lambda: _read(source, noun, strips)[0])


def extremes(strips: Strips, rows: np.ndarray) -> tuple[float, float]:
    """The lowest and the highest value on the sites that are not blocked."""
    highest = rows.max(initial=-np.inf, where=rows < np.inf)
    return strips.comm.allreduce(float(rows.min()), MPI.MIN), strips.comm.allreduce(float(highest), MPI.MAX)


def load(comm: Comm, source: GridSource, noun: str, strips: Strips) -> tuple[np.ndarray, Origin, str]:
    """This rank's rows, and a line that says what was read. The first rank of all the groups in `comm` warns."""
    rows, origin = on_each(comm, lambda: _read(source, noun, strips))
    lowest, highest = extremes(strips, rows)
    for doubt in origin.doubts if comm.rank == 0 else ():
        warn(f"{origin.name}: {doubt}")
    found = f"{noun} {source}: {strips.size} x {strips.size}, from {lowest:.4g} to {highest:.4g}"
    return rows, origin, "; ".join([found, *origin.notes])


def on_readers(comm: Comm, size: int, task: Callable[[Strips], T]) -> T:
    """Run a task on as few ranks as can hold a grid between them, and give its value to all."""
    value = failure = None
    readers = comm.Split(0 if comm.rank < math.ceil(size**2 / _SITES_PER_READER) else MPI.UNDEFINED)
    if readers:
        try:
            value = task(Strips(readers, size))
        except InputError as error:
            failure = error
        finally:
            readers.Free()
    completes(comm.Ibarrier())
    raise_first(comm, failure)
    return comm.bcast(value)
