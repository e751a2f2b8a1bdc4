"""A grid of one, two or three axes, read a few rows at a time. Its axes are z, y and x, and each of them rises."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from aampi._errors import InputError
from aampi._grids.axes import is_even
from aampi._model.by_species import option_of
from aampi._model.geometry import in_words
from aampi._model.spelling import either

ALL = slice(None)


def long_axes(shape: Sequence[int]) -> tuple[int, ...]:
    return tuple(length for length in shape if length != 1)


@dataclasses.dataclass
class Origin:
    """Where a grid comes from and what it is for, and what the user should hear of its reading."""

    name: str
    key: str  # of the grid among those of a run
    expected: tuple[int, ...] | None = None  # The lattice's shape, if it is known, settles what the data leave open.
    notes: list[str] = dataclasses.field(default_factory=list)  # what was dropped, turned or unpacked
    doubts: list[str] = dataclasses.field(default_factory=list)  # each deserves a warning
    unit: str = ""
    titles: list[str] = dataclasses.field(default_factory=list)  # They may name a unit too.

    @property
    def noun(self) -> str:
        return option_of(self.key)

    @property
    def species(self) -> str:
        """The one that it is for, unless it is for all."""
        return self.key.partition(" of ")[2]

    def expects(self, shape: Sequence[int]) -> bool:
        return self.expected is not None and long_axes(self.expected) == long_axes(shape)

    def place(self, *site: int) -> str:
        names = ("plane", "row", "column")[-len(site) :] if len(site) > 1 else ("site",)
        return f"{self.name}: {', '.join(map('{} {}'.format, names, site))} (counting from 0)"

    def how_to_say(self, shape: Sequence[int]) -> str:
        return either(f"give shape={tuple(shape)}", f"give --shape {'x'.join(map(str, shape))}")

    def check(self, shape: tuple[int, ...]) -> None:
        if not 1 <= len(shape) <= 3 or min(shape) < 1 or max(shape) < 2:
            done = f" ({'; '.join(self.notes)})" if self.notes else ""
            raise InputError(
                f"{self.name} has shape {in_words(shape) or '()'}{done}; "
                f"a {self.noun} must be one grid, of one, two or three axes"
            )


class Grid:
    """`read` takes a slice along each stored axis, and gives floats, masked where the file marks them as missing.

    `stored` names the stored axes, if they are not in the usual order. `coordinates` go with them.
    """

    def __init__(
        self,
        origin: Origin,
        shape: tuple[int, ...],
        read: Callable[..., np.ndarray],
        stored: str = "",
        coordinates: Sequence[np.ndarray | None] = (),
    ) -> None:
        origin.check(shape)
        usual = "zyx"[-len(shape) :]
        self.origin, self._read, self._turn = origin, read, [(stored or usual).index(axis) for axis in usual]
        self.shape = tuple(shape[axis] for axis in self._turn)
        if stored not in ("", usual):
            origin.notes.append(f"turned, since it stores {stored[0]} first")
        given = dict(zip(stored or usual, coordinates, strict=False))
        orders = {axis: self._rising(axis, values) for axis, values in given.items()}
        self._orders = [orders.get(axis) for axis in usual]

    def _rising(self, axis: str, coordinates: np.ndarray | None) -> np.ndarray | None:
        """The stored lines in the order of their coordinates, or None if they need no moving."""
        if coordinates is None:
            return None
        order = np.argsort(coordinates)
        falls = (coordinates[1:] < coordinates[:-1]).all()
        if not is_even(coordinates[order]):
            self.origin.doubts.append(f"its {axis} coordinates are not evenly spaced, but the lattice's sites are")
            if not falls:
                return None
        if (order == np.arange(len(order))).all():
            return None
        self.origin.notes.append(f"{'reversed' if falls else 'sorted'} so that {axis} rises")
        return order

    def rows(self, start: int, stop: int) -> np.ndarray:
        """A new array. A missing cell is refused; what else a value may be is for the caller to say."""
        if start == stop:
            return np.empty((0, *self.shape[1:]))
        wanted = np.arange(start, stop) if self._orders[0] is None else self._orders[0][start:stop]
        span = slice(int(wanted.min()), int(wanted.max()) + 1)
        rows = self._read(*(span if axis == self._turn[0] else ALL for axis in range(len(self.shape))))
        rows = rows.transpose(self._turn)
        for axis, order in enumerate(self._orders):
            if order is not None:
                rows = rows.take(order if axis else wanted - span.start, axis)
        if np.ma.is_masked(rows):
            row, *rest = first_true(np.ma.getmaskarray(rows))
            raise InputError(
                f"{self.origin.place(start + row, *rest)} is missing: the file marks it as having no valid value. "
                f"A {self.origin.noun} needs one at every site."
            )
        return np.ascontiguousarray(rows)


def as_expected(grid: Grid) -> Grid:
    """Give it the lattice's axes of length one. A table can also hold the planes of a box, one below another."""
    shape = grid.origin.expected
    if shape is None or shape == grid.shape:
        return grid
    is_stacked = len(shape) == 3 and (shape[0] * shape[1], shape[2]) == grid.shape
    if not (is_stacked or grid.origin.expects(grid.shape)):
        return grid
    grid.origin.notes += [f"taken as {shape[0]} planes, one below another"] * is_stacked
    each = grid.shape[0] // shape[0]
    return Grid(
        grid.origin, shape, lambda rows, *_: grid.rows(rows.start * each, rows.stop * each).reshape(-1, *shape[1:])
    )


def first_true(cells: np.ndarray) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(cells.argmax(), cells.shape)))
