"""Lidars in bags and in the Python API."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from lidar_messages import BEAMS, cloud_message, header, is_at_mount, room_drive, scan_message, serialized

import fastcal_ros
from fastcal_ros.cli.main import main
from fastcal_ros.documents.results import read_result, write_result
from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.messages.samples import POSE_STAMPED
from fastcal_ros.recordings.bags import library
from fastcal_ros.recordings.replay import Replay
from fastcal_ros.recordings.sources import open_recording
from fastcal_ros.report.terminal.table import result_table

SENSORS = ("wheels=/odom", "lidar=/scan")
STEP = 2.0 * np.pi / BEAMS


def write_drive(path, encoding="cdr", seconds=40.0, spoil=lambda index, scan: scan):
    from rosbags import rosbag1, rosbag2

    store, connections = library.typestore(encoding), {}
    point, turn, pose_type = (store.types[f"geometry_msgs/msg/{name}"] for name in ("Point", "Quaternion", "Pose"))
    with rosbag1.Writer(path) if encoding == "ros1" else rosbag2.Writer(path, version=8) as writer:
        for index, (stamp, pose, ranges) in enumerate(room_drive(seconds)):
            place = pose_type(point(*pose[:3]), turn(*pose[3:]))
            odometry = store.types[POSE_STAMPED](header(stamp, "odom", encoding), place)
            scan = spoil(index, scan_message(stamp, ranges, encoding=encoding))
            for topic, message in {"/odom": odometry, "/scan": scan}.items():
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
                writer.write(connections[topic], round(stamp * 1e9), serialized(message, encoding))
    return path


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    def spoil(index, scan):
        return scan if index % 100 else replace(scan, angle_increment=0.0)

    return write_drive(tmp_path_factory.mktemp("lidar") / "run", spoil=spoil)


def test_malformed_scans_are_counted_and_the_rest_calibrate(bag):
    seen = []
    with open_recording([bag, *SENSORS]) as recording:
        lidar = Replay(recording, on_sweep=lambda *sweep: seen.append(sweep)).run().sensors["lidar"]
    assert is_at_mount(lidar) and lidar.child_frame == "laser" and lidar.dropped["malformed"] == 4
    [notice] = [notice for notice in lidar.notices if notice["code"] == "malformed_messages"]
    assert notice["level"] == "warning" and "angle_increment" in notice["text"]
    assert len(seen) == 396 and seen[0][:2] == ("lidar", pytest.approx(100.1)) and len(seen[0][2].points) == BEAMS


def test_a_ros_1_bag_with_the_lidar_as_the_reference(tmp_path):
    wheels = fastcal_ros.calibrate(write_drive(tmp_path / "run.bag", "ros1"), *SENSORS[::-1]).sensors["wheels"]
    mount = wheels.pose.inverse()
    assert is_at_mount(replace(wheels, translation=mount.translation, rotation_xyzw=mount.quaternion))


def test_if_all_clouds_are_malformed_the_result_says_why(tmp_path):
    flat = cloud_message(1.0, {"x": np.ones(5)}, [("x", "f4"), ("y", "f4")])
    path = write_drive(tmp_path / "run", seconds=2.0, spoil=lambda index, scan: flat)
    for sensors in (SENSORS, SENSORS[::-1]):
        [result] = fastcal_ros.calibrate(path, *sensors).sensors.values()
        assert result.status == "waiting" and result.notices[0]["level"] == "error"
        assert "x, y and z" in result.warnings[0]


def test_coplanar_takes_scans(bag, capsys):
    assert main(["coplanar", str(bag), *SENSORS, "--json"]) == 0
    lidar = json.loads(capsys.readouterr().out)["sensors"]["lidar"]
    assert [lidar[key] for key in ("x", "y", "yaw")] == pytest.approx([0.2, -0.1, 0.3], abs=0.015)
    assert lidar["dropped"]["malformed"] == 4


def test_inspect_describes_a_lidar_and_takes_it(bag, capsys):
    assert main(["inspect", str(bag)]) == 0
    text = capsys.readouterr().out
    assert all(words in text for words in ("10.0 Hz", "180, without times", "scan  /scan", "4 malformed", "laser"))


def test_a_rig_without_a_lidar_imports_none_of_it(tmp_path):
    path = tmp_path / "run"
    assert main(["simulate", str(path), "--duration", "10"]) == 0
    script = """
