"""The cells of a text or CSV file, as scripts and spreadsheets save them."""

import contextlib
import csv
import itertools
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from aampi._errors import InputError
from aampi._grids.grid import Origin
from aampi._grids.source import Source
from aampi._options.text import as_text, shortened

Line = tuple[int, str]  # counting from 1

_LOOK_AHEAD, _BLOCK = 32, 16384  # lines
_COMMENT = re.compile(r"(^|\s)#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's #N/A or #DIV/0!
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_FORTRAN = re.compile(r"^([-+]?(?:\d+\.?\d*|\.\d+))[dD]([-+]?\d+)$|^([-+]?\d*\.\d+)([-+]\d{3})$")  # 1.5D0, 0.1-100
_BLANK = ' \t\n,;|"\x1a\xa0'


def is_comment(line: str) -> bool:
    return line.lstrip().startswith("%") or bool(_COMMENT.match(line.lstrip()))


def number_in(cell: str) -> float | None:
    with contextlib.suppress(ValueError):
        return float(_FORTRAN.sub(r"\1\3e\2\4", cell.replace(",", ".")))
    return None


def numbers_in(cells: list[str]) -> np.ndarray:
    """The number in each cell, or NaN for a cell that holds anything else."""
    return np.array([math.nan if (number := number_in(cell)) is None else number for cell in cells])


def _delimiter(line: str) -> str | None:
    unquoted = re.sub(r'"[^"]*"', "0", line).strip()
    spaced_decimal_commas = all(word.count(",") <= 1 and word[-1] != "," != word[0] for word in unquoted.split())
    return next((mark for mark in ";\t|" if mark in unquoted), None if spaced_decimal_commas else ",")


def _are_pairs(lines: list[str]) -> bool:
    """Whether lines such as `3,14` hold two numbers, and not one with a decimal comma."""
    parts = [line.strip().split(",") for line in lines[-_LOOK_AHEAD // 2 :]]
    if len(parts) < 3 or any(len(part) != 2 or re.search(r"[;\t| ]", "".join(part)) for part in parts[-3:]):
        return False
    firsts = numbers_in([part[0] for part in parts[1:]])
    return any("." in "".join(part) for part in parts[1:]) or (len(firsts) > 3 and set(np.diff(firsts)) == {1})


class Cells:
    """Reads line by line, so that a rank keeps only its own rows.

    The table starts at the first line that is mostly numbers. `#` comments and empty rows and margins are passed over.
    """

    def __init__(self, source: Source, origin: Origin) -> None:
        self._source, self._origin = source, origin
        self._first_line = self._margin = 0
        numeric = (line for _, line in self.lines() if re.match(r"[^\d]*\d.*[\s,;|].*\d", line[:400]))
        sample = list(itertools.islice(numeric, _LOOK_AHEAD))
        self._delimiter = "," if _are_pairs(sample) else _delimiter(sample[-1]) if sample else None
        self._first_line = next((number for number, line in self.lines() if self._starts_table(line)), 0)
        self._first_line = self._after_shape() if self._first_line else 0
        if not self._first_line and self._is_one_column():
            self._delimiter = ";"
            self._first_line = next(number for number, line in self.lines() if self._is_one_number(line))
        start = list(itertools.islice(self.lines(), _LOOK_AHEAD)) if self._first_line else []
        rows = [self.split(line) for _, line in start]
        self._margin = min((next((n for n, cell in enumerate(row) if cell), 0) for row in rows[:2]), default=0)
        self.head = [self.split(line) for _, line in start]
        with as_text(source.open()) as file:
            self.preamble = [
                line for line in itertools.islice(file, max(self._first_line - 1, 0)) if line.strip(_BLANK)
            ]
        self._has_decimal_commas = any(
            "," in cell and number_in(cell) is not None and not _THOUSANDS.fullmatch(cell)
            for cell in itertools.chain(*self.head)
        )

    def _starts_table(self, line: str) -> bool:
        cells = list(filter(None, self.split(line)))
        is_shape = len(cells) == 2 and cells[0] == cells[1] and cells[0].isdigit()
        return len(cells) >= 2 and 2 * sum(number_in(cell) is not None for cell in cells) > len(cells) and not is_shape

    def _after_shape(self) -> int:
        """The number of the first line, or of the next if the first only gives the table's shape."""
        (number, first), *others = itertools.islice(self.lines(), 2)
        cells, width = self.split(first), len(self.split(others[0][1])) if others else 0
        is_shape = len(cells) <= 3 < width and all(map(str.isdigit, cells)) and str(width) in cells
        return others[0][0] if is_shape else number

    def _is_one_number(self, line: str) -> bool:
        return number_in(line.strip(_BLANK)) is not None

    def _is_one_column(self) -> bool:
        """Whether the lines, after any titles, are single numbers."""
        texts = [line for _, line in itertools.islice(self.lines(), 4 * _LOOK_AHEAD)]
        return len(texts) > 1 and all(map(self._is_one_number, texts[-2:]))

    def lines(self) -> Iterator[Line]:
        with as_text(self._source.open()) as file:
            for number, line in enumerate(file, 1):
                if "#" in line:
                    line = _COMMENT.sub("", line)
                if number >= self._first_line and line.strip(_BLANK):
                    yield number, line

    def split(self, line: str) -> list[str]:
        line = line.rstrip("\n\x1a").replace("\N{MINUS SIGN}", "-")
        if self._delimiter is None:
            return line.replace('"', " ").split()
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))]
        while cells and not cells[-1]:
            cells.pop()
        return cells if any(cells[: self._margin]) else cells[self._margin :]

    def parse(self, line: Line, width: int, columns: Sequence[int]) -> np.ndarray:
        """The numbers in some columns of a line that should have `width` cells."""
        place, cells = f"{self._origin.name}: line {line[0]}", self.split(line[1])
        if len(cells) != width:
            raise InputError(f"{place} has {len(cells)} values, but the first row has {width}")
        cells = [cells[column] for column in columns]
        with contextlib.suppress(ValueError):
            return np.array(cells, float)
        marked = [cell for cell in cells if "," in cell]
        may_be_thousands = len(marked) < len(cells) and all(map(_THOUSANDS.fullmatch, marked))
        if marked and (any("." in cell for cell in cells) or (may_be_thousands and not self._has_decimal_commas)):
            raise InputError(
                f"{place}: the comma in {shortened(marked[0])!r} may mark decimals or thousands; "
                "save the grid with decimal points and no thousands separators"
            )
        with contextlib.suppress(ValueError):
            return np.array([cell.replace(",", ".").replace("D", "e") for cell in cells], float)
        numbers = list(map(number_in, cells))
        if None in numbers:
            column = numbers.index(None)
            what = f"{shortened(cells[column])!r} is not a number" if cells[column] else "the cell is empty"
            raise InputError(f"{place}, value {columns[column] + 1}: {what}")
        return np.array(numbers)

    def _parse_block(self, block: list[Line], width: int, columns: Sequence[int]) -> np.ndarray:
        """numpy parses it where it can, which is many times faster."""
        texts, chosen = [text for _, text in block], None if list(columns) == list(range(width)) else columns
        with contextlib.suppress(ValueError):
            numbers = np.loadtxt(
                texts, delimiter=self._delimiter, comments=None, quotechar='"', usecols=chosen, ndmin=2
            )
            if numbers.shape == (len(block), len(columns)) and not self._margin:
                return numbers
        return np.array([self.parse(line, width, columns) for line in block])

    def blocks(self, width: int, columns: Sequence[int]) -> Iterator[np.ndarray]:
        """Some columns of a long, narrow table."""
        lines = self.lines()
        while block := list(itertools.islice(lines, _BLOCK)):
            yield self._parse_block(block, width, columns)
