"""The rig's frames and their uncertainty, drawn for RViz and Foxglove."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.report.text import printable
from fastcal_ros.ros.conversions import pose_message

SIGMAS = 3.0
AXIS_LENGTH = 0.15
# Radii in metres. A held direction's 3 sigma can be 9 m, and RViz refuses a scale of zero.
MIN_RADIUS, MAX_RADIUS, MAX_TIP_RADIUS = 0.0005, 0.25, 0.05

_AXIS_COLOURS = ((0.9, 0.2, 0.2), (0.2, 0.8, 0.2), (0.3, 0.4, 1.0))
_TRUE_SIZE, _CUT_SHORT, _WHITE = (0.3, 0.8, 0.9), (1.0, 0.6, 0.1), (1.0, 1.0, 1.0)


def rig_markers(reference: str, reference_frame: str, results: Mapping[str, SensorResult]) -> MarkerArray:
    """A whole picture in the reference's frame, which replaces the last."""
    drawn = [_axes("frames", Pose.identity()), _label(f"{reference} (reference)", Pose.identity())]
    for name, result in results.items():
        drawn += _sensor_markers(name, result)
    markers = [Marker(action=Marker.DELETEALL), *drawn]
    for number, marker in enumerate(markers):
        # The stamp stays zero, which asks for TF's latest and so suits any clock.
        marker.id, marker.header.frame_id, marker.frame_locked = number, reference_frame.removeprefix("/"), True
    return MarkerArray(markers=markers)


def _sensor_markers(name: str, result: SensorResult) -> Iterator[Marker]:
    guess = None if result.guess is None else Pose.from_values(result.guess)
    if guess is not None:
        yield _axes("guesses", guess, opacity=0.3)
    pose = result.pose
    if pose is None or not result.usable:
        if guess is not None:
            yield _label(f"{name} ({result.status})", guess)
        return
    yield _axes("frames", pose)
    yield _label("\n".join([f"{name} ({result.status})", *(f"held: {words}" for words in result.held)]), pose)
    covariance = np.array(result.covariance)
    yield _ellipsoid("position_covariance", pose.translation, covariance[:3, :3], MAX_RADIUS)
    for arm in AXIS_LENGTH * pose.rotation.T:
        swing = rotations.skew(arm)
        yield _ellipsoid(
            "rotation_covariance", pose.translation + arm, swing @ covariance[3:, 3:] @ swing.T, MAX_TIP_RADIUS
        )


def _axes(group: str, pose: Pose, opacity: float = 1.0) -> Marker:
    marker = _marker(group, Marker.LINE_LIST, pose, (0.004, 0.0, 0.0), _colour(_WHITE, opacity))
    for (x, y, z), colour in zip((AXIS_LENGTH * np.eye(3)).tolist(), _AXIS_COLOURS, strict=True):
        marker.points += [Point(), Point(x=x, y=y, z=z)]
        marker.colors += [_colour(colour, opacity)] * 2
    return marker


def _label(text: str, pose: Pose) -> Marker:
    below = Pose(pose.translation - [0.0, 0.0, 0.08], Pose.identity().quaternion)
    marker = _marker("labels", Marker.TEXT_VIEW_FACING, below, (0.0, 0.0, 0.04), _colour(_WHITE, 1.0))
    marker.text = "\n".join(map(printable, text.split("\n")))
    return marker


def _ellipsoid(group: str, centre: Array, covariance: Array, max_radius: float) -> Marker:
    variances, directions = np.linalg.eigh(covariance)
    directions[:, 0] *= np.sign(np.linalg.det(directions))  # A reflection has no quaternion.
    radii = SIGMAS * np.sqrt(np.maximum(variances, 0.0))
    colour = _colour(_CUT_SHORT if radii.max() > max_radius else _TRUE_SIZE, 0.5)
    pose = Pose(centre, rotations.from_matrix(directions))
    return _marker(group, Marker.SPHERE, pose, 2.0 * np.clip(radii, MIN_RADIUS, max_radius), colour)


def _marker(group: str, shape: int, pose: Pose, size: Any, colour: ColorRGBA) -> Marker:
    x, y, z = map(float, size)
    place = pose_message(pose.values().tolist())
    return Marker(ns=group, type=shape, pose=place, scale=Vector3(x=x, y=y, z=z), color=colour)


def _colour(rgb: tuple[float, float, float], opacity: float) -> ColorRGBA:
    return ColorRGBA(r=rgb[0], g=rgb[1], b=rgb[2], a=opacity)
