"""Finding the grid among a file's arrays, and which way round it lies."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from aampi._errors import InputError
from aampi._grids.axes import EDGE, axis_named, edges_are_data, has_even_edges, is_even, stored_order
from aampi._grids.grid import ALL, Grid, Origin
from aampi._grids.packing import Packing, as_word
from aampi._grids.triples import narrow_grid
from aampi._model.geometry import in_words
from aampi._options.arrays import TITLES
from aampi._options.text import shortened

_SMALLEST_LIKELY = 4  # sites a side, for telling a grid from the arrays beside it
_SERIES = {"t", "time", "times", "realization", "snapshot_time", "frame", "step", "channel", "band", "member", "sample"}


@dataclasses.dataclass(eq=False)
class Variable:
    """An array in a file or in memory. Axes of length one, such as a single time, are passed over."""

    name: str
    data: Any  # has a shape and a dtype, and can be sliced
    attributes: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    dimensions: tuple[str, ...] = ()
    by_column: bool = False  # its writer shows it with the axes in reverse

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(length for length in self.data.shape if length != 1)

    @property
    def long_dimensions(self) -> list[str]:
        names = self.dimensions or ("",) * len(self.data.shape)
        return [name for name, length in zip(names, self.data.shape, strict=True) if length != 1]

    @property
    def is_real(self) -> bool:
        return self.data.dtype.kind in "fiu"

    @property
    def axis(self) -> str | None:
        """Which of x and y it would give, as a coordinate."""
        sure, other = (
            [as_word(self.attributes.get(key)) for key in keys]
            for keys in (("axis", "standard_name", "units"), ("_CoordinateAxisType", "cartesian_axis", "long_name"))
        )
        clues = [*sure, _last_part(self.name), *other * (len(self.shape) == 1)]  # a grid's title may speak of x too
        return next(filter(None, map(axis_named, clues)), None)

    def packing(self, origin: Origin) -> Packing:
        return Packing(f"{origin.name}, {self.name}", self.data.dtype, self.attributes)

    def read(self, origin: Origin, *parts: slice) -> np.ndarray:
        remaining = iter(parts)
        index = tuple(0 if length == 1 else next(remaining) for length in self.data.shape)
        return self.packing(origin).unpack(self.data[index])

    def peek(self, origin: Origin, *parts: slice) -> np.ndarray:
        return np.ma.filled(self.read(origin, *parts), np.nan)


def _last_part(name: str) -> str:
    return name.rpartition("/")[2]


def _mesh_line(variable: Variable, origin: Origin) -> tuple[int, np.ndarray] | None:
    """For a coordinate as `meshgrid` makes it, the axis along which it changes, and its values there."""
    if not (variable.axis and variable.is_real and len(variable.shape) == 2):
        return None
    for along, lines in enumerate((variable.peek(origin, ALL, slice(2)).T, variable.peek(origin, slice(2), ALL))):
        if np.abs(lines[1] - lines[0]).max() < 1e-3 * np.abs(np.diff(lines[0])).min():
            return along, lines[0]
    return None


def _is_mesh_of_a_box(variable: Variable, others: list[Variable]) -> bool:
    names = {_last_part(other.name).lower() for other in others if other.shape == variable.shape}
    return len(variable.shape) == 3 and _last_part(variable.name).lower() in {"x", "y", "z"} <= names


def _choose(variables: list[Variable], origin: Origin) -> Variable:
    for names in ([v.name for v in variables], [_last_part(v.name).lower() for v in variables]):
        if names.count(origin.noun) == 1:
            return variables[names.index(origin.noun)]
    if len(variables) == 1:
        return variables[0]
    helpers = {name for v in variables for key in ("coordinates", "bounds") for name in _listed(v, key)}
    grids = [variable for variable in variables if len(variable.shape) >= 2]
    grids = grids or [v for v in variables if v.shape and not v.axis and v.dimensions != (v.name,) and v.is_real]
    for is_likely in (
        lambda v: v.data.dtype.kind not in "OSU" and min(v.shape) >= _SMALLEST_LIKELY,
        lambda v: _last_part(v.name) not in helpers,
        lambda v: _mesh_line(v, origin) is None,
        lambda v: not _is_mesh_of_a_box(v, variables),
    ):
        if len(grids) > 1:
            grids = list(filter(is_likely, grids)) or grids
    if len(grids) != 1:
        found = f"several grids ({_names(grids)})" if grids else "no grid"
        raise InputError(f"{origin.name} holds {found}; it needs just one, or one named `{origin.noun}`")
    return grids[0]


def _listed(variable: Variable, key: str) -> list[str]:
    return as_word(variable.attributes.get(key)).split()


def _names(variables: list[Variable]) -> str:
    return shortened(", ".join(variable.name for variable in variables), 120)


def _coordinates(
    grid: Variable, others: list[Variable], origin: Origin
) -> Iterator[tuple[int, str | None, np.ndarray]]:
    """What is tied to each stored axis of the grid: its number, x or y if that is told, and the coordinates."""
    dimensions = grid.long_dimensions
    for other in sorted(others, key=lambda variable: variable.name not in dimensions):
        own = other.long_dimensions
        if (
            len(own) == 1
            and own[0]
            and dimensions.count(own[0]) == 1
            and other.shape[0] == grid.shape[dimensions.index(own[0])]
        ):
            if other.name == own[0] or (other.axis and other.name in _listed(grid, "coordinates")):
                yield dimensions.index(own[0]), other.axis, other.peek(origin, ALL)
        elif other.shape == grid.shape and (line := _mesh_line(other, origin)):
            along = 1 - line[0] if all(own) and own == dimensions[::-1] != dimensions else line[0]
            yield along, other.axis, line[1]


def _orientation(grid: Variable, others: list[Variable], origin: Origin) -> tuple[str, list[np.ndarray | None]]:
    folder, names = grid.name.rpartition("/")[0], list(map(_last_part, grid.long_dimensions))
    near = [v for v in others if v.is_real and (v.name.rpartition("/")[0] == folder or v.name in grid.dimensions)]
    axes = list(map(axis_named, names))
    coordinates: list[np.ndarray | None] = [None] * len(axes)
    for along, axis, values in _coordinates(grid, near, origin):
        axes[along] = axes[along] or axis
        if coordinates[along] is None:
            coordinates[along] = values
    stored = stored_order(names, axes, grid.by_column)
    loose = {_last_part(v.name).lower(): v for v in reversed(near) if len(v.shape) == 1 and not any(v.long_dimensions)}
    lengths = [loose[axis].shape[0] if axis in loose else None for axis in stored]  # Only names tie these to the grid.
    if not any(axes) and len(stored) == 2 and lengths[::-1] == list(grid.shape) != lengths:
        stored = stored[::-1]
    for along, axis in enumerate(stored):
        if coordinates[along] is None and axis in loose and loose[axis].shape[0] == grid.shape[along]:
            coordinates[along] = loose[axis].peek(origin, ALL)
    return stored, coordinates


def _doubt_edges(variable: Variable, origin: Origin) -> None:
    top = variable.peek(origin, slice(EDGE), ALL)
    if is_even(top[0, 1:]):
        left = variable.peek(origin, ALL, slice(EDGE)).T
        if has_even_edges(top, left) and not edges_are_data(top, left):
            origin.doubts.append("its first row and column look like axes, but are read as values")


def _refuse_series(variable: Variable, origin: Origin) -> None:
    """Several maps, or the colours of a picture, must not pass for a box."""
    shape = variable.shape[::-1] if variable.by_column else variable.shape
    names = [name for name in map(_last_part, variable.long_dimensions) if name.lower() in _SERIES]
    is_picture = len(shape) == 3 and shape[2] in (3, 4) and min(shape[:2]) > 4
    if (
        (names or is_picture)
        and len(shape) <= 3
        and not (origin.expects(shape) or (len(shape) == 2 and len(set(shape)) == 1))
    ):
        what = f"an axis named {names[0]}" if names else "the last axis of a colour image"
        raise InputError(
            f"{origin.name} has shape {in_words(shape)}, with {what}; a {origin.noun} must be one grid. "
            f"If that axis is one of space, {origin.how_to_say(shape)}"
        )


def variable_grid(variables: list[Variable], origin: Origin) -> Grid:
    chosen = _choose(variables, origin)
    others = [variable for variable in variables if variable is not chosen]
    if not chosen.is_real:
        raise InputError(
            f"{origin.name} holds values of type {chosen.data.dtype}; a {origin.noun} must be real numbers"
        )
    if passed_over := [variable for variable in others if len(variable.shape) >= 2]:
        origin.notes.append(f"took {chosen.name} and not {_names(passed_over)}")
    origin.notes += chosen.packing(origin).notes
    origin.unit = as_word(chosen.attributes.get("units", chosen.attributes.get("unit")))
    origin.titles += [_last_part(chosen.name), *(as_word(chosen.attributes.get(key)) for key in TITLES)]
    origin.check(chosen.shape or chosen.data.shape)
    _refuse_series(chosen, origin)
    stored, coordinates = _orientation(chosen, others, origin)
    if len(chosen.shape) == 2 and not any(map(axis_named, chosen.long_dimensions)):
        shape = chosen.shape[0], chosen.shape[1]

        def blocks() -> list[np.ndarray]:
            table = chosen.peek(origin, ALL, ALL)
            return [table if shape[0] > shape[1] else table.T]

        if listed := narrow_grid(functools.cache(blocks), shape[::-1] if chosen.by_column else shape, origin):
            return listed
    if len(chosen.shape) == 2 and min(chosen.shape) > _SMALLEST_LIKELY:
        _doubt_edges(chosen, origin)
    return Grid(origin, chosen.shape, lambda *parts: chosen.read(origin, *parts), stored, coordinates)
