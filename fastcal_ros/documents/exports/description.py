"""The corrected copy of a robot's description: edited in place where it can be, and otherwise expanded."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from fastcal_ros.documents.exports.robot import Correction
from fastcal_ros.documents.urdf import Urdf
from fastcal_ros.documents.xacro_files import expand
from fastcal_ros.errors import InputError


class Copy(NamedTuple):
    text: str
    notes: list[str]
    inputs: list[Path]


def corrected_copy(
    path: Path,
    correct: Callable[[Urdf], Correction],
    arguments: Mapping[str, str],
    packages: Sequence[Path],
    stay_xacro: bool,
) -> Copy:
    """With `stay_xacro`, a joint is edited in place even if it holds substitutions, as `${prefix}joint` does."""
    source = Urdf(path)
    if not source.uses_xacro:
        if arguments:
            raise InputError(f"'{path}' is no xacro, so it takes no arguments: leave out {next(iter(arguments))}:=")
        origins, notes = correct(source)
        return Copy(source.with_origins(origins), notes, [path])
    try:
        expansion = expand(source, arguments, packages)
    except InputError as failure:
        return _as_written(source, correct, failure)

    origins, notes = correct(expansion.urdf)
    notes += [f"The xacro never uses the argument '{name}'." for name in expansion.unused_arguments]
    written = [joint for name in origins if (joint := expansion.written.get(name)) and not joint.has_xacro_elements]
    is_written = len(written) == len(origins)
    if is_written and (stay_xacro or not any(joint.has_substitutions for joint in written)):
        text = source.with_origins(dict(zip((joint.name for joint in written), origins.values(), strict=True)))
        notes.append("The xacro was edited in place, so the output is a xacro too.")
    else:
        text = expansion.urdf.with_origins(origins)
        remedy = "use --to xacro" if is_written else "paste each <origin> where its joint gets its origin"
        notes.append(f"The output is the xacro expanded, as plain URDF. To keep your xacro, {remedy}.")
    return Copy(text, notes, [path, *expansion.included])


def _as_written(source: Urdf, correct: Callable[[Urdf], Correction], failure: InputError) -> Copy:
    """Joints that are written out need neither xacro nor the packages that the file includes."""
    try:
        origins, notes = correct(source)
    except InputError:
        raise failure from None
    if any(joint.has_xacro_elements for joint in source.joints if joint.name in origins):
        raise failure
    notes.append(f"The xacro was edited in place and not expanded, so more links may move along ({failure}).")
    return Copy(source.with_origins(origins), notes, [source.path])
