"""An IMU's readings from text files, and the files that only look like them."""

import numpy as np
import pytest

from fastcal_ros.errors import InputError
from fastcal_ros.geometry import rotations
from fastcal_ros.recordings.trajectories import read_trajectory
from fastcal_ros.simulation.rig import SimulatedImu, SimulatedSensor, simulate

STREAMS = simulate([SimulatedImu("imu", rate=100.0), SimulatedSensor("camera")], duration=8.0)
IMU, CAMERA = STREAMS["imu"], STREAMS["camera"]
ROWS = np.column_stack([IMU.stamps, IMU.poses])
IN_ORDER, FORCE_FIRST = [0, 1, 2, 3, 4, 5, 6], [0, 4, 5, 6, 1, 2, 3]


def read(tmp_path, header, rows, encoding="utf-8"):
    lines = [header, *(",".join(f"{value:.6f}" for value in row) for row in rows), ""]
    (tmp_path / "imu.csv").write_text("\n".join(lines), encoding=encoding)
    return read_trajectory(tmp_path / "imu.csv")


def axes(*patterns):
    return ",".join(pattern.format(axis) for pattern in patterns for axis in "xyz")


@pytest.mark.parametrize(
    "header, order, ticks",
    [
        ("#timestamp [ns]," + axes("w_RS_S_{} [rad s^-1]", "a_RS_S_{} [m s^-2]"), IN_ORDER, 1e9),
        ("%time," + axes("field.linear_acceleration.{}", "field.angular_velocity.{}"), FORCE_FIRST, 1e9),
        (axes("Accel {} (m/s²)", "Gyro {} (rad/s)") + ",Time (ms)", [4, 5, 6, 1, 2, 3, 0], 1e3),
        ("time_usec," + axes("{}acc", "{}gyro"), FORCE_FIRST, 1e6),
        ("t," + axes("a{}", "g{}"), FORCE_FIRST, 1.0),
        ("t," + axes("gyro_{}_rad_s", "acc_{}", "gyro_bias_{}", "orientation.{}"), [*IN_ORDER, 4, 5, 6, 1, 2, 3], 1.0),
        ("", IN_ORDER, 1e9),
    ],
)
def test_layouts(header, order, ticks, tmp_path):
    track = read(tmp_path, header, (ROWS * [ticks, 1, 1, 1, 1, 1, 1])[:, order], "utf-16")
    np.testing.assert_allclose(np.column_stack([track.stamps, track.poses]), ROWS, rtol=0, atol=2e-6)
    assert track.notices == []


@pytest.mark.parametrize("unit, tilt", [(1.0, 0.0), (57.3, 0.0), (1.0, 9.8)])
def test_euler_angles_are_never_taken_for_an_imu(unit, tilt, tmp_path):
    angles = np.array([rotations.to_rpy(pose[3:]) for pose in CAMERA.poses]) * unit + [0.0, tilt, 0.0]
    with pytest.raises(InputError, match="Euler angles"):
        read(tmp_path, "", np.column_stack([CAMERA.stamps, CAMERA.poses[:, :3] + [2.0, 0.0, 1.0], angles]))


def test_another_order_needs_a_header(tmp_path):
    with pytest.raises(InputError, match="t wx wy wz ax ay az"):
        read(tmp_path, "", ROWS[:, FORCE_FIRST])


def test_a_missing_axis_is_named(tmp_path):
    with pytest.raises(InputError, match="0 columns for the accelerometer's z"):
        read(tmp_path, "t,wx,wy,wz,ax,ay", ROWS[:, :6])


def test_a_log_with_poses_too_is_odometry(tmp_path):
    rows = np.column_stack([CAMERA.stamps, IMU.poses[: len(CAMERA.stamps)], CAMERA.poses])
    track = read(tmp_path, "t,wx,wy,wz,ax,ay,az,x,y,z,qx,qy,qz,qw", rows)
    np.testing.assert_allclose(track.poses, CAMERA.poses, atol=1e-6)
