"""Grids of numbers in text and CSV files, as scripts and spreadsheets save them."""

import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from aampi._errors import InputError
from aampi._text import open_text

_LOOK_AHEAD = 16  # lines
_COMMENT = re.compile(r"(^|\s)#(?!N/A|[A-Z/0]+[!?]).*")  # but not a spreadsheet's #N/A or #DIV/0!
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return True


class TextGrid:
    """Reads line by line, so that a rank keeps only its own rows.

    Titles, `#` comments, a row of column names, empty rows and empty margins are passed over.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        sample = [line for _, line in itertools.islice(self._lines(), _LOOK_AHEAD)]
        unquoted = re.sub(r'"[^"]*"', "0", sample[-1]) if sample else ""
        self._delimiter = next((mark for mark in ";\t|" if mark in unquoted.strip()), None)
        spaced_decimal_commas = all(word.count(",") <= 1 and word[-1] != "," != word[0] for word in unquoted.split())
        if self._delimiter is None and not spaced_decimal_commas:
            self._delimiter = ","

        rows = self._rows()
        first = next(rows, None)
        if first is None:
            raise InputError(f"{path} holds no grid of numbers")
        self.shape = 1 + sum(1 for _ in rows), len(first[1])
        if self.shape[0] == self.shape[1] + 1 and self._counts_up(first[1]):
            raise InputError(f"{path}: line {first[0]} looks like column numbers; save the grid without them")

    @staticmethod
    def _counts_up(cells: list[str]) -> bool:
        return any(cells == [str(first + n) for n in range(len(cells))] for first in (0, 1))

    def _lines(self) -> Iterator[tuple[int, str]]:
        with open_text(self._path) as file:
            for number, line in enumerate(file, 1):
                line = _COMMENT.sub("", line)
                if line.strip(' \t\n,;|"\x1a\xa0'):
                    yield number, line.rstrip("\n").replace("\N{MINUS SIGN}", "-")

    def _cells(self, line: str) -> list[str]:
        if self._delimiter is None:
            return line.replace('"', " ").split()
        return [cell.strip() for cell in next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))]

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        margin = None
        for number, line in self._lines():
            cells = self._cells(line)
            while cells and not cells[-1]:
                cells.pop()
            if margin is None:
                if 2 * sum(map(_is_number, cells)) <= sum(map(bool, cells)) or sum(map(bool, cells)) < 2:
                    continue  # a title or column names
                margin = next(index for index, cell in enumerate(cells) if cell)
            yield number, cells if any(cells[:margin]) else cells[margin:]

    def _parse(self, number: int, cells: list[str]) -> np.ndarray:
        if len(cells) != self.shape[1]:
            raise InputError(
                f"{self._path}: line {number} has {len(cells)} values, but the first row has {self.shape[1]}"
            )
        marked = [cell for cell in cells if "," in cell]
        if marked and (
            any("." in cell for cell in cells) or (len(marked) < len(cells) and all(map(_THOUSANDS.fullmatch, marked)))
        ):
            raise InputError(
                f"{self._path}: line {number}: the comma in {marked[0]!r} may mark decimals or thousands; "
                "save the grid with decimal points and no thousands separators"
            )
        try:
            return np.array([cell.replace(",", ".") for cell in cells] if marked else cells, float)
        except ValueError:
            column = next(index for index, cell in enumerate(cells) if not _is_number(cell))
            what = f"{cells[column]!r} is not a number" if cells[column] else "the cell is empty"
            raise InputError(f"{self._path}: line {number}, value {column + 1}: {what}") from None

    def parsed_rows(self, start: int, stop: int) -> Iterator[np.ndarray]:
        return itertools.starmap(self._parse, itertools.islice(self._rows(), start, stop))

    def __getitem__(self, rows: slice) -> np.ndarray:
        return np.array(list(self.parsed_rows(rows.start, rows.stop)))
