"""Finding the grid in a table of text, apart from its labels and axes."""

import functools
import itertools
import re

import numpy as np

from aampi._errors import InputError
from aampi._grids.axes import (
    EDGE,
    axis_named,
    belongs_to_data,
    continues_to_corner,
    counts_up,
    edges_are_data,
    has_even_edges,
    is_even,
)
from aampi._grids.cells import Cells, is_comment, number_in, numbers_in
from aampi._grids.grid import ALL, Grid, Origin
from aampi._grids.triples import INDEX_NAMES, coordinate_columns, narrow_grid, triples_grid
from aampi._model.geometry import in_words
from aampi._options.text import shortened

_UNITS = re.compile(r"\s*(\(.*?\)|\[.*?\])")


def _column_names(cells: Cells, width: int) -> list[str]:
    """Find them in the lines above the numbers, comments included. R gives the column of row labels no name."""
    found = []
    for line in cells.preamble[::-1][:8]:
        is_remark = is_comment(line)
        text = _UNITS.sub("", line.lstrip("#% ").rpartition(": ")[2] if is_remark else line)
        for names in (cells.split(text), re.findall(r'[^\s,;|"]+', text)):
            names = ["", *names] if len(names) == width - 1 and not is_remark else names
            names = names[:width] if names[:1] == [""] else names  # its last columns may be empty
            if len(names) == width and coordinate_columns(names):
                return names
            if len(names) == width and not is_remark:
                found.append(names)
    return found[0] if found else []


def _is_axis(values: np.ndarray) -> bool:
    return len(values) > 2 and is_even(np.sort(values))


def _is_ordered(values: np.ndarray) -> bool:
    """Rising or falling, over too many values for chance."""
    return abs(np.sign(np.diff(values)).sum()) == len(values) - 1 > EDGE


def _is_spare_axis(lines: np.ndarray, spare: int) -> bool:
    """Whether the first line is an axis, in a table that has this many lines too many to be square."""
    if spare == 1 and counts_up(lines[0]):
        return True
    return spare != 0 and (spare == 1 or len(lines[0]) >= EDGE) and is_even(lines[0]) and not belongs_to_data(lines)


def _has_both_axes(corner: str, top: np.ndarray, left: np.ndarray, origin: Origin) -> bool:
    """Whether the first row is an axis, and the first column the other or a column of labels."""
    if number_in(corner) is None:
        if np.isnan(left[0]).all():
            return _is_axis(top[0, 1:])
        edges = {"row": top[0, 1:], "column": left[0, 1:]}
        uneven = [side for side, values in edges.items() if not _is_axis(values)]
        if len(uneven) == 1 or (uneven and all(map(_is_ordered, edges.values()))):
            raise InputError(
                f"{origin.name}: the corner cell is {repr(corner) if corner else 'empty'}, as in a table with labels, "
                f"but the first {uneven[0]} is not evenly spaced, as a lattice's sites are"
            )
        return not uneven
    if not has_even_edges(top, left):
        return False
    if edges_are_data(top, left):
        origin.notes.append("kept the first row and column, which are even ramps but fit the rest")
        return False
    is_filler = np.isnan(top[0, 0]) or top[0, 0] in (0, len(top[0]) - 1)  # gnuplot puts the count there
    if is_filler and not continues_to_corner(top) and not continues_to_corner(left):
        return True
    raise InputError(
        f"{origin.name}: the first row and column are evenly spaced, so they may be axes and not values. If they are "
        f"axes, delete them or empty the corner cell; if they are part of the {origin.noun}, save it as .npy."
    )


def _has_row_labels(labels: list[str], names: list[str], left: np.ndarray, width: int) -> bool:
    """Whether the first column holds labels, in a table whose first row holds values."""
    if np.isnan(left[0]).all():
        return len(set(labels)) == len(labels)
    if names and (names[0].lower() in INDEX_NAMES or axis_named(names[0]) not in (None, axis_named(names[1]))):
        return _is_axis(left[0]) if width != len(labels) else is_even(left[0]) and not belongs_to_data(left)
    return _is_spare_axis(left, width - len(labels))


