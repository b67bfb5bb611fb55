"""The rows of numbers in a text file, whatever they mean."""

from __future__ import annotations

import itertools
import math
import re
import statistics
from array import array
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from fastcal_ros.documents.files import open_text
from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, warning
from fastcal_ros.recordings.tables.dialect import Dialect, find_dialect

MAX_LINE_LENGTH = 100_000  # Motive writes over 100 characters for each marker.
MAX_LINES_ABOVE_DATA = 1_000
MAX_CELLS = 100_000_000
# With a larger share of bad rows the file is more likely misread than damaged.
MAX_BAD_SHARE = 0.1

COMMENT_MARKS = ("#", "%", "//")
# Motive's and Vicon's header. The rows above it hold numbers too, and those below may be nearly empty.
CAPTURE_HEADER = re.compile(r"\W*frame\W+(time|sub ?frame)\b", re.IGNORECASE)
_SAMPLE_LINES = 40
_REMEDY = "give a bag, or a text file with one sample per line"


class Line(NamedTuple):
    number: int
    text: str
    terminated: bool


@dataclass
class Flaw:
    """How often one kind of trouble came up, and its first case in words."""

    first: str
    count: int = 0


@dataclass(frozen=True)
class Table:
    path: Path
    dialect: Dialect
    preamble: list[str]  # Titles, comments and the header.
    values: Array  # NaN where a cell is missing or no number.
    unreadable: dict[int, Flaw]  # By column.
    notices: list[Notice]

    @property
    def numeric_columns(self) -> list[int]:
        return [int(index) for index in np.flatnonzero(~np.isnan(self.values).all(axis=0))]

    def require_values(self, named: Mapping[int, str]) -> None:
        """In these columns, which a header has named so."""
        filled = {*self.numeric_columns, *self.unreadable}
        for index, name in named.items():
            if index not in filled:
                raise InputError(f"'{self.path}' has no values in column {index + 1}, {name}: export it again")

    def columns(self, indices: list[int]) -> Array:
        """Only here does it show which columns had to be numbers, so this adds to `notices`, or refuses."""
        flaws = [self.unreadable[index] for index in indices if index in self.unreadable]
        if flaws:
            self.notices.append(_tolerated(self.path, max(flaws, key=lambda flaw: flaw.count), len(self.values)))
        return self.values[:, indices]


def read_table(path: Path) -> Table:
    with open_text(path) as file:
        lines = filled_lines(file, path, MAX_LINE_LENGTH, _REMEDY)
        head = list(itertools.islice(lines, MAX_LINES_ABOVE_DATA + _SAMPLE_LINES))
        first = next((index + 1 for index, line in enumerate(head) if CAPTURE_HEADER.match(line.text)), 0)
        first = first if first <= _SAMPLE_LINES // 4 else 0  # Further down, it is a header that is repeated.
        sample = [line.text for line in head[first:] if _may_be_data(line.text)][-_SAMPLE_LINES:]
        rows = _Rows(find_dialect(sample), sample)
        is_data = rows.starts_with_number if first else rows.is_data
        start = next((index for index in range(first, len(head)) if is_data(head[index].text)), None)
        if start is None:
            raise InputError(f"'{path}' has no rows of numbers in its first {MAX_LINES_ABOVE_DATA} lines: {_REMEDY}")
        if rows.is_column_numbering(head[start].text):
            start += 1
        for line in itertools.chain(head[start:], lines):
            rows.add(line)
            if len(rows.cells) > MAX_CELLS:
                raise InputError(f"'{path}' has more than the limit of {MAX_CELLS} values: split it, or use a bag")
    values = np.frombuffer(rows.cells, dtype=float).reshape(-1, rows.width)
    if not len(values):
        raise InputError(f"'{path}' has no complete row of numbers: check that the file was copied whole")
    notices = [_tolerated(path, rows.misshapen, len(values))] if rows.misshapen else []
    if rows.cut_line:
        notices.append(warning("cut_line", f"'{path}': the last line, {rows.cut_line}, is cut short and left out"))
    return Table(path, rows.dialect, [line.text for line in head[:start]], values, rows.unreadable, notices)


