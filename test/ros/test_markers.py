import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from visualization_msgs.msg import Marker

from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.geometry import rotations
from fastcal_ros.ros.node.markers import MAX_RADIUS, rig_markers


def drawn(covariance, status="converged"):
    result = SensorResult(status, "front", "rear", [1.0, 2.0, 3.0], [0.0, 0.0, 0.0, 1.0], covariance.tolist())
    return rig_markers("front", "/front", {"rear": result}).markers


def spread(marker):
    turn, size = marker.pose.orientation, marker.scale
    axes = rotations.to_matrix(np.array([turn.x, turn.y, turn.z, turn.w])) * [size.x, size.y, size.z] / 6.0
    return axes @ axes.T


@pytest.mark.parametrize("seed", range(4))
def test_the_ellipsoid_is_the_covariance_at_three_sigma(seed):
    root = 0.005 * np.random.default_rng(seed).normal(size=(6, 6))
    markers = drawn(root @ root.T)
    [position] = [marker for marker in markers if marker.ns == "position_covariance"]
    assert spread(position) == pytest.approx((root @ root.T)[:3, :3])
    assert markers[0].action == Marker.DELETEALL
    assert {marker.header.frame_id for marker in markers} == {"front"}
    assert len({marker.id for marker in markers}) == len(markers)


def test_a_held_direction_is_cut_short_and_an_inconsistent_fit_is_not_drawn():
    held = np.diag([1e-6, 1e-6, 9.0, 1e-8, 1e-8, 3.0])
    sizes = [getattr(item.scale, axis) for item in drawn(held) if item.type == Marker.SPHERE for axis in "xyz"]
    assert min(sizes) > 0.0 and max(sizes) == 2.0 * MAX_RADIUS
    assert not any(marker.type == Marker.SPHERE for marker in drawn(held, "inconsistent"))
