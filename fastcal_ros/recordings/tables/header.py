"""The names and units of a table's columns."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.recordings.tables.table import Table

_UNITS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "ms": ("ms", "msec", "millis", "milliseconds"),
    "us": ("us", "usec", "micros", "microseconds"),
    "ns": ("ns", "nsec", "nsecs", "nanos", "nanosec", "nanoseconds"),
    "m": ("m", "metres", "meters"),
    "cm": ("cm", "centimetres", "centimeters"),
    "mm": ("mm", "millimetres", "millimeters"),
    "deg": ("deg", "degs", "degree", "degrees"),
    "rad": ("rad", "rads", "radian", "radians"),
}
_UNIT_BY_WORD = {word: unit for unit, words in _UNITS.items() for word in words}
_OTHER_UNIT = re.compile(r"|[-1%g]|.+/.+|units?:?|unitless|none|quat\w*|frames?|hz", re.IGNORECASE)
_UNREAD_LENGTH = re.compile(r"in|inch(es)?|ft|feet|km|[u\u00b5\u03bc]m", re.IGNORECASE)
_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")


@dataclass(frozen=True)
class Label:
    """`p_RS_R_x [m]` has the words p, rs, r, x and the unit m."""

    words: tuple[str, ...]
    unit: str | None

    @staticmethod
    def parse(text: str) -> Label:
        text = re.sub("[\u00b5\u03bc\ufffd]", "u", text.replace("\u00b0", " deg"))
        bracketed = [inside.strip().lower() for inside in _BRACKETS.findall(text)]
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETS.sub(" ", text))
        words = re.findall(r"[^\W_]+", name.lower())
        unit = _UNIT_BY_WORD[words.pop()] if words and words[-1] in _UNIT_BY_WORD else None
        unit = next((_UNIT_BY_WORD[word] for word in bracketed if word in _UNIT_BY_WORD), unit)
        return Label(tuple(words), unit)


def possible_headers(table: Table) -> Iterator[list[Label]]:
    """Each way to read a line above the data as one label per column, the nearest line first."""
    width = table.values.shape[1]
    units: list[str | None] = []
    for line in reversed(table.preamble[-20:]):
        text = line.lstrip("#%/ ")
        if not units and len(table.preamble) > 1 and (units := _row_of_units(table, text)):
            continue
        # A comment often separates names in its own way, or starts with a word such as "Format:".
        splits = [table.dialect.cells(text)] if table.dialect.separator else []
        for names in (text, text.partition(":")[2]):
            splits += [re.split(r"[,;\t|]", names), re.findall(r"[^\s,;\[(]+(?:\s*[\[(][^\])]*[\])])?", names)]
        for cells in splits:
            named = [index for index, cell in enumerate(cells) if cell.strip()]
            if named and named[-1] < width and (len(cells) >= width or not _has_numbers(table, len(cells))):
                labels = [Label.parse(cell) for cell in (cells + [""] * width)[:width]]
                below = units or [None] * width
                yield [replace(label, unit=unit or label.unit) for label, unit in zip(labels, below, strict=True)]


def _row_of_units(table: Table, text: str) -> list[str | None]:
    """One for each column, or none at all if the line names anything else."""
    cells, width = table.dialect.cells(text), table.values.shape[1]
    labels = [Label.parse(cell) for cell in cells]
    if len(unread := [cell for cell in cells if _UNREAD_LENGTH.fullmatch(cell.strip(' "[]()'))]) > 1:
        raise InputError(f"'{table.path}' has lengths in {unread[0].strip()}: export them in m, cm or mm")
    others = [cell for cell, label in zip(cells, labels, strict=True) if label.words or not label.unit]
    if len(others) == len(cells) or not all(_OTHER_UNIT.fullmatch(cell.strip(' "[]()')) for cell in others):
        return []
    if table.dialect.separator is None and len(cells) != width:
        raise InputError(
            f"'{table.path}' has {len(cells)} units for {width} columns: write '-' under each column that has none"
        )
    return [*(None if label.words else label.unit for label in labels), *[None] * width][:width]


def _has_numbers(table: Table, first_column: int) -> bool:
    rest = table.values[:100, first_column:]
    return not np.isnan(rest).all()