class _Rows:
    """Collects the lines that have the shape of the sample's."""

    def __init__(self, dialect: Dialect, sample: list[str]) -> None:
        self.dialect = dialect
        sample = [text for text in sample if dialect.count_numbers(text)] or [""]
        self._usual_numbers = _commonest(map(dialect.count_numbers, sample))
        shapes = [dialect.cells(text) for text in sample if 2 * dialect.count_numbers(text) >= self._usual_numbers]
        self.width = _commonest(map(len, shapes))
        self._filled_width = min(self.width, _commonest(map(_filled, shapes)))
        self._recent_endings: deque[str] = deque(maxlen=20)
        self.cells = array("d")
        self.unreadable: dict[int, Flaw] = {}
        self.misshapen: Flaw | None = None
        self.cut_line: int | None = None

    def is_data(self, text: str) -> bool:
        if not _may_be_data(text):
            return False
        numbers, filled = self.dialect.count_numbers(text), _filled(self.dialect.cells(text))
        return 2 * numbers > self._usual_numbers and (2 * numbers > filled or filled == self._filled_width)

    def starts_with_number(self, text: str) -> bool:
        return self.dialect.count_numbers(self.dialect.cells(text)[0]) > 0

    def is_column_numbering(self, text: str) -> bool:
        """The header that pandas gives to columns with no names."""
        labels = [cell.strip() for cell in self.dialect.cells(text) if cell.strip()]
        return len(labels) > 2 and labels == [str(index) for index in range(len(labels))]

    def add(self, line: Line) -> None:
        if line.text.lstrip().startswith(COMMENT_MARKS):
            return
        cells = self.dialect.cells(line.text.partition(" #")[0] if "#N/A" not in line.text else line.text)
        fits = len(cells) == self.width or (len(cells) >= self._filled_width and _filled(cells) <= self.width)
        if not line.terminated and (not fits or self._ends_early(cells)):
            self.cut_line = line.number if self.dialect.count_numbers(line.text) else None
        elif fits:
            self._add_cells(line, cells)
        elif self.dialect.count_numbers(line.text):
            first = f"line {line.number} has {len(cells)} columns where the others have {self.width}"
            self.misshapen = self.misshapen or Flaw(first)
            self.misshapen.count += 1

    def _add_cells(self, line: Line, cells: list[str]) -> None:
        if len(cells) != self.width:
            cells = (cells + [""] * self.width)[: self.width]
        numbers = self._plain_numbers(cells)
        if numbers is None:
            read = [self.dialect.number(cell) for cell in cells]
            if not any(number is not None and cell.strip() for number, cell in zip(read, cells, strict=True)):
                return  # A repeated header, or a footer.
            for column in (column for column, number in enumerate(read) if number is None):
                first = f"line {line.number} has {cells[column].strip()!r:.40} in place of a number such as 1234.5"
                self.unreadable.setdefault(column, Flaw(first)).count += 1
            numbers = [math.nan if number is None else number for number in read]
        self.cells.extend(numbers)
        self._recent_endings.append(cells[self._filled_width - 1])

    def _plain_numbers(self, cells: list[str]) -> list[float] | None:
        try:
            return list(map(float, cells)) if self.dialect.decimal_mark == "." else None
        except ValueError:
            return None

    def _ends_early(self, cells: list[str]) -> bool:
        """Whether the last number has fewer decimals than the ones above it, by more than they differ."""
        above = [_decimals(cell) for cell in self._recent_endings]
        if not above or len(cells) > self._filled_width:
            return False
        return _decimals(cells[-1]) < min(above) - (0 if min(above) == max(above) else 3)


def filled_lines(file: TextIO, path: Path, longest: int, remedy: str) -> Iterator[Line]:
    """Those with something on them. `remedy` is for one that is too long."""
    for number, raw in enumerate(iter(lambda: file.readline(longest + 1), ""), 1):
        text = raw.rstrip("\n\x00\x1a").lstrip("\ufeff")  # A power loss leaves zeros at the end.
        if len(text) > longest:
            raise InputError(f"'{path}': line {number} is longer than the limit of {longest} characters: {remedy}")
        if text.strip(' \t,;|"\xa0'):
            yield Line(number, text, raw.endswith("\n"))


def _may_be_data(text: str) -> bool:
    return not text.lstrip().startswith(COMMENT_MARKS) and re.search(r"\d", text) is not None


def _filled(cells: list[str]) -> int:
    """The count of cells without the empty ones at the end."""
    return next((index + 1 for index in reversed(range(len(cells))) if cells[index].strip()), 0)


def _commonest(counts: Iterable[int]) -> int:
    return max(statistics.multimode(counts))


def _decimals(cell: str) -> int:
    return len(cell.strip().replace(",", ".").partition(".")[2])


def _tolerated(path: Path, flaw: Flaw, rows: int) -> Notice:
    if flaw.count > max(1.0, MAX_BAD_SHARE * rows):
        raise InputError(f"'{path}': {flaw.first}, and {flaw.count - 1} more lines are like it: correct or remove them")
    loss = "it is not used" if flaw.count == 1 else f"{flaw.count} such lines are not used"
    return warning("bad_lines", f"'{path}': {flaw.first}; {loss}")
