"""Colour, where a terminal wants it."""

from __future__ import annotations

import os
from typing import TextIO


def takes_colour(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def styled(*spans: tuple[str, str]) -> str:
    """Joins pieces of text, each in one of rich's styles. The text is never read as markup."""
    from rich.style import Style

    return "".join(Style.parse(style).render(text) if style else text for text, style in spans)
