"""Sensors that give positions only."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import yaml
from rigs import fed, restarted

import fastcal_ros
from fastcal_ros.documents.exports.forms import kalibr
from fastcal_ros.documents.exports.mounts import exportable
from fastcal_ros.errors import InputError
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.guide.progress import Progress
from fastcal_ros.recordings.trajectories import read_trajectory
from fastcal_ros.report.terminal.guide_view import progress_lines
from fastcal_ros.sensors.kinds import ODOMETRY, position
from fastcal_ros.sensors.position.wgs84 import earth_centred
from fastcal_ros.simulation.antennas import Antenna, drive_with
from fastcal_ros.simulation.rig import SimulatedImu, SimulatedSensor, example_rig, messages, simulate
from fastcal_ros.simulation.trials import calibrate, updates

RTK = Antenna()


def codes(result):
    return {notice["code"]: notice["level"] for notice in result.notices}


def assert_found(result, lever_arm, limit, axes=3):
    assert result.usable
    error = result.translation - lever_arm
    assert np.linalg.norm(error[:axes]) < limit
    assert (np.abs(error) < 3.5 * np.sqrt(np.diagonal(result.covariance)[:3])).all()
    assert sum(phrase.startswith("rotation") for phrase in result.held) == 3


def as_poses(stream, quaternion=(0.0, 0.0, 0.0, 1.0)):
    return replace(
        stream, poses=np.column_stack([stream.poses, np.tile(quaternion, (len(stream.poses), 1))]), kind=ODOMETRY
    )


@pytest.fixture(scope="module")
def drone():
    return drive_with(replace(RTK, time_offset=0.3), "drone", duration=70.0)


def test_the_lever_arm_and_the_offset_are_found_and_the_rotation_is_the_guess(drone):
    streams, lever_arm = drone
    result = calibrate(streams, **{"gnss.initial_guess": [*(lever_arm + 0.03), 0.0, 0.0, 1.0]}).sensors["gnss"]
    assert_found(result, lever_arm, 0.015)
    assert result.time_offset == pytest.approx(0.3, abs=0.01) and codes(result) == {"no_orientation": "note"}
    assert result.rotation_xyzw == pytest.approx([0.0, 0.0, np.sin(0.5), np.cos(0.5)])


def test_the_odometry_takes_the_blame_for_the_scale(drone):
    streams, lever_arm = drone
    long = replace(streams["ins"], poses=streams["ins"].poses * [1.05, 1.05, 1.05, 1, 1, 1, 1])
    result = calibrate({**streams, "ins": long}).sensors["gnss"]
    assert_found(result, lever_arm, 0.015)
    assert result.scale == 1.0 and "odometry_error" in codes(result)


@pytest.mark.parametrize(
    ("robot", "antenna", "limit"),
    [("car", RTK, 0.07), ("car", replace(RTK, float_share=0.33), 0.15), ("skid-steer", RTK, 0.03)],
)
def test_a_vehicle_shows_it_in_the_plane(robot, antenna, limit):
    streams, lever_arm = drive_with(antenna, robot, duration=240.0)
    result = calibrate(streams).sensors["gnss"]
    assert_found(result, lever_arm, limit, axes=2)
    assert not result.changes


def test_a_highway_gives_no_confident_answer():
    streams, lever_arm = drive_with(RTK, "highway", duration=90.0)
    assert_found(calibrate(streams).sensors["gnss"], lever_arm, np.inf)


@pytest.mark.parametrize("motion", ["circle", "straight"])
def test_one_circle_or_line_gives_no_confident_answer(motion):
    lever_arm = np.array([0.9, -0.4, 1.2])
    point = SimulatedSensor("gnss", Pose.from_values([*lever_arm, 0, 0, 0]), 10.0, (0.0, 0.0), (0.02, 0.0))
    streams = simulate([SimulatedSensor("odometry"), point], motion, 100.0)
    assert_found(calibrate(streams, **{"gnss.kind": "position"}).sensors["gnss"], lever_arm, np.inf)


def test_it_joins_a_rig_of_two_odometries():
    lever_arm = np.array([0.3, -0.4, 0.5])
    point = SimulatedSensor("gnss", Pose.from_values([*lever_arm, 0, 0, 0]), 10.0, (0.0, 0.0), (0.02, 0.0))
    streams = simulate([*example_rig(), point], duration=70.0)
    result = calibrate({**streams, "gnss": as_poses(replace(streams["gnss"], poses=streams["gnss"].poses[:, :3]))})
    assert_found(result.sensors["gnss"], lever_arm, 0.02)
    assert result.sensors["rear"].status == "converged"


@pytest.mark.parametrize(("kind", "w"), [("auto", 1.0), ("auto", 0.0), ("position", 1.0)])
def test_poses_with_a_constant_orientation_are_positions(drone, kind, w):
    streams, lever_arm = drone
    result = calibrate({**streams, "gnss": as_poses(streams["gnss"], (0, 0, 0, w))}, **{"gnss.kind": kind})
    assert_found(result.sensors["gnss"], lever_arm, 0.02)


def test_a_monocular_odometry_gets_its_metres_from_it(drone):
    streams, lever_arm = drone
    small = replace(streams["ins"], poses=streams["ins"].poses * [0.3, 0.3, 0.3, 1, 1, 1, 1])
    result = calibrate({**streams, "ins": small}, **{"ins.estimate_scale": True})
    assert_found(result.sensors["gnss"], lever_arm, 0.02)
    assert result.odometry["ins"]["scale"] == pytest.approx(1.0 / 0.3, rel=0.01)


def test_it_cannot_be_the_reference(drone):
    result = calibrate(dict(reversed(drone[0].items()))).sensors["ins"]
    assert result.status == "inconsistent" and codes(result) == {"no_orientation": "error"}
    assert "put an odometry first" in result.advice


def test_an_imu_is_no_reference_for_it(drone):
    result = calibrate({**simulate([SimulatedImu("imu")], duration=20.0), "gnss": drone[0]["gnss"]}).sensors["gnss"]
    assert result.status == "waiting" and "An IMU and a position sensor" in result.advice


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda xyz: -xyz, "left_handed"),
        (lambda xyz: xyz[::-1], "not_one_body"),
        (lambda xyz: 0.0 * xyz + 1.0, "no_position"),
        (lambda xyz: 2.0 * xyz, "undeclared_scale"),
        (lambda xyz: np.nan * xyz, "no_fix"),
    ],
)
def test_wrong_positions_give_no_estimate(drone, change, code):
    streams, _ = drone
    result = calibrate({**streams, "gnss": replace(streams["gnss"], poses=change(streams["gnss"].poses))})
    assert not result.sensors["gnss"].usable and code in codes(result.sensors["gnss"])


@pytest.mark.parametrize("has_quaternions", [False, True])
def test_the_state_is_restored_and_goes_on(drone, has_quaternions):
    streams, lever_arm = drone
    streams = {**streams, "gnss": as_poses(streams["gnss"])} if has_quaternions else streams
    before = fed(streams)
    after = restarted(before)
    assert after.result().sensors["gnss"].translation == before.result().sensors["gnss"].translation
    list(updates(after, {name: replace(each, stamps=each.stamps + 500.0) for name, each in streams.items()}))
    assert_found(after.result().sensors["gnss"], lever_arm, 0.02)
    assert after.result().sensors["gnss"].keyframes > before.result().sensors["gnss"].keyframes


def test_the_api_takes_positions_and_leaves_out_what_is_no_fix(drone):
    streams, lever_arm = drone
    calibrator = fastcal_ros.Calibrator(list(streams))
    for time, name, stamp, values in messages(streams):
        if name == "ins":
            calibrator.add(name, stamp, values)
        elif 30.0 < time < 32.0:
            calibrator.add_fix(name, stamp, 0.0, 0.0, 0.0)
        else:
            calibrator.add_position(name, stamp, values)
    calibrator.flush()
    assert_found(calibrator.result().sensors["gnss"], lever_arm, 0.02)
    assert calibrator.result().sensors["gnss"].dropped == {"no_fix": 20}
    with pytest.raises(InputError, match="three numbers"):
        calibrator.add_position("gnss", 1.0, [1.0, 2.0])
    with pytest.raises(InputError, match="is a position sensor"):
        calibrator.add("gnss", 1.0, [0, 0, 0, 0, 0, 0, 1])


def test_wgs84():
    assert earth_centred(0.0, 90.0, 10.0) == pytest.approx((0.0, 6378147.0, 0.0), abs=1e-6)
    assert earth_centred(90.0, 0.0, 0.0) == pytest.approx((0.0, 0.0, 6356752.314245), abs=1e-6)
    # The example of the EPSG's Guidance Note 7-2.
    fix = 53 + 48 / 60 + 33.82 / 3600, 2 + 7 / 60 + 46.38 / 3600, 73.0
    assert earth_centred(*fix) == pytest.approx((3771793.968, 140253.342, 5124304.349), abs=1e-3)


def table(tmp_path, header, row):
    path = tmp_path / "fixes.csv"
    path.write_text(header + "".join(f"\n{1700000000 + 0.1 * index:.1f},{row}" for index in range(20)) + "\n")
    return read_trajectory(path)


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("t,x,y,z", "1,2,3", (1, 2, 3)),
        ("time,z [mm],y [mm],x [mm],quality", "3000,2000,1000,4", (1, 2, 3)),
        ("time,lon,lat,alt,lat_std", "8.5,47.5,400,0.1", earth_centred(47.5, 8.5, 400.0)),
        ("%time,field.status.status,field.latitude,field.longitude,field.altitude", "-1,47,8,400", (np.nan,) * 3),
    ],
)
def test_tables(tmp_path, header, row, expected):
    found = table(tmp_path, header, row)
    assert found.kind is position() and found.poses[0] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("header", "row", "remedy"),
    [
        ("t,lat,lon,speed", "47,8,1", "latitude longitude altitude"),
        ("t,lat,lon,alt", "475000000,85000000,400", "decimal degrees"),
        ("t,x,y,z,roll,pitch,yaw", "1,2,3,0,0,0", "Euler"),
    ],
)
def test_tables_that_are_refused(tmp_path, header, row, remedy):
    with pytest.raises(InputError, match=remedy):
        table(tmp_path, header, row)


def test_other_rigs_import_none_of_it():
    code = "import sys, fastcal_ros.recordings.replay; print('fastcal_ros.sensors.position' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(
    ("folder", "files", "lever_arm", "limit", "axes"),
    [
        ("euroc-v202", ("V202_orbslam2_stereo.txt", "V202_groundtruth.csv"), [0.065, -0.021, -0.008], 0.03, 3),
        ("car", ("LO_FCPE.mat", "INS_FCPE.mat"), [0.4155, -0.0073, -0.13], 0.2, 2),
    ],
)
def test_real_recordings(data_folder, folder, files, lever_arm, limit, axes):
    orders = {f"{name}.quaternion_order": "wxyz" for name in "ab" if folder == "car"}
    inputs = [f"{name}={data_folder / folder / file}" for name, file in zip("ab", files, strict=True)]
    result = fastcal_ros.calibrate(*inputs, parameters={"b.kind": "position", **orders})
    assert_found(result.sensors["b"], np.array(lever_arm), limit, axes)


@pytest.mark.parametrize("has_quaternions", [False, True])
def test_a_monocular_reference_finds_the_point_and_keeps_it_over_a_restart(drone, has_quaternions):
    streams, lever_arm = drone
    camera = replace(streams["ins"], poses=streams["ins"].poses / [3.0, 3.0, 3.0, 1.0, 1.0, 1.0, 1.0])
    point = as_poses(streams["gnss"]) if has_quaternions else streams["gnss"]
    engine = fed({"ins": camera, "gnss": point}, ins={"estimate_scale": True})
    for result in (engine.result(), restarted(engine).result()):
        assert_found(result.sensors["gnss"], lever_arm, 0.03)
        assert result.odometry["ins"]["scale"] == pytest.approx(3.0, rel=0.01)


def test_the_guide_does_not_wait_for_a_point_s_rotation(drone):
    progress = Progress.of(calibrate(drone[0]).sensors["gnss"], ground=False, tolerance=3.0)
    assert progress.done and "positions only" in progress_lines(progress, "gnss")[-1].text


def test_an_antenna_is_no_camera_of_a_kalibr_chain(drone):
    chain = yaml.safe_load(kalibr("ins", exportable(calibrate(drone[0]))))
    assert [camera["name"] for camera in chain.values()] == ["ins"]


def test_a_lasting_loss_of_the_fix_is_named(drone):
    streams, _ = drone
    gnss = streams["gnss"]
    for lost_from, is_named in ((30.0, True), (60.0, False)):
        lost = replace(gnss, poses=np.where(gnss.times[:, None] > lost_from, np.nan, gnss.poses))
        assert ("no_fix" in codes(calibrate({**streams, "gnss": lost}).sensors["gnss"])) == is_named


def test_an_antenna_as_the_reference_is_not_said_to_disagree(drone):
    streams, _ = drone
    twin = replace(streams["ins"], stamps=streams["ins"].stamps + 0.01)
    for result in calibrate({"gnss": streams["gnss"], "ins": streams["ins"], "twin": twin}).sensors.values():
        assert result.status == "inconsistent" and "odd_one_out" not in codes(result)
