"""A URDF's joints, and a copy of its text with other origins."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from fastcal_ros.documents.files import reading
from fastcal_ros.errors import InputError
from fastcal_ros.geometry.pose import Pose

MAX_BYTES = 32 * 2**20
_DECLARED_ENCODING = re.compile(r"""\A(\s*<\?xml[^>]*?encoding\s*=\s*["'])([\w.-]+)""")
_START_TAG = re.compile(rb"""<[^>"']*(?:(?:"[^"]*"|'[^']*')[^>"']*)*>""")


@dataclass
class Joint:
    name: str
    type: str
    tag_at: int  # Byte offsets of start tags.
    origin_at: int | None = None
    parent: str = ""
    child: str = ""
    origin: dict[str, str] = field(default_factory=dict)

    @property
    def T_parent_child(self) -> Pose:
        return Pose.from_values([*self._numbers("xyz"), *self._numbers("rpy")])

    def _numbers(self, key: str) -> list[float]:
        text = self.origin.get(key, "0 0 0")
        try:
            numbers = [float(word) for word in text.split()]
        except ValueError:
            numbers = []
        if len(numbers) != 3 or not all(map(math.isfinite, numbers)):
            remedy = "expand the file with xacro first" if "$" in text else "write three numbers with decimal points"
            raise InputError(f"joint '{self.name}' has {key}={text!r:.60}: {remedy}")
        return numbers


class Urdf:
    """Parsed with positions, so that a copy keeps every comment and blank of the original."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.joints: list[Joint] = []
        self.uses_xacro = False
        self._bytes = _as_utf8(path)
        self._open: list[str] = []
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda _: self._open.pop()
        self._parser.EntityDeclHandler = self._refuse_entity
        try:
            self._parser.Parse(self._bytes, True)
        except expat.ExpatError as error:
            raise InputError(f"'{path}' is not well-formed XML ({error}): give the robot's URDF") from None

    def with_origins(self, origins: Mapping[str, str]) -> str:
        """The text, with these attributes in the `<origin>` of the named joints."""
        text = self._bytes
        for joint in reversed([joint for joint in self.joints if joint.name in origins]):
            tag = _START_TAG.match(text, joint.tag_at if joint.origin_at is None else joint.origin_at)
            assert tag is not None
            if joint.origin_at is None:
                indent = text[tag.end() : text.index(b"<", tag.end())]
                new = tag[0] + (indent if indent.isspace() else b"") + f"<origin {origins[joint.name]}/>".encode()
            else:
                new = f"<origin {origins[joint.name]}{'/' * tag[0].endswith(b'/>')}>".encode()
            text = text[: tag.start()] + new + text[tag.end() :]
        return text.decode()

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if not self._open and name != "robot":
            raise InputError(f"'{self.path}' starts with <{name}>, not <robot>: give the robot's URDF")
        self.uses_xacro |= name.startswith("xacro:")
        at = self._parser.CurrentByteIndex
        # Transmissions and controllers have <joint> elements too, further down.
        if self._open == ["robot"] and name == "joint":
            self.joints.append(Joint(attributes.get("name", ""), attributes.get("type", ""), at))
        elif self._open == ["robot", "joint"]:
            joint = self.joints[-1]
            if name == "origin" and joint.origin_at is None:
                joint.origin_at, joint.origin = at, attributes
            elif name in ("parent", "child"):
                setattr(joint, name, attributes.get("link", ""))
        self._open.append(name)

    def _refuse_entity(self, *_: object) -> None:
        raise InputError(f"'{self.path}' declares XML entities, which are not read: expand them first")


def _as_utf8(path: Path) -> bytes:
    with reading(path), path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"'{path}' is over the limit of {MAX_BYTES >> 20} MiB: is it the right file?")
    declared = _DECLARED_ENCODING.match(data[:200].decode("latin-1"))
    encoding = declared[2] if declared and not declared[2].lower().startswith("utf") else "utf-8-sig"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        text = data.decode(encoding)
    except (LookupError, UnicodeError):
        raise InputError(f"'{path}' is not in the encoding that it declares: save it as UTF-8") from None
    if (declared := _DECLARED_ENCODING.match(text)) and declared[2].lower() != "utf-8":
        text = f"{declared[1]}UTF-8{text[declared.end() :]}"
    return (text.lstrip() if text.lstrip().startswith("<?xml") else text).encode()
