"""The node as a process, over DDS."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped, Twist
from live import RELIABLE, as_odometry, call, is_near, odometry_publishers
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.samples import Edge, to_edges, to_sample
from fastcal_ros.parameters import Config, parameter_table
from fastcal_ros.ros.conversions import transform_message
from fastcal_ros.ros.qos import latched
from fastcal_ros.simulation.rig import SimulatedSensor, example_rig, messages, simulate

FRONT, REAR = example_rig()
SIDE = SimulatedSensor("side", Pose.from_values([0.1, 0.4, -0.2, 0.5, 0.1, 1.5]), rate=10.0)
PAIR = {"sensors": ["front", "rear"]}
BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


def as_type(message_type, odometry):
    if message_type is PoseStamped:
        return PoseStamped(header=odometry.header, pose=odometry.pose.pose)
    if message_type is PoseWithCovarianceStamped:
        return PoseWithCovarianceStamped(header=odometry.header, pose=odometry.pose)
    edge = Edge(odometry.header.frame_id, odometry.child_frame_id, Pose.from_values(to_sample(odometry).values))
    return transform_message(edge, odometry.header.stamp)


def test_finds_the_mount_as_replay_does_and_keeps_it_for_late_listeners(robot, start_node):
    node = start_node(PAIR)
    rows = list(messages(simulate([FRONT, REAR])))
    replay = Calibrator(Config.from_parameters(PAIR))
    for _, sensor, stamp, pose in rows:
        replay.add(sensor, stamp, pose)
    replay.flush()
    offline = replay.result().sensors["rear"]

    robot.play(rows, odometry_publishers(robot, "front", "rear"), as_odometry)
    robot.wait_for(lambda: "silent" in robot.value("rear", "warnings"))

    late_tf = robot.collect(TFMessage, "/tf_static", latched(10))
    late_poses = robot.collect(PoseWithCovarianceStamped, "/fastcal/rear/extrinsic", latched(10))
    robot.wait_for(lambda: late_tf and late_poses)
    [(parent, child, on_tf)] = to_edges(late_tf[0])
    assert (parent, child) == ("front_link", "rear_link_calibrated")
    assert is_near(on_tf, REAR.mount)
    # The order in which two topics arrive is not quite the order in which they were sent.
    assert is_near(on_tf, offline.pose, 0.005, 0.15)
    assert late_poses[0].header.frame_id == "front_link"
    assert to_sample(late_poses[0]).values == pytest.approx(on_tf.values())
    covariance = np.reshape(late_poses[0].pose.covariance, (6, 6))
    assert np.linalg.eigvalsh(covariance).min() > 0.0

    values = robot.observer.values("rear")
    assert values["status"] == "converged"
    assert int(values["messages"]) == sum(row[1] == "rear" for row in rows)
    assert 0 < int(values["queue_segments"]) <= int(values["queue_size"])
    assert float(values["sigma_z"]) == pytest.approx(covariance[2, 2] ** 0.5, rel=0.01)
    assert np.isfinite(float(values["entropy"]))
    assert values["held"] == ""
    assert "another node" not in node.log
    assert node.interrupt() == 0
    assert "Traceback" not in node.log


def test_hears_every_pose_type_and_reliability_while_other_topics_are_wrong(robot, start_node):
    parameters = {
        "sensors": ["front", "rear", "side", "misspelt", "mistyped"],
        "front": {"frame": "front_link"},
        "misspelt": {"topic": "/rear/odmo"},
    }
    node = start_node(parameters)
    robot.wait_for(lambda: robot.value("rear", "status") == "waiting")

    types = {"front": PoseStamped, "rear": TransformStamped, "side": PoseWithCovarianceStamped}
    publishers = {
        name: robot.node.create_publisher(kind, f"/{name}/odom", BEST_EFFORT if name == "side" else RELIABLE)
        for name, kind in types.items()
    }
    robot.node.create_publisher(Twist, "/mistyped/odom", 1)
    rows = messages(simulate([FRONT, REAR, SIDE]))
    robot.play(rows, publishers, lambda name, *sample: as_type(types[name], as_odometry(name, *sample)))

    tree = robot.observer.static
    robot.wait_for(lambda: is_near(tree.lookup("front_link", "rear_link_calibrated"), REAR.mount))
    robot.wait_for(lambda: is_near(tree.lookup("front_link", "side_calibrated"), SIDE.mount))
    robot.wait_for(lambda: "(pose topics now: /front/odom, /rear/odom, /side/odom)" in node.log)
    robot.wait_for(lambda: "nobody publishes /rear/odmo" in robot.value("misspelt", "warnings"))
    assert "geometry_msgs/msg/Twist" in robot.value("mistyped", "warnings")
    assert robot.observer.statuses["misspelt"].level == DiagnosticStatus.ERROR


def test_follows_a_topic_whose_publisher_is_replaced(robot, start_node):
    start_node(PAIR)
    odometry = as_odometry("rear", 1.0, Pose.identity().values())

    def is_heard(publisher, message):
        before = int(robot.value("rear", "messages") or 0)
        robot.wait_for(publisher.get_subscription_count)
        timer = robot.node.create_timer(0.05, lambda: publisher.publish(message))
        robot.wait_for(lambda: int(robot.value("rear", "messages") or 0) > before)
        robot.node.destroy_timer(timer)
        return float(robot.value("rear", "rate_hz")) > 0.0

    for qos, message in ((RELIABLE, odometry), (BEST_EFFORT, odometry), (RELIABLE, as_type(PoseStamped, odometry))):
        publisher = robot.node.create_publisher(type(message), "/rear/odom", qos)
        assert is_heard(publisher, message)
        robot.node.destroy_publisher(publisher)
        robot.wait_for(lambda: robot.value("rear", "rate_hz") == "0.0")


def test_takes_the_guess_from_tf_and_publishes_under_another_parent(robot, start_node):
    T_base_front = Pose.from_values([0.3, 0.0, 0.5, 0.0, 0.0, 0.4])
    guess = REAR.mount.plus(np.array([0.03, -0.03, 0.04, 0.0, 0.0, 0.05]))
    robot.publish_static(("base_link", "front_link", T_base_front), ("base_link", "rear_link", T_base_front @ guess))
    node = start_node({**PAIR, "rear": {"tf_parent_frame": "base_link", "tf_child_frame": "rear_link"}})
    rows = messages(simulate([FRONT, REAR], "planar"))
    robot.play(rows, odometry_publishers(robot, "front", "rear"), as_odometry)

    # A floor hides the height, so that alone stays at the guess.
    expected = T_base_front @ REAR.mount.plus(np.array([0.0, 0.0, 0.04, 0.0, 0.0, 0.0]))
    robot.wait_for(lambda: is_near(robot.observer.static.lookup("base_link", "rear_link"), expected, 0.02))
    robot.wait_for(lambda: len(robot.value("rear", "held").splitlines()) == 1)
    assert robot.observer.static.parent("rear_link") == "base_link"
    assert "another node already publishes frame 'rear_link', under parent 'base_link'" in node.log


def test_owns_the_root_of_a_subtree_on_tf_in_a_namespace_under_sim_time(robot, start_node):
    T_mount_rear = Pose.from_values([0.02, 0.0, 0.01, -np.pi / 2, 0.0, -np.pi / 2])
    guess = REAR.mount.plus(np.full(6, 0.03))
    robot.publish_static(("rear_mount", "rear_link", T_mount_rear))
    parameters = {
        **PAIR,
        "use_sim_time": True,
        "tf_rate": 20,
        "front": {"topic": "front/odom", "frame": "front_link"},
        "rear": {"frame": "rear_link", "tf_child_frame": "rear_mount", "initial_guess": guess.values().tolist()},
    }
    node = start_node(parameters, "-r", "__ns:=/robot1", "-r", "/rear/odom:=/robot1/rear/odom")
    on_tf = robot.collect(TFMessage, "/tf")
    poses = robot.collect(PoseWithCovarianceStamped, "/robot1/fastcal/rear/extrinsic", latched())

    robot.wait_for(lambda: robot.value("rear", "topic") == "/robot1/rear/odom")  # With no /clock yet.
    assert robot.observer.statuses["rear"].name == "/robot1/fastcal: rear"

    clock, now = robot.node.create_publisher(Clock, "/clock", 10), Clock()

    def tick():
        now.clock.sec += 1
        clock.publish(now)

    def carried():
        return to_edges(on_tf[-1])[0].T_parent_child @ T_mount_rear if on_tf else None

    robot.node.create_timer(0.05, tick)
    robot.wait_for(lambda: is_near(carried(), guess, 1e-9, 1e-6))
    publishers = {
        name: robot.node.create_publisher(Odometry, f"/robot1/{name}/odom", RELIABLE) for name in PAIR["sensors"]
    }
    robot.play(messages(simulate([FRONT, REAR])), publishers, as_odometry)
    robot.wait_for(lambda: poses and is_near(carried(), REAR.mount))

    assert {edge[:2] for message in on_tf for edge in to_edges(message)} == {("front_link", "rear_mount")}
    assert 0 < on_tf[-1].transforms[0].header.stamp.sec <= now.clock.sec
    assert robot.observer.static.parent("rear_mount") is None
    assert "another node" not in node.log


def test_declares_every_parameter_with_its_description_and_range(robot, start_node):
    start_node({**PAIR, "decay_rate": 0, "rear": {"initial_guess": [1, 0, 0, 0, 0, 0]}, "front": {"initial_guess": []}})
    table = parameter_table(PAIR["sensors"])
    described = call(robot, DescribeParameters, "/fastcal/describe_parameters", names=list(table)).descriptors
    assert {item.name: item.description for item in described} == {key: row.description for key, row in table.items()}
    for item in described:
        ranges = [(span.from_value, span.to_value) for span in (*item.integer_range, *item.floating_point_range)]
        assert ranges == ([table[item.name].limits] if table[item.name].kind in ("int", "real") else [])
        assert item.read_only
    [guess] = call(robot, GetParameters, "/fastcal/get_parameters", names=["rear.initial_guess"]).values
    assert list(guess.double_array_value) == [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({**PAIR, "queue_size": 0}, "'queue_size' is 0"),
        ({**PAIR, "rear": {"intial_guess": [0.0] * 6}}, "did you mean 'rear.initial_guess'"),
        ({"sensors": ["front", "rear-left"]}, "'rear-left', which cannot be part of a topic"),
        ({**PAIR, "rear": {"topic": "/rear odom"}}, "'rear.topic'"),
        ({**PAIR, "use_sim_time": "maybe"}, "use_sim_time"),
        ({**PAIR, "rear": {"initial_guess": [-0.8, 0, 0.05, 0, 0, 3.14]}}, "parameter file"),
        ({"use_sim_time": False}, "--params-file"),
    ],
)
def test_a_bad_parameter_stops_the_node_and_is_named(start_node, parameters, words):
    node = start_node(parameters)
    assert node.exit_status() == 2
    assert words in node.log.splitlines()[-1]
    assert "Traceback" not in node.log


def test_puts_euroc_on_tf_static(robot, start_node, data_folder):
    start_node({"sensors": ["body", "camera"]})
    folder = data_folder / "euroc-v202"
    body = np.loadtxt(folder / "V202_groundtruth.csv", delimiter=",", usecols=(0, 1, 2, 3, 5, 6, 7, 4))
    body[:, 0] *= 1e-9
    streams = {"body": body, "camera": np.loadtxt(folder / "V202_orbslam2_stereo.txt")}
    rows = sorted((row[0] - body[0, 0], name, row[0], row[1:]) for name in streams for row in streams[name].tolist())
    robot.play(rows, odometry_publishers(robot, *streams), as_odometry, speed=10.0)
    robot.wait_for(lambda: "silent" in robot.value("camera", "warnings"))

    reference = Pose.from_values([-0.0216, -0.0647, 0.0098, -0.00237, 0.01009, 0.70124, 0.71285])
    found = robot.observer.static.lookup("body_link", "camera_link_calibrated")
    assert is_near(found, reference, 0.025, 0.6), found.distance_to(reference)
