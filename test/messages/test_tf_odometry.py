import math

import numpy as np
import pytest
from rigs import assert_found
from tf_bags import MOUNT, rig_on_tf, tf, write

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.tf_odometry import TfOdometry
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.replay import calibrate


def at(x):
    return [x, 0, 0, 0, 0, 0, 1]


def follow(world, frame):
    return TfOdometry(SensorConfig("front", odom_frame=world, frame=frame))


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    return write(tmp_path_factory.mktemp("tf") / "run", rig_on_tf())


def test_two_sensors_share_tf_through_static_and_moving_edges(bag):
    result = calibrate([bag, "front=/tf:map:base_link", "/tf:rear_odom:rear_optical"]).sensors["rear_optical"]
    assert (result.parent_frame, result.child_frame) == ("base_link", "rear_optical")
    assert_found(result, MOUNT @ Pose.from_values([0, 0, 0.1, 0, 0, 0]))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("/tf:odom:base", "no transforms lead from 'odom' to 'base'.*odom -> base_link.*rear_link -> rear_optical"),
        ("/tf:rear_link:rear_optical", "only static transforms"),
        ("/tf:odom", "write front=/tf:PARENT:CHILD"),
        ("/tf", "name the edge"),
        ("/tf:rear_odom:rear_link", "both read"),
    ],
)
def test_a_wrong_edge_is_explained(bag, source, words):
    with pytest.raises(InputError, match=words):
        calibrate([bag, f"front={source}", "rear=/tf:rear_odom:rear_link"])


def test_a_second_moving_edge_is_interpolated_and_then_held():
    odometry, samples = follow("/map", "base"), []
    for step in range(41):
        stamp = 1.0 + step / 8
        if step in (0, 4, 8):
            samples += odometry.add(tf(stamp, ("map", "odom", at(10.0 * step))), static=False)
        samples += odometry.add(tf(stamp, ("odom", "base", at(float(step)))), static=False)
    expected = [step + 10 * min(step, 8) for step in range(32)]
    assert np.allclose([sample.values[0] for sample in samples], expected)


def test_a_fixed_edge_on_tf_does_not_set_the_pace():
    odometry, samples = follow("odom", "laser"), []
    for step in range(41):
        edges = [("odom", "base", at(float(step)))] + [("base", "laser", at(0.5))] * (step % 4 == 0)
        samples += odometry.add(tf(1.0 + step / 8, *edges), static=False)
    assert [sample.values[0] for sample in samples[-30:]] == [step + 0.5 for step in range(11, 41)]


def test_an_edge_may_be_upside_down_broken_or_in_a_loop():
    odometry = follow("odom", "lidar")
    assert odometry.add(tf(1.0, ("a", "lidar", at(1)), ("lidar", "a", at(1))), static=True) == []
    assert odometry.add(tf(1.0, ("lidar", "odom", at(2))), static=False)[0].values[0] == -2.0
    assert math.isnan(odometry.add(tf(2.0, ("lidar", "odom", [0] * 7)), static=False)[0].values[0])