def _doubt_edges(top: np.ndarray, left: np.ndarray, origin: Origin) -> None:
    """Warn if a table that is read whole looks as if its edges were axes."""
    strays = {side: lines for side, lines in (("row", top), ("column", left)) if not belongs_to_data(lines)}
    for side, lines in strays.items():
        if len(lines[0]) > EDGE and counts_up(lines[0]):
            origin.doubts.append(f"its first {side} counts up like labels, but is read as values")
    if len(strays) == 2 and top[0, 0] == 0 and _is_ordered(top[0, 1:]) and _is_ordered(left[0, 1:]):
        origin.doubts.append("its first row and column look like uneven axes, but are read as values")


def _no_data(cells: Cells) -> list[float]:
    """The mark for a missing cell, which the header of an Esri grid declares."""
    marks = (re.match(r"\W*nodata(?:_value)?[\s:=]+(\S+)", line, re.IGNORECASE) for line in cells.preamble)
    return list(numbers_in([mark[1] for mark in marks if mark]))


def _check_stated_shape(cells: Cells, shape: tuple[int, int], origin: Origin) -> None:
    """A file that is cut short at the end of a line shows it only if it states its own length."""
    for names in (cells.split(line) for line in cells.preamble[-1:]):
        if names[:1] == [""] and len(names) - 1 > shape[1]:
            raise InputError(f"{origin.name} has shape {in_words(shape)}, but {len(names) - 1} columns have labels")
    for line in cells.preamble:
        stated = re.fullmatch(r"[#%\s]*(?:nrows\s+(\d+)|(\d+)[\s,;x]+(\d+))\s*", line, re.IGNORECASE)
        lengths = [int(length) for length in stated.groups() if length] if stated else []
        if lengths and shape[0] not in lengths and (len(lengths) == 1 or shape[1] in lengths):
            raise InputError(f"{origin.name} has shape {in_words(shape)}, but its header says {line.strip()!r}")


def _edge(rows: list[list[str]], width: int) -> np.ndarray:
    return np.array([numbers_in((row + [""] * width)[:width]) for row in rows])


def _labelled_sides(
    labels: list[str], names: list[str], top: np.ndarray, left: np.ndarray, origin: Origin
) -> tuple[int, int]:
    """Whether the first row holds labels, and whether the first column does."""
    width = len(top[0])
    if origin.expects((len(labels), width)) and len(labels) != width and number_in(labels[0]) is not None:
        return 0, 0
    if min(len(labels), width) < 2:
        return 0, 0
    if _has_both_axes(labels[0], top, left, origin):
        return 1, 1
    if len(labels) == 2 and not counts_up(top[0]):
        return 0, 0
    header = _is_spare_axis(top, len(labels) - width) and not (width == len(labels) + 1 and _is_spare_axis(left, 1))
    return int(header), int(not header and _has_row_labels(labels, names, left, width))


