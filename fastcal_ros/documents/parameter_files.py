"""Parameter files and `KEY:=VALUE`, read as the node would get them from ROS."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fastcal_ros.documents.yaml_files import load_yaml, parse_yaml, plain_scalar
from fastcal_ros.errors import InputError
from fastcal_ros.notices import Notice, warning
from fastcal_ros.parameters import GLOBAL_PARAMETERS, SENSOR_PARAMETERS, flatten

NODE_NAME = "fastcal"

_SECTION = "ros__parameters"
_KINDS = {"sensors": "names", **{row.name: row.kind for row in (*GLOBAL_PARAMETERS, *SENSOR_PARAMETERS)}}


@dataclass
class Parameters:
    """Values by dotted key, not yet checked against the table."""

    values: dict[str, Any] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


def load_parameters(files: Sequence[Path] = (), assignments: Sequence[str] = (), node: str | None = None) -> Parameters:
    """Later files win over earlier ones, and assignments over files. `node` picks one of several nodes."""
    parameters = Parameters()
    for path in files:
        document = load_yaml(path)
        parameters.notices += document.notices
        _merge(parameters, _for_node(document.value, path, node, parameters.notices), f"'{path}'")
    for assignment in assignments:
        key, marker, text = assignment.partition(":=")
        if not marker or not key.strip():
            raise InputError(f"-p {assignment!r:.80} is not KEY:=VALUE: write, for example, -p queue_size:=30")
        value = parse_yaml(text, f"the value of -p {key:.80}").value if text.strip() else ""
        _merge(parameters, flatten({key.strip().removeprefix(f"{NODE_NAME}:"): value}), "-p")
    return parameters


def _sections(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str, Any]]:
    """The full name of each node, its spelling of `ros__parameters`, and what is under that."""
    for key, value in tree.items():
        if key.strip().lower() == _SECTION:
            yield prefix, key, value
        elif isinstance(value, dict):
            yield from _sections(value, f"{prefix}/{key.strip().strip('/')}")


def _for_node(tree: Any, path: Path, node: str | None, notices: list[Notice]) -> dict[str, Any]:
    if not isinstance(tree, dict):
        raise InputError(f"'{path}' holds no parameters: start it with '/**:' and, under that, '{_SECTION}:'")
    sections = list(_sections(tree))
    if not sections:
        if any(key.startswith("/") or key == NODE_NAME for key in tree):
            raise InputError(f"'{path}' has no '{_SECTION}:' under the node's name: add it, with two underscores")
        sections = [("", _SECTION, tree)]
    node = "/" + node.strip("/") if node else _node_meant(sections, path, notices)
    chosen = [section for section in sections if _matches(section[0] or "/**", node)]
    if not chosen:
        names = ", ".join(name for name, _, _ in sections)
        raise InputError(f"'{path}' has nothing for the node {node}, only for {names:.200}: choose one with --node")
    values: dict[str, Any] = {}
    for name, spelling, section in chosen:
        if not name or spelling != _SECTION:
            notices.append(
                warning("parameter_layout", f"'{path}': ROS needs the parameters under '/**:' and then '{_SECTION}:'")
            )
        if not isinstance(section, dict | None):
            raise InputError(f"'{path}' has no 'name: value' lines under '{_SECTION}:': put a space after each colon")
        values.update(flatten(section or {}))
    namespace = node.rpartition("/")[0]
    for key, value in values.items():
        if isinstance(value, str) and "\ufffd" in key + value:
            raise InputError(f"'{path}' has {key!r:.80} in an unknown encoding: save the file as UTF-8")
        if namespace and key.endswith(".topic") and isinstance(value, str) and value[:1] not in ("", "/", "~"):
            values[key] = f"{namespace}/{value}"
    return values


def _node_meant(sections: list[tuple[str, str, Any]], path: Path, notices: list[Notice]) -> str:
    """With no running node to ask, the file itself must show the namespace."""
    ours = [name for name, _, _ in sections if name.rpartition("/")[2] == NODE_NAME]
    if not ours:
        ours = [name for name, _, values in sections if name and isinstance(values, dict) and "sensors" in values]
        ours = [re.sub(r"\*+$", NODE_NAME, name) for name in ours]
    names = {name for name in ours if "*" not in name}
    names = names or {name.replace("/**", "").replace("*", "any") for name in ours[:1]} or {f"/{NODE_NAME}"}
    if len(names) > 1:
        raise InputError(f"'{path}' is for several nodes, {', '.join(sorted(names)):.200}: choose one with --node")
    name = names.pop()
    if not name.endswith(f"/{NODE_NAME}"):
        notices.append(
            warning(
                "other_node", f"'{path}' is for a node named {name}: ROS gives none of that to one named {NODE_NAME}"
            )
        )
    return name


def _matches(pattern: str, node: str) -> bool:
    """In ROS's wildcards `*` is one level of the name, and `**` any number."""
    levels = node.split("/")
    reached = {0}
    for wanted in pattern.split("/"):
        if wanted == "**":
            reached = set(range(min(reached, default=len(levels) + 1), len(levels) + 1))
        else:
            reached = {index + 1 for index in reached if index < len(levels) and wanted in ("*", levels[index])}
    return len(levels) in reached


def _merge(parameters: Parameters, values: dict[str, Any], source: str) -> None:
    listed = next((value for key, value in values.items() if key.lower() == "sensors"), None)
    listed = listed or parameters.values.get("sensors")
    names = [name for name in listed if isinstance(name, str)] if isinstance(listed, list) else []
    for written, value in values.items():
        key = _respelt(written, names)
        if key != written:
            parameters.notices.append(
                warning("parameter_spelling", f"{source}: ROS would not know '{written}'; write '{key}'")
            )
        if value is None or value == []:
            parameters.notices.append(
                warning("empty_parameter", f"{source}: ROS cannot use '{key}' with no value; leave it out")
            )
            continue
        meant = _as_meant(value, _KINDS.get(key.rpartition(".")[2]))
        if repr(meant) != repr(value):
            parameters.notices.append(
                warning(
                    "parameter_type", f"{source}: ROS would refuse '{key}' as it is written; write {_as_yaml(meant)}"
                )
            )
        parameters.values[key] = meant


def _respelt(key: str, names: list[str]) -> str:
    owner, dot, leaf = key.rpartition(".")
    if owner not in names:
        owner = next((name for name in names if name.lower() == owner.strip().lower()), owner)
    plain_leaf = re.sub(r"[- ]", "_", leaf.strip().lower())
    return owner + dot + (plain_leaf if plain_leaf in _KINDS else leaf)


def _as_meant(value: Any, kind: str | None) -> Any:
    """The value in a form that ROS takes, where there is no doubt about it."""
    if kind == "reals" and isinstance(value, list):
        items = [_as_meant(item, "real") for item in value]
        is_mixed = {type(item) for item in items} == {int, float}
        return [float(item) for item in items] if is_mixed else items
    if kind in ("int", "real", "bool") and isinstance(value, str):
        text = value.strip().lower().replace("\u2212", "-")
        if not re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):  # 1,000 may be one or a thousand.
            text = text.replace(",", ".")
        meant = plain_scalar(text)
        return meant if isinstance(meant, int | float) else value
    return value


def _as_yaml(value: Any) -> str:
    return f"{value!r:.200}".lower()
