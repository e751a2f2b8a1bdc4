"""Grids listed a site at a time, as x, y and value, in any order."""

from collections.abc import Callable, Iterable

import numpy as np

from aampi._errors import InputError
from aampi._grids.axes import axis_named, is_even
from aampi._grids.grid import Grid, Origin, first_true

Blocks = Callable[[], Iterable[np.ndarray]]  # goes through the whole table, some lines at a time

# The names that matrices, xarray, pandas and R give to the row and the column.
_INDICES = {"i": "y", "j": "x", "dim_0": "y", "dim_1": "x", "level_0": "y", "level_1": "x", "var1": "y", "var2": "x"}
INDEX_NAMES = "", "index", "unnamed: 0"


def coordinate_columns(names: list[str]) -> tuple[int, int] | None:
    """The numbers of the columns that hold x and y, if their names tell."""
    words = [name.lower() for name in names]
    exact = [word if word in ("x", "y") else None for word in words]
    for axes in (exact, [axis_named(name) for name in names], [_INDICES.get(word) for word in words]):
        if axes.count("x") == axes.count("y") == 1:
            return axes.index("x"), axes.index("y")
    return (1, 0) if words == ["", "", "0"] else None  # a stacked pandas frame


def _value_column(blocks: Blocks, names: list[str], taken: tuple[int, int], origin: Origin) -> int:
    left = [column for column in range(len(names) or 3) if column not in taken]
    if len(left) > 1:
        left = [column for column in left if names[column].lower() == origin.noun] or left
        left = [column for column in left if names[column].lower() not in INDEX_NAMES] or left
    if len(left) > 1:  # a column that never changes, such as the time, is not the grid
        ends = np.concatenate([(block.min(axis=0), block.max(axis=0)) for block in blocks()])
        left = [column for column in left if not (ends[:, column] == ends[0, column]).all()] or left
    if len(left) > 1:
        found = ", ".join(names[column] for column in left)
        raise InputError(
            f"{origin.name} has several columns of values ({found}); it needs just one, or one named `{origin.noun}`"
        )
    return left[0]


def _sites(axis: str, values: np.ndarray, origin: Origin) -> np.ndarray:
    """The least of each cluster of sorted coordinates, since 0.3 and 0.1 + 0.2 are one site."""
    if not np.isfinite(values).all():
        raise InputError(f"{origin.name} has a line whose {axis} is missing or not finite")
    steps = np.diff(values)
    sites = values[np.append(True, steps > 1e-3 * steps.max(initial=0))]
    if len(sites) > 1 and not is_even(sites):
        widest = int(np.diff(sites).argmax())
        raise InputError(
            f"{origin.name}, read as x, y and value, is not on an even lattice: {axis} steps by as little as "
            f"{np.diff(sites).min():g}, but also from {sites[widest]:g} to {sites[widest + 1]:g}"
        )
    return sites


def triples_grid(blocks: Blocks, names: list[str], origin: Origin) -> Grid:
    """One pass finds the lattice, and another keeps the rows asked for. There may be no names."""
    x, y = coordinate_columns(names) or (0, 1)
    value = _value_column(blocks, names, (x, y), origin)
    told = [names[column] if names and names[column] else str(column + 1) for column in (x, y, value)]
    origin.notes.append(f"columns {', '.join(told)} taken as x, y, value")
    seen = [(np.unique(block[:, x]), np.unique(block[:, y])) for block in blocks()]
    xs, ys = (_sites(axis, np.unique(np.concatenate(s)), origin) for axis, *s in zip("xy", *seen, strict=True))

    def read(rows: slice, columns: slice) -> np.ndarray:
        values = np.empty((rows.stop - rows.start, len(xs)))
        counts = np.zeros(values.shape, np.int32)
        for block in blocks():
            row = np.searchsorted(ys, block[:, y], "right") - 1 - rows.start
            mine = (row >= 0) & (row < len(values))
            sites = row[mine], np.searchsorted(xs, block[mine, x], "right") - 1
            values[sites] = block[mine, value]
            np.add.at(counts, sites, 1)
        if (counts != 1).any():
            at = first_true(counts != 1)
            fault = f"is given {counts[at]} times" if counts[at] else "is missing"
            raise InputError(
                f"{origin.name}: the site x = {xs[at[1]]:g}, y = {ys[rows.start + at[0]]:g} {fault}; "
                f"a {origin.noun} needs just one value at every site"
            )
        return values[:, columns]

    return Grid(origin, (len(ys), len(xs)), read)
