import random
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.recordings.tables.table import MAX_LINE_LENGTH
from fastcal_ros.recordings.trajectories import read_trajectory
from fastcal_ros.simulation.rig import example_rig, simulate

ODOMETRY = simulate(example_rig(), duration=2.0)["rear"]
ROWS = np.column_stack([ODOMETRY.stamps, ODOMETRY.poses])
MATRICES = Pose.from_values(ODOMETRY.poses).matrix().reshape(-1, 16)
W_FIRST = ROWS[:, [0, 1, 2, 3, 7, 4, 5, 6]]
EUROC = "#timestamp [ns], " + ", ".join(
    [*(f"p_RS_R_{axis} [m]" for axis in "xyz"), *(f"q_RS_{axis} []" for axis in "wxyz")]
    + [f"{name}_{axis} [m s^-1]" for name in ("v_RS_R", "b_w_RS_S", "b_a_RS_S") for axis in "xyz"]
)
ROSTOPIC = "%time,field.header.seq,field.header.stamp,field.header.frame_id," + ",".join(
    [*(f"field.pose.position.{axis}" for axis in "xyz"), *(f"field.pose.orientation.{axis}" for axis in "xyzw")]
)


def text(rows=ROWS, separator=" ", header=None):
    lines = [separator.join(f"{value:.7f}" for value in row) for row in rows]
    return "".join(f"{line}\n" for line in ([header] if header else []) + lines)


def with_time(cells, header=None, separator=","):
    lines = text(ODOMETRY.poses, separator).splitlines()
    rows = "".join(f"{cell}{separator}{line}\n" for cell, line in zip(cells, lines, strict=True))
    return f"{header}\n{rows}" if header else rows


def scaled_time(factor, rows=ROWS):
    return np.column_stack([(rows[:, 0] * factor).round(3), rows[:, 1:]])


