"""Estimates turned round and put end to end."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fastcal_ros.estimation.truncated import tidy, union
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import ROTATION, TRANSLATION, Pose
from fastcal_ros.geometry.rotations import Array


def in_axes(rotation: Array) -> Array:
    """Gives both halves of a tangent in other axes."""
    return np.kron(np.eye(2), rotation)


def carrying(arm: Array) -> Array:
    """From a frame's tangent to that of another, which is fixed to it at `arm` in the parent's axes."""
    jacobian = np.eye(6)
    jacobian[TRANSLATION, ROTATION] = -rotations.skew(arm)
    return jacobian


def _held(jacobian: Array, held: Array) -> Array:
    return np.linalg.qr(jacobian @ held)[0] if held.size else held


def inverted(estimate: Estimate) -> Estimate:
    pose: Pose = estimate.pose.inverse()
    jacobian = -in_axes(pose.rotation) @ carrying(-estimate.pose.translation)
    return replace(
        estimate,
        pose=pose,
        covariance=jacobian @ estimate.covariance @ jacobian.T,
        held=tidy(_held(jacobian, estimate.held)),
        scores=in_axes(pose.rotation**2) @ estimate.scores,
    )


def chained(first: Estimate, second: Estimate) -> Estimate:
    """`T_a_c` from `T_a_b` and `T_b_c`. The rest is the second's."""
    rotation = first.pose.rotation
    of_first, of_second = carrying(rotation @ second.pose.translation), in_axes(rotation)
    return replace(
        second,
        pose=first.pose @ second.pose,
        covariance=of_first @ first.covariance @ of_first.T + of_second @ second.covariance @ of_second.T,
        held=tidy(union(_held(of_first, first.held), _held(of_second, second.held))),
        scores=np.minimum(first.scores, in_axes(rotation**2) @ second.scores),
    )
