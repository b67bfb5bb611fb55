"""Options that are numbers in a range."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable

from fastcal_ros.errors import InputError
from fastcal_ros.parameters import Parameter


def as_parameter(row: Parameter) -> Callable[[str], float]:
    """For an option that stands for a number in the table of parameters."""

    def parse(text: str) -> float:
        try:
            value: float = row.checked(int(text) if row.kind == "int" else float(text), row.name)
        except (ValueError, InputError):
            raise argparse.ArgumentTypeError(f"{text!r:.40} is no {row.expectation().removeprefix('a ')}") from None
        return value

    return parse


def within(kind: type[float], least: float, most: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise argparse.ArgumentTypeError(
                f"{text!r:.40} is no {'whole ' * (kind is int)}number from {least} to {most}"
            )
        return value

    return parse
