"""Guidance policies as JSON files, and the ones that are shipped."""

from __future__ import annotations

import math
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fastcal_ros import guide
from fastcal_ros.documents.files import write_atomically
from fastcal_ros.documents.results import to_json
from fastcal_ros.documents.yaml_files import load_yaml
from fastcal_ros.errors import InputError
from fastcal_ros.guide.policy import TASKS, Policy, moves_for

POLICY_FORMAT = 1


def shipped_policy(task: str, ground: bool) -> Path:
    return Path(guide.__file__).parent / "policies" / f"{task}{'_ground' * ground}.json"


def write_policy(policy: Policy, path: Path) -> None:
    names = [move.name for move in moves_for(policy.ground)]
    write_atomically(path, to_json({"format": POLICY_FORMAT, "moves": names, **asdict(policy)}))


def read_policy(path: Path) -> Policy:
    tree = load_yaml(path).value
    remedy = "make one with 'fastcal guide --train'"
    if not isinstance(tree, dict) or "values" not in tree or "format" not in tree:
        raise InputError(f"'{path}' is not a policy: {remedy}")
    if tree["format"] != POLICY_FORMAT:
        raise InputError(f"'{path}' has format {tree['format']!r:.20}, not {POLICY_FORMAT}: upgrade fastcal_ros")
    try:
        return _policy(tree)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"'{path}' is not a whole policy ({error}): {remedy}") from None


def _policy(tree: dict[str, Any]) -> Policy:
    if tree["task"] not in TASKS or not isinstance(tree["ground"], bool) or not tree["values"]:
        raise ValueError("bad task, rig or values")
    values = {}
    for state, row in tree["values"].items():
        # By name, so that a later release may have more moves.
        by_name = dict(zip(tree["moves"], row, strict=True))
        values[state] = [by_name.get(move.name) for move in moves_for(tree["ground"])]
        tried = [value for value in values[state] if value is not None]
        if not re.fullmatch("[01]+", state) or not tried or not all(map(math.isfinite, tried)):
            raise ValueError(f"bad state {state!r:.20}")
    return Policy(tree["task"], tree["ground"], values, dict(tree.get("training") or {}))