import sys, importlib.util, fastcal_ros.api
from fastcal_ros.cli.main import main
main(["calibrate", sys.argv[1]]), main(["inspect", sys.argv[1]])
unwanted = lambda *words: [name for name in sys.modules if any(word in name for word in words)]
assert not unwanted("multiprocessing"), unwanted("multiprocessing")
if importlib.util.find_spec("rclpy"):
    import fastcal_ros.ros.node.node
found = unwanted(".lidar", "recordings.tracking", "scipy.spatial", "small_gicp", "multiprocessing")
assert not found, found
"""
    subprocess.run([sys.executable, "-c", script, path], check=True)


def test_the_api_takes_scans():
    calibrator = fastcal_ros.Calibrator(["wheels", "lidar"])
    for stamp, pose, ranges in room_drive(40.0):
        calibrator.add("wheels", stamp, pose)
        calibrator.add_scan("lidar", stamp, ranges.tolist(), -np.pi, STEP)
    calibrator.flush()
    assert is_at_mount(calibrator.result().sensors["lidar"])


@pytest.mark.parametrize(
    "call",
    [
        lambda rig: rig.add_scan("lidar", "now", [1.0], 0.0, STEP),
        lambda rig: rig.add_scan("lidar", 1.0, [[1.0]], 0.0, STEP),
        lambda rig: rig.add_scan("lidar", 1.0, None, 0.0, STEP),
        lambda rig: rig.add_scan("lidar", 1.0, [1.0] * 360, -180.0, 1.0),
        lambda rig: rig.add_scan("nobody", 1.0, [1.0], 0.0, STEP),
        lambda rig: rig.add_scan("wheels", 1.0, [1.0], 0.0, STEP),
        lambda rig: rig.add_cloud("lidar", 1.0, np.ones((5, 3))),
        lambda rig: rig.add_cloud("cloud", 1.0, np.ones((5, 4))),
        lambda rig: rig.add_cloud("cloud", 1.0, np.ones((5, 3)), np.zeros(4)),
        lambda rig: rig.add_cloud("cloud", 1.0, np.ones((5, 3)), 1.7e9 + np.arange(5) / 50),
        lambda rig: rig.add("lidar", 1.0, [0, 0, 0, 0, 0, 0, 1]),
        lambda rig: rig.add_imu("lidar", 1.0, [0, 0, 0], [0, 0, 9.8]),
    ],
)
def test_the_api_refuses_bad_sweeps(call):
    rig = fastcal_ros.Calibrator(["wheels", "lidar", "cloud"])
    rig.add("wheels", 0.0, [0, 0, 0, 0, 0, 0, 1])
    rig.add_scan("lidar", 0.0, np.ones(BEAMS), -np.pi, STEP)
    with pytest.raises(fastcal_ros.InputError):
        call(rig)


def test_the_floor_is_shown_and_read_back(tmp_path):
    floor = {"a": {"height": 1.74, "height_sigma": 0.025}, "b": {"height": None, "height_sigma": None}}
    result, path = Result("a", {"b": SensorResult("waiting", "a", "b")}, floor=floor), tmp_path / "result.yaml"
    assert "1740.0 mm above the floor, sigma 25.0 mm" in result_table(result)
    write_result(result, path)
    assert read_result(path) == result
    for bad in ({"c": floor["a"]}, {"a": {"height": 1.0}}, {"a": 1.0}):
        write_result(replace(result, floor=bad), path)
        with pytest.raises(fastcal_ros.InputError, match="not a whole result"):
            read_result(path)


def test_the_api_takes_clouds(data_folder):
    pytest.importorskip("small_gicp")
    folder, rig = data_folder / "kitti-0005", fastcal_ros.Calibrator(["ins", "lidar"])
    for stamp, *pose in np.loadtxt(folder / "ins.txt"):
        rig.add("ins", stamp, pose)
    with np.load(folder / "clouds.npz") as stored:
        clouds = np.split(stored["xyz"] * stored["unit"], stored["start"][1:-1])
        for stamp, cloud in zip(stored["t"], clouds, strict=True):
            rig.add_cloud("lidar", stamp, cloud)
    rig.flush()
    assert rig.result().sensors["lidar"].usable
    assert rig.result().floor["lidar"]["height"] == pytest.approx(1.73, abs=0.05)