@pytest.fixture
def read(tmp_path):
    def read(content, **parameters):
        (tmp_path / "cam.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trajectory(tmp_path / "cam.txt", SensorConfig("cam", **parameters))

    return read


def assert_rows(trajectory, rows=ROWS):
    np.testing.assert_allclose(trajectory.stamps, rows[:, 0], rtol=0, atol=2e-6)
    np.testing.assert_allclose(trajectory.poses, rows[:, 1:], rtol=0, atol=1e-6)


SAME = {
    "tum": text(header="# ground truth\n# timestamp tx ty tz qx qy qz qw"),
    "euroc": text(np.column_stack([scaled_time(1e9, W_FIRST), MATRICES[:, :9]]), ",", EUROC),
    "rostopic": with_time([f"{t * 1e9 + 5e8:.0f},{i},{t * 1e9:.0f},map" for i, t in enumerate(ROWS[:, 0])], ROSTOPIC),
    "stamped 3x4": text(np.column_stack([ROWS[:, 0], MATRICES[:, :12]])),
    "stamped 4x4": text(np.column_stack([ROWS[:, 0], MATRICES])),
    **{
        name: text(header="t x y z qx qy qz qw").encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
    },
    "code page": text(header="Trajectoire de la caméra").encode("cp1252"),
    "crlf": text().replace("\n", "\r\n"),
    "cr": text().replace("\n", "\r"),
    "no last newline": text().rstrip(),
    "zeros after a power loss": text() + "\0" * 500,
    "blank rows": "\n" + text(separator=",").replace("\n", "\n,,,,,,,\n \n"),
    **{f"separator {mark!r}": text(separator=mark) for mark in (",", ", ", ";", "\t", "|", "    ")},
    **{f"decimal comma {mark!r}": text(separator=mark).replace(".", ",") for mark in (";", "\t", " ")},
    "quoted decimal comma": "".join(",".join(f'"{v:.7f}"' for v in row).replace(".", ",") + "\n" for row in ROWS),
    "trailing separator": text(separator=";", header="t;x;y;z;qx;qy;qz;qw").replace("\n", ";\n"),
    "typographic minus": text().replace("-", "\u2212"),
    "thousands": with_time([f"{stamp:,.7f}" for stamp in ROWS[:, 0]], separator=";"),
    "title and footer": text(W_FIRST, ",", "Run 7, 2024\n\nT,X,Y,Z,QW,QX,QY,QZ\ns,m,m,m,-,-,-,-") + "End\n",
    "reversed columns": text(ROWS[:, ::-1], ",", "quatW,quatZ,quatY,quatX,Pos Z,Pos Y,Pos X,Zeit"),
    "header in a comment": text(W_FIRST, ",", "# Format: time x y z qw qx qy qz"),
    "repeated header": text(ROWS[:9], header="t x y z qx qy qz qw") + text(ROWS[9:], header="t x y z qx qy qz qw"),
    "millimetres": text(ROWS * [1, 1e3, 1e3, 1e3, 1, 1, 1, 1], ",", "t,x (mm),y [mm],z_mm,qx,qy,qz,qw"),
    "pandas": with_time([f"{index},{t:.7f}" for index, t in enumerate(ROWS[:, 0])], ",0,1,2,3,4,5,6,7"),
    **{f"time times {factor:g}": text(scaled_time(factor)) for factor in (1e3, 1e6, 1e9)},
    "sec and nanosec": with_time([f"{t // 1:.0f},{t % 1 * 1e9:.0f}" for t in ROWS[:, 0]], "sec,nanosec,x,y,z,x,y,z,w"),
    "dates": with_time([datetime.fromtimestamp(t, timezone(timedelta(hours=-3))).isoformat() for t in ROWS[:, 0]]),
}


@pytest.mark.parametrize("form", SAME)
def test_files_as_people_save_them_read_as_the_clean_one(read, form):
    trajectory = read(SAME[form])
    assert_rows(trajectory)
    assert trajectory.notices == []


@pytest.mark.parametrize("lost", [2, 6, 10, 40, 85])
def test_a_cut_last_line_is_left_out_with_a_warning(read, lost):
    trajectory = read(text()[:-lost])
    assert_rows(trajectory, ROWS[:-1])
    assert "cut short" in trajectory.notices[0]["text"]


def test_a_few_bad_lines_are_named_and_lost_tracking_is_passed_on(read):
    lines = text().splitlines()
    lines[4] = lines[4][:30]
    lines[8] = "1700000000.4 oops 0 0 0 0 0 1"
    lines[9] = "1700000000.5 nan -nan(ind) 1e27 0 0 0 0"
    trajectory = read("\n".join(lines) + "\n")
    assert len(trajectory.stamps) == len(ROWS) - 1
    np.testing.assert_equal(trajectory.poses[8], [np.nan, np.nan, 1e27, 0, 0, 0, 0])
    assert "line 5 has 3 columns" in trajectory.notices[0]["text"]
    assert "line 9 has 'oops'" in trajectory.notices[1]["text"]


def test_the_quaternion_order_is_never_guessed_from_the_values(read):
    assert_rows(read(text(W_FIRST)), W_FIRST)
    assert_rows(read(text(W_FIRST), quaternion_order="wxyz"))
    assert_rows(read(text(W_FIRST, header="t x y z q0 q1 q2 q3"), quaternion_order="wxyz"))
    overridden = read(text(W_FIRST, header="t x y z qx qy qz qw"), quaternion_order="wxyz")
    assert_rows(overridden)
    assert "overrides" in overridden.notices[0]["text"]


@pytest.mark.parametrize("factor", [1, 1e3, 1e6, 1e9])
def test_stamps_from_zero_show_their_unit_by_their_spacing(read, factor):
    rows = np.column_stack([np.arange(len(ROWS)) * 0.05, ODOMETRY.poses])
    assert_rows(read(text(scaled_time(factor, rows))), rows)


def test_the_time_unit_comes_from_the_parameter_then_the_header(read):
    assert read(with_time(range(40), "time [ms],x,y,z,qx,qy,qz,qw")).stamps[1] == 0.001
    assert read(with_time(range(40), "time [ms],x,y,z,qx,qy,qz,qw"), time_unit="s").stamps[1] == 1.0
    mislabelled = read(text(header="time[ns] x y z qx qy qz qw"))
    assert_rows(mislabelled)
    assert "cam.time_unit" in mislabelled.notices[0]["text"]


@pytest.mark.parametrize(("name", "parameters"), [("times.txt", {}), ("clock.txt", {"times_file": "clock.txt"})])
def test_kitti_poses_take_their_stamps_from_a_second_file(read, tmp_path, name, parameters):
    (tmp_path / name).write_text(text(ROWS[:, :1]))
    trajectory = read(text(MATRICES[:, :12]), **parameters)
    assert_rows(trajectory)
    assert tmp_path / name in trajectory.files
    with pytest.raises(InputError, match=r"has 39 poses, but .* has 40 stamps"):
        read(text(MATRICES[1:, :12]), **parameters)


REFUSED = {
    "cam.time_unit": with_time(range(40)),
    "cam.times_file": text(MATRICES[:, :12]),
    "where w is.*cam.quaternion_order": text(header="t x y z q0 q1 q2 q3"),
    "11 columns.*cam.quaternion_order": text(np.column_stack([ROWS, ROWS[:, 1:4]])),
    "0 columns for z": text(ROWS[:, [0, 1, 2, 4, 5, 6, 7]], header="t x y qx qy qz qw"),
    "no values in column 8, qw": text(ROWS[:, :7], ",", "t,x,y,z,qx,qy,qz,qw").replace("\n", ",\n"),
    "Euler angles": text(ROWS[:, :7], header="t x y z roll pitch yaw"),
    "4 columns of numbers that are not poses": text(ROWS[:, :4], header="t x z speed"),
    "8 columns of numbers that are not poses": text(ROWS[:, ::-1]),
    "spreadsheet rounds": with_time(["1.7E+18"] * 40),
    "left-handed": text(np.column_stack([ROWS[:, 0], -MATRICES[:, :12]])),
    "no rows of numbers": "",
    "save it as CSV": b"PK\x03\x04\x14\x00",
    "line 41 is longer than the limit": text() + "1 " * MAX_LINE_LENGTH,
    "line 1 has '12:00' in place of a number": with_time(["12:00"] * 40, None),
}


@pytest.mark.parametrize("message", REFUSED)
def test_an_ambiguous_or_wrong_file_is_refused_with_its_cause(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message])


