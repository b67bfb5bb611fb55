"""YAML with the scalars of ROS 2, within fixed limits."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from fastcal_ros.documents.files import open_text
from fastcal_ros.errors import InputError
from fastcal_ros.notices import Notice, warning

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 50_000  # With every alias expanded.

_BOOLEANS = {
    spelling: meaning
    for meaning, words in ((True, ("y", "yes", "true", "on")), (False, ("n", "no", "false", "off")))
    for word in words
    for spelling in (word, word.capitalize(), word.upper())
}
_INTEGERS = ((r"[-+]?0[xX][0-9a-fA-F]{1,16}", 16), (r"[-+]?0[0-7]{0,22}", 8), (r"[-+]?[1-9][0-9]{0,18}", 10))
_REAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Document:
    value: Any
    # Where the text is YAML that ROS refuses, or reads in a way that the writer may not expect.
    notices: list[Notice]


def load_yaml(path: Path) -> Document:
    with open_text(path) as file:
        return parse_yaml(file.read(MAX_CHARACTERS + 1), f"'{path}'")


def parse_yaml(text: str, source: str) -> Document:
    """Keys are always text. `source` names the text in errors."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{source} is longer than the limit of {MAX_CHARACTERS} characters: is it the right file?")
    # No-break spaces come from text that was pasted from a web page, and Ctrl-Z ends a file from DOS.
    text = text.replace("\xa0", " ").rstrip("\x1a\x00")
    try:
        return _Builder(yaml.parse(text, Loader=yaml.SafeLoader), source).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = "indent with spaces, not tabs" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"{source} is not valid YAML at line {line}: {problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(f"{source} holds characters that YAML does not allow: is it the right file?") from None


def dump_yaml(value: Any, *, block: bool = False) -> str:
    """Text that ROS and every YAML library read back as the same types. `block` gives each value a line."""
    flow = False if block else None
    return yaml.dump(value, Dumper=_Dumper, sort_keys=False, default_flow_style=flow, allow_unicode=True, width=1000)


def plain_scalar(text: str) -> Any:
    """An unquoted value as ROS reads it, by C's strtol and strtod."""
    if text in _BOOLEANS:
        return _BOOLEANS[text]
    if text in ("", "~", "null"):
        return None
    for pattern, base in _INTEGERS:
        if re.fullmatch(pattern, text):
            return int(text, base)
    if _REAL.fullmatch(text):
        return float(text)
    if re.fullmatch(r"[-+]?\.?(inf|nan)", text, re.IGNORECASE | re.ASCII):
        return float(text.replace(".", ""))
    return text


class _Builder:
    """Builds from the parser's events, so that a limit stops the work as soon as it is passed."""

    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events = events
        self._source = source
        self._notices: list[Notice] = []
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # The value, its size and its height.
        self._values = 0
        self._deepest = 0

    def document(self) -> Document:
        roots = [self._value(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent)]
        roots = [root for root in roots if root is not None]
        if len(roots) > 1:
            raise InputError(f"{self._source} holds {len(roots)} YAML documents: remove the '---' between them")
        return Document(roots[0] if roots else None, self._notices)

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, depth)
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, depth)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            is_text = event.style is not None or event.tag == "tag:yaml.org,2002:str"
            value = _joined(event.value) if is_text else plain_scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth + 1)
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - values_before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            raise self._refusal(event, f"the alias *{event.anchor:.40} has no complete anchor above it")
        value, size, height = self._anchors[event.anchor]
        self._count(event, size, depth + height)
        self._warn(event, "yaml_alias", "ROS refuses aliases; write the value out")
        return value

    def _sequence(self, depth: int) -> list[Any]:
        items, events = [], []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._value(event, depth))
            events.append(event)
        if _has_decimal_commas(events):
            raise self._refusal(
                event, "a comma in this list may be a decimal comma; write 0.5, and a space after each comma"
            )
        return items

    def _mapping(self, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        while not isinstance(key := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise self._refusal(key, "a key must be a plain name")
            value = self._value(next(self._events), depth)
            if key.value == "<<" and isinstance(value, dict):
                merged.update(value)
                continue
            if key.value in own:
                self._warn(key, "repeated_key", f"{key.value!r:.60} is given twice; the later values count")
                value = _overlaid(own[key.value], value)
            own[key.value] = value
        return {**merged, **own}

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise self._refusal(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        if self._values > MAX_VALUES:
            raise self._refusal(event, f"more than the limit of {MAX_VALUES} values, with aliases expanded")

    def _warn(self, event: Any, code: str, text: str) -> None:
        self._notices.append(warning(code, f"{self._source}, line {event.start_mark.line + 1}: {text}"))

    def _refusal(self, event: Any, text: str) -> InputError:
        return InputError(f"{self._source}, line {event.start_mark.line + 1}: {text}")


def _joined(text: str) -> str:
    """JSON escapes some characters as two halves, which PyYAML leaves apart."""
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")


def _overlaid(earlier: Any, later: Any) -> Any:
    """ROS reads a file as a run of dotted keys, so a repeated section adds to the first."""
    if isinstance(earlier, dict) and isinstance(later, dict):
        return {**earlier, **{key: _overlaid(earlier.get(key), value) for key, value in later.items()}}
    return later


def _has_decimal_commas(events: list[Any]) -> bool:
    """True for `[0,5, 1,25]`, which YAML would take for four whole numbers."""
    if not all(isinstance(event, yaml.ScalarEvent) and re.fullmatch(r"[-+]?\d+", event.value) for event in events):
        return False
    gaps = {min(after.start_mark.index - before.end_mark.index, 2) for before, after in pairwise(events)}
    return gaps == {1, 2}


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        # PyYAML leaves `1e5` and `y` bare, which to ROS are a number and a boolean.
        style = None if isinstance(plain_scalar(text), str) else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", text, style=style)


_Dumper.add_representer(str, _Dumper.represent_text)
