import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from builtin_interfaces.msg import Time
from tf2_msgs.msg import TFMessage

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.known_frames import KnownFrames
from fastcal_ros.messages.samples import Edge
from fastcal_ros.ros.conversions import tf_message
from fastcal_ros.ros.node.tf_link import TfLink

POSE = Pose.from_values([0.1, 0.2, 0.3, 0.4, 0.5, 0.6])


def repeat_on_tf(robot, *pairs):
    publisher = robot.node.create_publisher(TFMessage, "/tf", 10)
    message = tf_message([Edge(parent, child, POSE) for parent, child in pairs], Time(sec=5))
    robot.node.create_timer(0.02, lambda: publisher.publish(message))


def test_our_own_edge_is_never_taken_for_a_guess(robot):
    link = TfLink(robot.node, 0.0, lambda _: None)
    link.publish([Edge("front", "rear", POSE)], solved=True)
    robot.wait_for(lambda: robot.observer.static.parent("rear"))
    robot.publish_static(("base", "front", POSE))
    robot.wait_for(lambda: link.frames.parent("front"))
    assert link.frames.guess("front", "rear", ()) is None
    assert link.frames.guess("base", "front", ()).values() == pytest.approx(POSE.values())


def test_odometry_on_tf_gives_a_parent_but_no_guess(robot):
    link = TfLink(robot.node, 0.0, lambda _: None)
    repeat_on_tf(robot, ("odom", "front"), ("odom", "rear"))
    robot.wait_for(lambda: link.frames.parent("rear") == "odom")
    assert link.frames.guess("front", "rear", {"odom"}) is None


def test_tf2_ros_finds_a_guess_through_tf(robot):
    pytest.importorskip("tf2_ros", reason="the ROS wheels lack tf2_ros")
    link = TfLink(robot.node, 0.0, lambda _: None)
    robot.publish_static(("front", "arm", POSE))
    repeat_on_tf(robot, ("odom", "front"), ("arm", "rear"))
    robot.wait_for(lambda: link.frames.guess("front", "rear", {"odom"}))
    assert link.frames.guess("front", "rear", {"odom"}).values() == pytest.approx((POSE @ POSE).values())


def test_no_guess_comes_through_any_moving_edge_of_an_odometry_on_tf():
    class MovingLookups(KnownFrames):  # As with tf2_ros.
        def lookup(self, parent, child):
            return self._everything.lookup(parent, child)

    frames = MovingLookups()
    for parent, child in [("map", "odom"), ("odom", "front"), ("odom", "rear"), ("front", "arm")]:
        frames.add(Edge(parent, child, POSE), static=False)
    assert frames.guess("front", "rear", {"map"}, [("map", "front")]) is None
    assert frames.guess("front", "arm", {"map"}, [("map", "front")]) is not None
    assert frames.guess("front", "arm", {"arm"}, [("arm", "front")]) is None
