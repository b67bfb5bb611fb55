"""Feature tracks in text: a row per observation, or a line per track."""

from __future__ import annotations

import itertools
import math
import re
import statistics
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fastcal_ros.documents.files import open_text
from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, warning
from fastcal_ros.recordings.tables.dialect import Dialect, find_dialect
from fastcal_ros.recordings.tables.header import Label, possible_headers
from fastcal_ros.recordings.tables.table import COMMENT_MARKS, MAX_CELLS, Line, Table, filled_lines, read_table

MAX_TRACK_LINE_LENGTH = 10_000_000

# Each column's names, the surest first.
_NAMES = (
    ("frame", "image", "img", "view", "timestamp", "stamp", "time", "t"),
    ("track", "feature", "point", "landmark", "id"),
    ("u", "x", "col", "column"),
    ("v", "y", "row"),
)
_LEAST_NUMBERS_OF_TRACK = 10  # A segment takes five frames.
_SAMPLE_LINES, _SAMPLE_LENGTH = 40, 400
_LAYOUTS = "give rows of 'frame track u v', or a line per track with 'u v' per frame and '-1 -1' where it is unseen"


def read_observations(path: Path, notices: list[Notice]) -> Array:
    """Rows of frame, track, u and v, in the file's order and unchecked."""
    if not path.is_file():
        raise InputError(f"'{path}' is a pipe or a device, and tracks are read twice: save them to a file first")
    sample = [line.text[:_SAMPLE_LENGTH] for line in itertools.islice(_lines(path), _SAMPLE_LINES)]
    dialect = find_dialect(sample)
    counts = [count for count in map(dialect.count_numbers, sample) if count]
    if not counts:
        raise InputError(f"'{path}' is no video, bag or file of tracks: for tracks, {_LAYOUTS}")
    has_header = any(_named_columns([Label.parse(cell) for cell in dialect.cells(text)]) for text in sample[:5])
    if statistics.median(counts) >= _LEAST_NUMBERS_OF_TRACK and not has_header:
        return _from_lines(path, dialect, notices)
    table = read_table(path)
    rows = _from_rows(table)
    notices += table.notices
    return rows


def _from_rows(table: Table) -> Array:
    columns = next(filter(None, map(_named_columns, possible_headers(table))), None)
    if columns is None:
        columns = table.numeric_columns
        if len(columns) != 4:
            raise InputError(
                f"'{table.path}' has {len(columns)} columns of numbers, and no header that names frame, track, u "
                f"and v: {_LAYOUTS}"
            )
    rows = table.columns(columns)
    tracks = rows[np.isfinite(rows[:, 1]), 1]
    if (broken := tracks[tracks != np.round(tracks)]).size:
        raise InputError(f"'{table.path}' has {broken[0]:g} as a track's number, which must be whole: {_LAYOUTS}")
    return rows


def _named_columns(labels: list[Label]) -> list[int] | None:
    columns: list[int] = []
    for names in _NAMES:
        found = [at for name in names for at, label in enumerate(labels) if name in label.words and at not in columns]
        if not found:
            return None
        columns.append(found[0])
    return columns


def _from_lines(path: Path, dialect: Dialect, notices: list[Notice]) -> Array:
    """Frames and tracks count from 0."""
    values, track = array("d"), 0
    for line in _lines(path):
        numbers = _track_numbers(path, line, dialect)
        if numbers is None:
            continue
        if len(numbers) % 2 and line.terminated:
            raise InputError(f"'{path}': line {line.number} has an odd count of numbers, {len(numbers)}: {_LAYOUTS}")
        if len(numbers) % 2:
            notices.append(warning("cut_line", f"'{path}': the last line, {line.number}, is cut short"))
        for frame, (u, v) in enumerate(zip(numbers[::2], numbers[1::2], strict=False)):
            if (u, v) != (-1.0, -1.0) and not (math.isnan(u) and math.isnan(v)):
                values.extend((frame, track, u, v))
        track += 1
        if len(values) > MAX_CELLS:
            raise InputError(f"'{path}' has more than the limit of {MAX_CELLS} values: split it")
    return np.array(values).reshape(-1, 4)


def _track_numbers(path: Path, line: Line, dialect: Dialect) -> list[float] | None:
    """None for a title, a header or a footer."""
    cells = dialect.cells(re.sub(r" #(?!N/A).*", "", line.text).rstrip(" \t,;|"))
    try:
        numbers: list[float | None] = list(map(float if dialect.decimal_mark == "." else dialect.number, cells))
    except ValueError:
        numbers = list(map(dialect.number, cells))
    readable = [number for number in numbers if number is not None]
    if 2 * len(readable) <= len(numbers) or readable == list(range(len(readable))):  # pandas numbers its columns.
        return None
    if None in numbers:
        cell = cells[numbers.index(None)].strip()
        raise InputError(
            f"'{path}': line {line.number} has {cell!r:.40} in place of a number such as 1234.5: correct it"
        )
    return readable


def _lines(path: Path) -> Iterator[Line]:
    """Those with something on them but a comment."""
    with open_text(path) as file:
        lines = filled_lines(file, path, MAX_TRACK_LINE_LENGTH, _LAYOUTS)
        yield from (line for line in lines if not line.text.lstrip().startswith(COMMENT_MARKS))
