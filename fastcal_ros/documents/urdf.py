"""A URDF's tree of joints, and a copy of its text with other origins."""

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
_SUBSTITUTION = re.compile(r"\$[({]")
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
    has_xacro_elements: bool = False

    @property
    def has_substitutions(self) -> bool:
        return any(map(_SUBSTITUTION.search, (self.name, self.type, self.parent, self.child, *self.origin.values())))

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
            remedy = "name the file .xacro if it is one" if "$" in text else "write three numbers with decimal points"
            raise InputError(f"joint '{self.name}' has {key}={text!r:.60}: {remedy}")
        return numbers


class Urdf:
    """Parsed with positions, so that a copy keeps every comment and blank of the original.

    `text` stands in for the file's own.
    """

    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path = path
        self.joints: list[Joint] = []
        self.bodies: set[str] = set()  # The links that have geometry.
        self.in_xacro: set[str] = set()  # Every value within xacro's elements, and so the links that they build on.
        self.uses_xacro = False
        self._may_substitute = path.suffix.lower() == ".xacro"
        self._link = ""
        self._bytes = _as_utf8(path) if text is None else text.encode()
        self._open: list[str] = []
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda _: self._open.pop()
        self._parser.EntityDeclHandler = self._refuse_entity
        try:
            self._parser.Parse(self._bytes, True)
        except expat.ExpatError as error:
            raise InputError(f"'{path}' is not well-formed XML ({error}): give the robot's URDF") from None
        self._above = {joint.child: joint for joint in self.joints}
        self._below: dict[str, list[Joint]] = {}
        for joint in self._above.values():
            self._below.setdefault(joint.parent, []).append(joint)

    def below(self, link: str) -> list[Joint]:
        return self._below.get(link, [])

    def lineage(self, link: str) -> list[Joint]:
        """The joints from a link up to the root."""
        joints: dict[str, Joint] = {}
        while link in self._above:
            if link in joints:
                raise InputError(f"the joints of '{self.path}' form a loop at '{link}': a URDF must be a tree")
            joints[link] = self._above[link]
            link = joints[link].parent
        return list(joints.values())

    def carried(self, joint: Joint) -> list[Joint]:
        """The joint and all below it."""
        joints = [joint]
        for each in joints:
            joints += [lower for lower in self.below(each.child) if lower is not joint]
        return joints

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
        self._may_substitute |= "xmlns:xacro" in attributes
        self.uses_xacro |= name.startswith("xacro:")
        self.uses_xacro |= self._may_substitute and any(map(_SUBSTITUTION.search, attributes.values()))
        if any(tag.startswith("xacro:") for tag in (name, *self._open)):
            self.in_xacro.update(attributes.values())
        at = self._parser.CurrentByteIndex
        # Transmissions and controllers have <joint> elements too, further down.
        if self._open == ["robot"] and name == "joint":
            self.joints.append(Joint(attributes.get("name", ""), attributes.get("type", ""), at))
        elif self._open == ["robot", "joint"]:
            joint = self.joints[-1]
            joint.has_xacro_elements |= name.startswith("xacro:")
            if name == "origin" and joint.origin_at is None:
                joint.origin_at, joint.origin = at, attributes
            elif name in ("parent", "child"):
                setattr(joint, name, attributes.get("link", ""))
        elif self._open == ["robot"] and name == "link":
            self._link = attributes.get("name", "")
        elif self._open == ["robot", "link"] and name in ("visual", "collision"):
            self.bodies.add(self._link)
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
