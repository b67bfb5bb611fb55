"""Expands a xacro file through xacro's own library."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from fastcal_ros.documents.urdf import Joint, Urdf
from fastcal_ros.errors import InputError

_MARK = "fastcal_source"  # An attribute that follows a joint through the expansion.
_SEARCH_DEPTH = 3  # Folders between a workspace's src and a package: a repository, a group, the package.


@dataclass(frozen=True)
class Expansion:
    urdf: Urdf
    written: dict[str, Joint]  # By expanded name, the joints that stand in the file itself, outside any macro.
    included: list[Path]
    unused_arguments: list[str]


def expand(source: Urdf, arguments: Mapping[str, str], folders: Sequence[Path] = ()) -> Expansion:
    """`folders` are searched for the packages of `$(find ...)` before ROS is asked."""
    try:
        import xacro
        from xacro import substitution_args
    except ImportError:
        raise InputError(
            f"'{source.path}' needs xacro: run 'sudo apt install ros-$ROS_DISTRO-xacro' and source ROS, "
            "or 'pip install xacro' in a virtual environment"
        ) from None

    packages, mappings, known = _Packages(source.path, folders), _Arguments(arguments), len(xacro.all_includes)
    try:
        with packages.serving(substitution_args), redirect_stdout(sys.stderr):
            xacro.init_stacks(str(source.path))
            document = xacro.parse(source.with_origins({}))
            for index, element in enumerate(_joints(document)):
                element.setAttribute(_MARK, str(index))
            xacro.process_doc(document, mappings=mappings)
    except Exception as error:  # A xacro's expressions are Python, and can raise anything.
        raise InputError(f"cannot expand '{source.path}': {_trouble(error, packages, mappings)}") from None
    written = {}
    for element in _joints(document):
        if element.hasAttribute(_MARK):
            written[element.getAttribute("name")] = source.joints[int(element.getAttribute(_MARK))]
            element.removeAttribute(_MARK)
    return Expansion(
        Urdf(source.path, document.toprettyxml(indent="  ")),
        written,
        [Path(name) for name in xacro.all_includes[known:]],
        [name for name in arguments if name not in mappings.asked],
    )


def _joints(document: Any) -> list[Any]:
    return [node for node in document.documentElement.childNodes if node.nodeName == "joint"]


def _trouble(error: Exception, packages: _Packages, arguments: _Arguments) -> str:
    if packages.missing:
        return f"no package '{packages.missing}' is found: source its workspace, or add --packages FOLDER"
    if arguments.asked and arguments.asked[-1] not in arguments:
        return f"it needs an argument: add {arguments.asked[-1]}:=VALUE"
    cause = " ".join(str(error).split()) or type(error).__name__
    return f"{cause:.300}: give it the NAME:=VALUE arguments and the environment that your launch file does"


class _Arguments(dict[str, str]):
    """Remembers which names xacro has asked for, since it passes over a misspelt one."""

    def __init__(self, values: Mapping[str, str]) -> None:
        super().__init__(values)
        self.asked: list[str] = []

    def __getitem__(self, name: str) -> str:
        self.asked.append(name)
        return super().__getitem__(name)


class _Packages:
    """`$(find ...)`, also for a description that is only checked out, or with no ROS."""

    def __init__(self, file: Path, folders: Sequence[Path]) -> None:
        self.missing: str | None = None
        self._file, self._folders = file, folders
        self._found: dict[str, str | None] = {}

    @contextmanager
    def serving(self, substitutions: Any) -> Iterator[None]:
        # xacro has no public hook for this.
        self._installed, substitutions._eval_find = substitutions._eval_find, self._find
        try:
            yield
        finally:
            substitutions._eval_find = self._installed

    def _find(self, name: str) -> str:
        if name not in self._found:
            self._found[name] = _search(self._folders, name) or self._of_ros(name) or _search(self._nearby(), name)
        if (folder := self._found[name]) is None:
            self.missing = name
            raise LookupError(name)
        return folder

    def _of_ros(self, name: str) -> str | None:
        with suppress(ImportError, LookupError, OSError, ValueError):
            return str(self._installed(name))
        return None

    def _nearby(self) -> list[Path]:
        """The file's own package, the folder that holds that, and its workspace's sources."""
        above = Path(os.path.abspath(self._file)).parents
        own = next((folder for folder in above if os.path.isfile(folder / "package.xml")), None)
        return [own, own.parent, *(folder for folder in own.parents if folder.name == "src")] if own else []


def _search(folders: Sequence[Path], name: str) -> str | None:
    for folder in folders:
        for depth in range(_SEARCH_DEPTH + 1):
            with suppress(OSError):
                for manifest in sorted(folder.glob("*/" * depth + "package.xml")):
                    with suppress(OSError, ValueError, LookupError, ElementTree.ParseError):
                        if ElementTree.parse(manifest).findtext("name", "").strip() == name:
                            return os.path.abspath(manifest.parent)
    return None
