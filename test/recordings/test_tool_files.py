import numpy as np
import pytest

from fastcal_ros.errors import InputError
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.trajectories import read_trajectory
from fastcal_ros.sensors.kinds import IMU
from fastcal_ros.simulation.rig import example_rig, simulate

POSES = simulate(example_rig(), duration=3.0)["rear"].poses[:50]
TIMES = 0.05 * np.arange(1, len(POSES) + 1)
MOTIVE = """\
Format Version,1.25,Take Name,walk 2,Take Notes,,Export Frame Rate,20,Rotation Type,Quaternion,Length Units,Centimeters

,Type,{types}
,Name,{names}
,ID,{ids}
,Parent
,,{parts}
Frame,Time (Seconds),{axes}"""
VICON = "Objects\n20\n,,Global Angle Box:Box,,,,,,\nFrame,Sub Frame,RX,RY,RZ,RW,TX,TY,TZ\n,,,,,,mm,mm,mm"


@pytest.fixture
def read(tmp_path):
    def read(header, row, separator=",", **parameters):
        rows = [separator.join(map(str, row(t, list(p[:3]), list(p[3:])))) for t, p in zip(TIMES, POSES, strict=True)]
        (tmp_path / "a.csv").write_text("\n".join([header, *rows, ""]))
        return read_trajectory(tmp_path / "a.csv", SensorConfig("a", **parameters))

    return read


def assert_right(found):
    assert found.stamps == pytest.approx(TIMES) and found.poses == pytest.approx(POSES) and not found.notices


def stamp(seconds):
    return divmod(round(seconds * 1e9), 10**9)


def scaled(position, factor):
    return [factor * value for value in position]


def motive(*bodies, rotation="X,Y,Z,W"):
    axes = [*rotation.split(","), "X", "Y", "Z"]
    parts = ["Rotation"] * (len(axes) - 3) + ["Position"] * 3
    return MOTIVE.format(
        types=",".join(["Rigid Body"] * len(axes) * len(bodies) + ["Marker"] * 3),
        names=",".join([name for name in bodies for _ in axes] + ["Unlabeled 1000"] * 3),
        ids=",".join(["1"] * (len(axes) * len(bodies) + 3)),
        parts=",".join(parts * len(bodies) + parts[-3:]),
        axes=",".join(axes * len(bodies) + axes[-3:]),
    )


@pytest.mark.parametrize(
    ("frames", "rest"), [(["map"], 0), ([""], 0), (["map"], 36), (["odom", "cam0"], 0), (["odom", ""], 78)]
)
def test_every_pose_type_that_ros2_topic_echo_prints(read, frames, rest):
    warning = "WARNING: topic [/odom] does not appear to be published yet"
    assert_right(read(warning, lambda t, p, q: [*stamp(t), *frames, *p, *q, *[0.0] * rest]))
    assert_right(read("", lambda t, p, q: [*stamp(t), *frames, *p, *q, *[0.0] * rest, ""]))


def test_an_imu_from_echo_and_from_px4(read):
    zeros = [0.0] * 9
    echoed = read("", lambda t, p, q: [*stamp(t), "imu", *q, *zeros, *p, *zeros, *q[:3], *zeros])
    header = "timestamp,gyro_rad[0],gyro_rad[1],gyro_rad[2],gyro_integral_dt," + ",".join(
        f"accelerometer_m_s2[{index}]" for index in range(3)
    )
    for found in (echoed, read(header, lambda t, p, q: [round(t * 1e6), *p, 4000, *q[:3]])):
        assert found.kind is IMU and found.poses == pytest.approx(POSES[:, :6]) and found.stamps == pytest.approx(TIMES)
    with pytest.raises(InputError, match="force as not measured"):
        read("", lambda t, p, q: [*stamp(t), "imu", *q, *zeros, *p, *zeros, 0, 0, 0, -1.0, *zeros[1:]])


@pytest.mark.parametrize("position", ["position[0],position[1],position[2]", "x,y,z"])
def test_px4_has_w_first_and_the_time_of_the_sample(read, position):
    header = f"timestamp,timestamp_sample,{position},q[0],q[1],q[2],q[3],q_offset[0]"
    assert_right(read(header, lambda t, p, q: [round(t * 1e6) + 900, round(t * 1e6), *p, q[3], *q[:3], "nan"]))
    with pytest.raises(InputError, match="take the file of vehicle_odometry"):
        read("timestamp,timestamp_sample,q[0],q[1],q[2],q[3]", lambda t, p, q: [t, t, *q])


def test_motive_with_markers_and_several_bodies(read):
    assert_right(read(motive("Box"), lambda t, p, q: [0, t, *q, *scaled(p, 100), "", "", ""]))

    def two(t, p, q):
        return [0, t, 0, 0, 0, 1, 5, 5, 5, *q, *scaled(p, 100), 1, 2, 3]

    assert_right(read(motive("Wand", "Box"), two, frame="Box"))
    with pytest.raises(InputError, match=r"bodies Wand, Box: set the parameter 'a\.frame'"):
        read(motive("Wand", "Box"), two)
    with pytest.raises(InputError, match="Rotation Type Quaternion"):
        read(motive("Box", rotation="X,Y,Z"), lambda t, p, q: [0, t, *q[:3], *p, 1, 2, 3])


def test_vicon_counts_frames_and_leaves_hidden_ones_empty(read):
    assert_right(read(VICON, lambda t, p, q: [round(t * 20), 0, *q, *scaled(p, 1000)]))
    hidden = read(VICON, lambda t, p, q: [round(t * 20), 0, *([*q, *scaled(p, 1000)] if t > 0.52 else [""] * 7)])
    assert hidden.poses[-40:] == pytest.approx(POSES[-40:]) and np.isnan(hidden.poses[:-40]).all()
    with pytest.raises(InputError, match="as a quaternion"):
        read(VICON.replace("RW,", ""), lambda t, p, q: [round(t * 20), 0, *q[:3], *p])


@pytest.mark.parametrize(
    ("header", "separator"),
    [
        ("time,x,y,z,qx,qy,qz,qw\nms,mm,mm,mm,,,,", ","),
        ("time;x;y;z;qx;qy;qz;qw\n[ms];[mm];[mm];[mm];[-];[-];[-];[-]", ";"),
        ("# t x y z qx qy qz qw\n# ms mm mm mm - - - -", " "),
        ("when,east,north,up,a,b,c,d\nms,Millimeters,Millimeters,Millimeters", ","),
    ],
)
def test_a_row_of_units_under_the_header(read, header, separator):
    assert_right(read(header, lambda t, p, q: [t * 1e3, *scaled(p, 1000), *q], separator))


def test_units_give_degrees_and_are_never_matched_by_guess(read):
    found = read("t,x,y,yaw\ns,cm,cm,\u00b0", lambda t, p, q: [t, 100, 200, 90])
    assert found.poses[0] == pytest.approx([1, 2, 0, 0, 0, 0.5**0.5, 0.5**0.5])
    with pytest.raises(InputError, match="lengths in ft"):
        read("t,x,y,yaw\ns,ft,ft,deg", lambda t, p, q: [t, 100, 200, 90])
    with pytest.raises(InputError, match="3 units for 8 columns"):
        read("t x y z qx qy qz qw\nmm mm mm", lambda t, p, q: [t, *p, *q], " ")
