"""The fast decoder against those of rosbags and rclpy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastcal_ros.messages import samples as messages
from fastcal_ros.messages.cdr import PoseDecoder, tf_frames
from fastcal_ros.messages.samples import POSE_TYPES, TF_MESSAGE, edge_frames, to_sample
from fastcal_ros.recordings.bags.library import typestore

STORE = typestore("cdr")
NAMES = st.text(st.characters(blacklist_categories=["Cs"], blacklist_characters="\0"), max_size=20) | st.just(
    "/long" * 70
)
CONTENTS = st.tuples(
    st.integers(-(2**31), 2**31 - 1),
    st.integers(0, 2**32 - 1),
    NAMES,
    NAMES,
    st.lists(st.floats(), min_size=7, max_size=7),
    st.sampled_from([0.0, 0.5, 9999.0, np.nan]),
)
examples = settings(max_examples=60, deadline=None)


def new(name, *fields):
    return STORE.types[name.replace("/", "/msg/")](*fields)


def build(kind, seconds, nanoseconds, parent, child, values, variance):
    header = new("std_msgs/Header", new("builtin_interfaces/Time", seconds, nanoseconds), parent)
    shift, turn = new("geometry_msgs/Vector3", *values[:3]), new("geometry_msgs/Quaternion", *values[3:])
    pose = new("geometry_msgs/Pose", new("geometry_msgs/Point", *values[:3]), turn)
    uncertain = new("geometry_msgs/PoseWithCovariance", pose, variance + np.arange(36.0))
    twist = new("geometry_msgs/TwistWithCovariance", new("geometry_msgs/Twist", shift, shift), np.ones(36))
    fields = {
        messages.ODOMETRY: (child, uncertain, twist),
        messages.POSE_STAMPED: (pose,),
        messages.POSE_WITH_COVARIANCE_STAMPED: (uncertain,),
        messages.TRANSFORM_STAMPED: (child, new("geometry_msgs/Transform", shift, turn)),
    }
    return STORE.types[kind](header, *fields[kind])


def serialized(message, little_endian=True):
    return bytes(STORE.serialize_cdr(message, message.__msgtype__, little_endian=little_endian))


def assert_same(fast, plain, with_covariance=True):
    if not with_covariance and plain.covariance is not None and plain.covariance[0] != 9999.0:
        plain = plain._replace(covariance=None)
    assert (fast.stamp, fast.child_frame) == (plain.stamp, plain.child_frame)
    np.testing.assert_array_equal(fast.values, plain.values)
    np.testing.assert_array_equal(fast.covariance, plain.covariance)


@examples
@given(st.sampled_from(POSE_TYPES), st.lists(st.tuples(CONTENTS, st.booleans()), max_size=3), st.booleans())
def test_agrees_with_rosbags_as_names_and_byte_order_change(kind, sent, with_covariance):
    decoder = PoseDecoder(kind, with_covariance)
    for contents, little_endian in sent:
        data = serialized(build(kind, *contents), little_endian)
        plain = to_sample(STORE.deserialize_cdr(data, kind))
        for padding in (b"", b"", b"\0\0\0"):
            assert_same(decoder.decode(data + padding), plain, with_covariance)


@examples
@given(st.sampled_from(POSE_TYPES), CONTENTS)
def test_agrees_with_rclpy(kind, contents):
    serialization = pytest.importorskip("rclpy.serialization", reason="needs ROS 2: run `make test`")
    from fastcal_ros.ros.node.sensor_input import MESSAGE_CLASSES

    message = serialization.deserialize_message(serialized(build(kind, *contents)), MESSAGE_CLASSES[kind])
    assert_same(PoseDecoder(kind, True).decode(serialization.serialize_message(message)), to_sample(message))


@pytest.mark.parametrize("kind", POSE_TYPES)
def test_damaged_bytes_are_declined_or_read_as_rosbags_reads_them(kind):
    data = serialized(build(kind, 5, 6, "odom", "base", [1.0] * 7, 0.5))
    decoder = PoseDecoder(kind, True)
    assert all(decoder.decode(data[:length]) is None for length in range(len(data)))
    for index in range(48):
        for byte in (0, 1, 7, 65, 255):
            assert decoder.decode(data) is not None
            damaged = data[:index] + bytes([byte]) + data[index + 1 :]
            if (sample := decoder.decode(damaged)) is not None:
                assert_same(sample, to_sample(STORE.deserialize_cdr(damaged, kind)))


@examples
@given(st.lists(CONTENTS, max_size=3), st.booleans())
def test_lists_the_frames_of_a_tf_message(sent, little_endian):
    transforms = [build(messages.TRANSFORM_STAMPED, *contents) for contents in sent]
    data = serialized(STORE.types[TF_MESSAGE](transforms), little_endian)
    assert tf_frames(data) == tuple(map(edge_frames, transforms))
    assert all(tf_frames(data[:length]) is None for length in range(0, len(data), 7))