def _matrix_grid(cells: Cells, head: list[list[str]], names: list[str], origin: Origin) -> Grid:
    width = len(head[0])
    starts = [head[0][:EDGE], *(cells.split(text)[:EDGE] for _, text in itertools.islice(cells.lines(), 1, None))]
    top, left = _edge(head[:EDGE], width), _edge(starts, min(EDGE, width)).T
    labels = [(start or [""])[0] for start in starts]
    header, margin = _labelled_sides(labels, names, top, left, origin)
    corner = labels[0] if header and margin else "".join(names[:1])
    dropped = ["row"] * margin + ["column"] * bool(header or names)
    if dropped:
        origin.notes.append(f"dropped the {' and '.join(dropped)} labels")
    if not header and not margin:
        _doubt_edges(top, left, origin)
    shape, no_data = (len(labels) - header, width - margin), _no_data(cells)

    def read(rows: slice, columns: slice) -> np.ndarray:
        start, stop, _ = rows.indices(shape[0])
        lines = itertools.islice(cells.lines(), header + start, header + stop)
        values = np.array([cells.parse(line, width, range(margin, width))[columns].copy() for line in lines])
        return np.ma.array(values, mask=np.isin(values, no_data)) if no_data else values

    if shape[0] != shape[1]:
        read(ALL, slice(0))  # A bad line can be named, where a wrong shape would only puzzle.
        _check_stated_shape(cells, shape, origin)
    coordinates = (
        left[0, header:] if margin and _is_axis(left[0, header:]) else None,
        top[0, margin:] if header else None,
    )
    if shape[0] == 1:
        return Grid(origin, shape[1:], lambda columns: read(ALL, columns)[0], "x", coordinates[1:])
    if shape[1] == 1:
        return Grid(origin, shape[:1], lambda rows: read(rows, ALL)[:, 0], "x", coordinates[:1])
    x_first = bool(margin) and axis_named(corner.partition("\\")[0]) == "x"  # pandas names the rows there
    return Grid(origin, shape, read, "xy" if x_first else "yx", coordinates)


def _listed_grid(cells: Cells, names: list[str], width: int, origin: Origin) -> Grid:
    """Triples, without any further columns of dates or remarks."""
    is_numeric = ~np.isnan(_edge(cells.head, width)).all(axis=0)
    is_numeric[list(coordinate_columns(names) or ())] = True
    columns = [column for column in range(width) if is_numeric[column] or is_numeric.sum() < 3]
    return triples_grid(lambda: cells.blocks(width, columns), [names[column] for column in columns if names], origin)


def _named_line(cells: Cells, names: list[str], origin: Origin) -> Grid | None:
    """A column named x and one of values, in either order, beside any of words."""
    columns = np.flatnonzero(~np.isnan(_edge(cells.head, len(names))).all(axis=0)).tolist() if names else []
    columns.sort(key=lambda column: axis_named(names[column]) != "x")
    if len(columns) != 2 or [axis_named(names[column]) == "x" for column in columns] != [True, False]:
        return None
    return triples_grid(lambda: cells.blocks(len(names), columns), [names[column] for column in columns], origin, 1)


def _refuse_half_a_pair(cells: Cells, origin: Origin) -> None:
    """Of two columns, a first line with one bad cell would pass for a title. pandas names a lone column 0."""
    for line in (line for line in cells.preamble[-1:] if not is_comment(line)):
        pair = cells.split(line)
        if len(pair) == 2 and pair[1] != "0" and np.isnan(numbers_in(pair)).sum() == 1:
            raise InputError(
                f"{origin.name}: {shortened(line.strip())!r} has only one number; mend it, or put # before a title"
            )


def text_grid(cells: Cells, origin: Origin) -> Grid:
    head = cells.head
    if len(head) > 1 and len(head[0]) + 1 == len(head[1]) and _is_axis(numbers_in(head[0])):
        head = [["", *head[0]], *head[1:]]  # between spaces, an empty corner leaves no trace
    width = len(head[0])
    names = _column_names(cells, width)
    origin.titles += [*cells.preamble, *head[0][:1]]
    if len(head) > width + 1 and width >= 3 and coordinate_columns(names):
        return _listed_grid(cells, names, width, origin)
    if width == 2:
        _refuse_half_a_pair(cells, origin)
    if len(head) > width + 1 and len(origin.expected or ()) < 2 and (line := _named_line(cells, names, origin)):
        return line
    if len(head) > width + 1 and width <= 4 and not np.isnan(_edge(head, width)).all(axis=0).any() and head[0][0]:
        table = functools.cache(lambda: list(cells.blocks(width, range(width))))
        blocks = table if width < 3 else functools.partial(cells.blocks, width, range(width))
        if width == 1:
            values = np.concatenate(table())[:, 0]
            return Grid(origin, values.shape, values.__getitem__)
        if listed := narrow_grid(blocks, (sum(1 for _ in cells.lines()), width), origin):
            return listed
    return _matrix_grid(cells, head, names, origin)
