import numpy as np
import pytest

from fastcal_ros.messages import samples as messages
from fastcal_ros.recordings.bags.library import typestore


def new(name, *fields):
    return typestore("cdr").types[name if "/" in name else f"geometry_msgs/msg/{name}"](*fields)


def header(frame="odom"):
    return new("std_msgs/msg/Header", new("builtin_interfaces/msg/Time", 7, 250_000_000), frame)


def transform(parent, child, x=1.0, w=1.0):
    shift = new("Transform", new("Vector3", x, 2.0, 3.0), new("Quaternion", 0.0, 0.0, 0.0, w))
    return new("TransformStamped", header(parent), child, shift)


POSE = new("Pose", new("Point", 1.0, 2.0, 3.0), new("Quaternion", 0.0, 0.0, 0.0, 1.0))
UNCERTAIN_POSE = new("PoseWithCovariance", POSE, np.arange(36.0))


@pytest.mark.parametrize(
    ("message", "covariance", "child_frame"),
    [
        (new(messages.ODOMETRY, header(), "cam", UNCERTAIN_POSE, None), np.arange(36.0), "cam"),
        (new(messages.POSE_WITH_COVARIANCE_STAMPED, header(), UNCERTAIN_POSE), np.arange(36.0), None),
        (new(messages.POSE_STAMPED, header(), POSE), None, None),
        (transform("odom", "cam"), None, "cam"),
    ],
)
def test_each_pose_type_gives_its_sample(message, covariance, child_frame):
    np.testing.assert_equal(messages.to_sample(message)[:4], (7.25, (1, 2, 3, 0, 0, 0, 1), covariance, child_frame))


def test_edges_lose_their_leading_slash_and_broken_ones_are_left_out():
    broken = [transform("a", "a"), transform("a", ""), transform("a", "c", x=np.nan), transform("a", "d", w=0.0)]
    (edge,) = messages.to_edges(new(messages.TF_MESSAGE, [transform("/a", "/b"), *broken]))
    assert (edge.parent, edge.child, edge.T_parent_child.translation.tolist()) == ("a", "b", [1.0, 2.0, 3.0])
