import json
import subprocess
import sys

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")
pytest.importorskip("cv2", reason="needs OpenCV")

import cv2
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.ros.diagnostics import read_report
from fastcal_ros.ros.intrinsics.camera_info import camera_info_message
from fastcal_ros.ros.intrinsics.live import WAITING_IMAGES
from fastcal_ros.ros.qos import latched
from fastcal_ros.simulation.motions import free
from fastcal_ros.simulation.rendering import rendered_frames

MODULE = "fastcal_ros.ros.intrinsics.main"
LENS = Lens("pinhole", (320, 240), np.array([260.0, 261.0, 163.0, 117.0]))


def image_message(grey):
    height, width = grey.shape
    header = Header(frame_id="optical")
    return Image(header=header, width=width, height=height, step=width, encoding="mono8", data=grey.tobytes())


def compressed_message(grey):
    return CompressedImage(format="png", data=cv2.imencode(".png", grey)[1].tobytes())


def accounted(robot, topic):
    return sum(int(robot.value(topic, key) or 0) for key in ("frames", "skipped", "thinned", "damaged"))


def test_it_converges_publishes_checks_the_driver_and_resets(robot, start_node):
    topic, own = "/robot1/camera/image_raw", "/robot1/fastcal_intrinsics/camera_info"
    parameters = {"topic": "camera/image_raw", "model": "pinhole", "use_sim_time": True}
    node = start_node(parameters, "-r", "__ns:=/robot1", module=MODULE)
    images = robot.node.create_publisher(Image, topic, 100)
    clock = robot.node.create_publisher(Clock, "/clock", 1)
    driver = robot.node.create_publisher(CameraInfo, "/robot1/camera/camera_info", latched())
    driver.publish(CameraInfo())
    early, reports = robot.collect(CameraInfo, own, latched()), robot.collect(DiagnosticArray, "/diagnostics")
    robot.wait_for(lambda: images.get_subscription_count() and robot.value(topic, "driver") == "uncalibrated")
    assert robot.value(topic, "status") == "waiting"
    assert not early

    for sent, grey in enumerate(rendered_frames(LENS, free(np.random.default_rng(0)), 6.4, rate=15.0), start=1):
        clock.publish(Clock(clock=Time(sec=42)))
        images.publish(image_message(grey))
        if sent % WAITING_IMAGES == 0:  # No image can be skipped, however slow the node is.
            robot.wait_for(lambda sent=sent: accounted(robot, topic) == sent)
        if robot.value(topic, "status") == "converged":
            break
    assert robot.value(topic, "status") == "converged"
    result = json.loads(robot.value(topic, "result"))
    errors = np.array([result[name] for name in LENS.names]) - LENS.values
    assert (np.abs(errors) < 3.0 * np.sqrt(np.diagonal(result["covariance"]))).all()
    assert abs(errors[0]) < 0.03 * LENS.values[0]

    late = robot.collect(CameraInfo, own, latched())
    robot.wait_for(lambda: late and late[-1].k[0] == json.loads(robot.value(topic, "result"))["fx"])
    assert (late[-1].header.frame_id, late[-1].header.stamp.sec, late[-1].width) == ("optical", 42, 320)
    assert read_report(reports[-1]) is None, "`fastcal monitor` must not take it for the other node"

    driver.publish(camera_info_message(LENS, "optical", Time()))
    robot.wait_for(lambda: robot.value(topic, "driver") == "agrees")
    driver.publish(camera_info_message(LENS.plus(np.array([0.25, 0.0, 0.0, 0.0])), "optical", Time()))

    def warns():
        images.publish(image_message(grey))  # A silent topic would be an error.
        robot.observer.listen(0.1)
        return robot.observer.statuses[topic].level == DiagnosticStatus.WARN

    robot.wait_for(warns)
    assert "the driver's /robot1/camera/camera_info puts features" in robot.value(topic, "alerts")

    reset = robot.node.create_client(Trigger, "/robot1/fastcal_intrinsics/reset")
    robot.wait_for(reset.service_is_ready)
    answer = reset.call_async(Trigger.Request())
    robot.wait_for(lambda: answer.done() and robot.value(topic, "status") == "waiting")
    after_reset = robot.collect(CameraInfo, own, latched())
    assert not robot.observer.listen(0.3, until=lambda: after_reset)
    assert node.interrupt() == 0
    assert "Traceback" not in node.log


def test_it_names_silence_damage_and_a_new_size_and_counts_skipped_images(robot, start_node):
    topic = "/camera/image_raw/compressed"
    node = start_node({"topic": topic}, module=MODULE)
    robot.node.create_publisher(Image, "/other/image", 1)
    robot.wait_for(lambda: "image topics now: /other/image" in robot.value(topic, "alerts"))
    assert robot.observer.statuses[topic].level == DiagnosticStatus.ERROR

    images = robot.node.create_publisher(CompressedImage, topic, qos_profile_sensor_data)
    robot.node.create_publisher(CameraInfo, "/camera/camera_info", latched()).publish(CameraInfo())

    def send_until(message, condition, burst=1):
        def sent():
            for _ in range(burst):
                images.publish(message)
                robot.observer.listen(0.1 / burst)
            return condition()

        robot.wait_for(sent)

    send_until(CompressedImage(format="png", data=b"junk"), lambda: "cannot be decoded" in robot.value(topic, "alerts"))
    assert int(robot.value(topic, "damaged")) > 0
    send_until(compressed_message(np.zeros((1, 1), np.uint8)), lambda: robot.value(topic, "size") == "1x1")
    # A few kilobytes to send, and far more work than the time between two of them.
    large = compressed_message(np.zeros((1500, 2000), np.uint8))
    send_until(large, lambda: int(robot.value(topic, "skipped")) and "to 2000x1500" in robot.value(topic, "alerts"), 20)
    robot.wait_for(lambda: robot.value(topic, "driver") == "uncalibrated")
    assert "size changed from 1x1 to 2000x1500, so calibration started over" in node.log
    assert node.interrupt() == 0


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("model:=fisheye", "parameter 'model' is 'fisheye': set it to one of pinhole"),
        ("queue_sise:=3", "unknown parameter 'queue_sise': did you mean 'queue_size'?"),
        ("topic:=/2d/image", "parameter 'topic' is '/2d/image', which is no valid topic"),
    ],
)
def test_a_bad_parameter_stops_it_by_name(network, setting, words):
    done = subprocess.run([sys.executable, "-m", MODULE, "--ros-args", "-p", setting], capture_output=True, text=True)
    assert done.returncode == 2
    assert f"fastcal_intrinsics_node: {words}" in done.stderr


@pytest.mark.parametrize(("module", "words"), [("rclpy", "this needs ROS 2"), ("cv2", "images need OpenCV")])
def test_it_says_what_is_missing(network, module, words):
    code = f"import sys; sys.modules['{module}'] = None; from {MODULE} import main; sys.exit(main())"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 2
    assert words in done.stderr
