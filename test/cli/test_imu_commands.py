"""An IMU through the commands and the public API, against simulated truth."""

import json

import numpy as np
import pytest
import yaml

import fastcal_ros
from fastcal_ros.cli.main import main
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.simulation.rig import SimulatedImu, SimulatedSensor, messages, simulate

T_IMU_CAMERA = Pose.from_values([0.1, -0.2, 0.05, -1.5, 0.1, -1.4])
CAMERA_LAG = 0.03  # t_imu = t_cam + this.
SOURCES = ["imu=/imu/data", "camera=/camera/odom"]


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    path = str(tmp_path_factory.mktemp("imu") / "run.mcap")
    rig = ["--sensors", "imu,camera", "--imu", "imu", "--rate", "imu=100", "--duration", "60"]
    mount = "camera=" + ",".join(map(str, T_IMU_CAMERA.values().tolist()))
    assert main(["simulate", path, *rig, "--mount", mount, "--time-offset", f"camera={CAMERA_LAG}"]) == 0
    return path


@pytest.mark.parametrize("sources", [SOURCES, SOURCES[::-1]])
def test_from_a_bag_to_kalibr(sources, bag, tmp_path, capsys):
    result = tmp_path / "result.yaml"
    assert main(["calibrate", bag, *sources, "-o", str(result)]) == 0
    table = capsys.readouterr().out
    (row,) = [line.split() for line in table.splitlines() if "gyro bias" in line]
    assert list(map(float, row[2:5])) == pytest.approx(SimulatedImu.biases[:3], abs=0.002)
    assert "'imu_link'" in table

    assert main(["export", str(result), "--to", "kalibr"]) == 0
    (camera,) = yaml.safe_load(capsys.readouterr().out).values()
    assert camera["name"] == "camera"
    np.testing.assert_allclose(camera["T_cam_imu"] @ T_IMU_CAMERA.matrix(), np.eye(4), atol=0.03)
    assert camera["timeshift_cam_imu"] == pytest.approx(CAMERA_LAG, abs=0.004)

    for key, value in (("gyro_bias", [1.0, 2.0]), ("accel_bias_sigma", "small"), ("imu", "other")):
        values = yaml.safe_load(result.read_text())
        next(iter(values["sensors"].values()))[key] = value
        (tmp_path / "bad.json").write_text(json.dumps(values))
        assert main(["export", str(tmp_path / "bad.json"), "--to", "kalibr"]) == 2
        assert f"{key}" in capsys.readouterr().err.partition("not a whole result")[2]


def test_the_page_shows_the_biases(bag, tmp_path):
    assert main(["calibrate", bag, *SOURCES, "--report", str(tmp_path / "page.html")]) == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "The biases of imu" in page and "Nothing to draw" not in page


@pytest.mark.parametrize(
    "command, sources, message",
    [
        ("calibrate", ["imu=/imu/dta", SOURCES[1]], "did you mean /imu/data"),
        ("coplanar", SOURCES, "'imu' is an IMU"),
        ("noise", SOURCES[:1], "'imu' is an IMU"),
    ],
)
def test_refusals(command, sources, message, bag, capsys):
    assert main([command, bag, *sources]) == 2
    assert message in capsys.readouterr().err


def test_inspect_takes_it_after_the_only_odometry(bag, capsys):
    assert main(["inspect", bag]) == 0
    assert "(reference)\n  imu_data  /imu/data" in capsys.readouterr().out


def test_the_api_keeps_readings_and_poses_apart():
    calibrator = fastcal_ros.Calibrator(["imu", "camera"])
    with pytest.raises(fastcal_ros.InputError, match="add_imu"):
        calibrator.add("camera", 1.0, [0.0] * 6)
    with pytest.raises(fastcal_ros.InputError, match="three numbers"):
        calibrator.add_imu("imu", 1.0, [0.0] * 4, [0.0] * 2)
    rig = [SimulatedImu("imu"), SimulatedSensor("camera", T_IMU_CAMERA)]
    for _, name, stamp, values in messages(simulate(rig, duration=40.0)):
        if name == "imu":
            calibrator.add_imu(name, stamp, values[:3], values[3:])
        else:
            calibrator.add(name, stamp, values)
    with pytest.raises(fastcal_ros.InputError, match="is no IMU"):
        calibrator.add_imu("camera", stamp, [0.0] * 3, [0.0] * 3)
    calibrator.flush()
    camera = calibrator.result().sensors["camera"]
    assert camera.imu == "imu" and camera.pose.distance_to(T_IMU_CAMERA)[1] < 0.01