@pytest.mark.filterwarnings("error")
def test_fuzzed_files_are_read_or_refused(read):
    rng = random.Random(0)
    pieces = [bytes([byte]) for byte in b'\0\xff\n\r\t ,;."#-e9[('] + [b"", b"nan", b"1e999", b"9" * 400, b"qw"]
    seeds = [content if isinstance(content, bytes) else content.encode() for content in SAME.values()]
    readable = 0
    for _ in range(400):
        data = bytearray(rng.choice(seeds)[: rng.randrange(1200)])
        for _ in range(rng.randrange(8)):
            start = rng.randrange(len(data) + 1)
            data[start : start + rng.choice([0, 1, 1, 30])] = rng.choice(pieces)
        try:
            trajectory = read(bytes(data))
        except InputError:
            continue
        assert trajectory.poses.shape == (len(trajectory.stamps), 7)
        readable += 1
    assert 50 < readable < 400


@pytest.mark.parametrize(
    ("name", "rows", "seconds"),
    [
        ("euroc-v202/V202_groundtruth.csv", 23091, 115.45),
        ("kitti-07/traj_HDL_aft_opt.csv", 1014, 113.91),
        ("car/INS_FCPE.mat", 2946, 58.90),
        ("tango/MARS_2017-04-06-18-23-37.csv", 2547, 66.46),
        ("tum-fr2-desk/fr2_desk_ORB_kf_mono.txt", 157, 91.02),
        ("turtlebot/lidar_only.txt", 467, 94.11),
    ],
)
def test_real_files(data_folder, name, rows, seconds):
    trajectory = read_trajectory(data_folder / name)
    assert (len(trajectory.stamps), trajectory.notices) == (rows, [])
    assert np.ptp(trajectory.stamps) == pytest.approx(seconds, abs=0.01)
