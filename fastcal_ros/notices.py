"""What a user must hear: a code for programs, a level, and the words. docs/notices.md lists the codes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal, TypedDict, TypeVar

Level = Literal["note", "warning", "error"]
Noticed = TypeVar("Noticed", bound=Any)


class Notice(TypedDict):
    """A plain dict, since results hold plain types."""

    code: str
    level: Level
    text: str


def note(code: str, text: str) -> Notice:
    """What is over, was made up for, or is how a healthy rig works."""
    return Notice(code=code, level="note", text=text)


def warning(code: str, text: str) -> Notice:
    """What calls for attention, though there may be an estimate."""
    return Notice(code=code, level="warning", text=text)


def error(code: str, text: str) -> Notice:
    """Why there is no estimate to use."""
    return Notice(code=code, level="error", text=text)


def distinct(notices: Iterable[Notice]) -> list[Notice]:
    return list({notice["text"]: notice for notice in notices}.values())


def texts(notices: Iterable[Notice]) -> list[str]:
    return [notice["text"] for notice in notices]


def with_notices(result: Noticed, notices: Iterable[Notice]) -> Noticed:
    """A copy of a result that has these `notices`, and their texts as its `warnings`."""
    kept = distinct(notices)
    return replace(result, notices=kept, warnings=texts(kept))
