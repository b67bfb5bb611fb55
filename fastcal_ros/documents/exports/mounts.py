"""The part of a result that is fit to export, and what its user must know."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.estimation.directions import describe
from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array

# A held direction with a larger sigma, in metres or radians, had no guess behind it.
_PLACEHOLDER_SIGMA = 1.0


@dataclass(frozen=True)
class Mount:
    name: str
    parent: str
    child: str
    pose: Pose  # T_parent_child
    result: SensorResult

    @property
    def held(self) -> Array:
        """One direction per column."""
        return np.array(self.result.unobservable, dtype=float).reshape(-1, 6).T

    @property
    def placeholders(self) -> Array:
        """The held directions that nothing stands behind: no guess, and no earlier motion."""
        held = self.held
        if self.result.guess is not None or not held.size:
            return held[:, :0]
        variances, directions = np.linalg.eigh(held.T @ np.array(self.result.covariance) @ held)
        is_placeholder = variances > _PLACEHOLDER_SIGMA**2
        return held if is_placeholder.all() else held @ directions[:, is_placeholder]

    def caveats(self, *, writes_placeholders: bool = True) -> list[str]:
        """Sentences with no text of the user's in them, so that they are safe in any comment."""
        caveats = []
        if self.held.size:
            held = "; ".join(describe(self.held))
            caveats.append(f"Not measured, only held at the guess, in the reference's axes: {held}.")
        if self.result.assumed_level and writes_placeholders:
            caveats.append("Roll and pitch were not measured, only taken as level.")
        if self.placeholders.size and writes_placeholders:
            caveats.append("There was no guess, so the held values are placeholders: measure them.")
        if self.result.status != "converged":
            caveats.append("The estimate had not converged.")
        return caveats


def exportable(result: Result, names: Sequence[str] = ()) -> list[Mount]:
    """The named sensors' mounts, or all of them."""
    mounts = []
    for name in dict.fromkeys(names or result.sensors):
        if name not in result.sensors:
            raise InputError(f"the result has no sensor '{name}': it has {', '.join(result.sensors)}")
        sensor = result.sensors[name]
        if not sensor.usable or sensor.pose is None:
            others = ", or leave it out with --sensor" if any(s.usable for s in result.sensors.values()) else ""
            raise InputError(f"'{name}' is {sensor.status}, so it has no mount to export: calibrate again{others}")
        parent, child = sensor.parent_frame.removeprefix("/"), sensor.child_frame.removeprefix("/")
        if not (name + parent + child).isprintable():
            raise InputError(f"a name or frame of {name!r} has a control character: correct it in the result")
        mounts.append(Mount(name, parent, child, sensor.pose, sensor))
    if not mounts:
        raise InputError("the result has no sensors: write it again with 'fastcal calibrate -o'")
    return mounts


def check_frames(mounts: Sequence[Mount]) -> None:
    """For the forms that name frames: they must make a tree."""
    for index, mount in enumerate(mounts):
        if mount.child in (mount.parent, *(other.child for other in mounts[:index])):
            raise InputError(
                f"'{mount.name}' shares its frame '{mount.child}' with another sensor: "
                f"calibrate again with {mount.name}.frame set"
            )


def decimals(values: Sequence[float] | Array) -> list[str]:
    """Nanometres and nanoradians, with no exponent and no negative zero."""
    return [f"{round(float(value), 9) + 0.0:.9f}" for value in values]


def origin_attributes(pose: Pose) -> str:
    return f'xyz="{" ".join(decimals(pose.translation))}" rpy="{" ".join(decimals(rotations.to_rpy(pose.quaternion)))}"'
