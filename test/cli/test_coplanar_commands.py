import json
from pathlib import Path

import numpy as np
import pytest

from fastcal_ros.cli.main import main
from fastcal_ros.documents.results import read_result
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.recordings.trajectories import read_trajectory

SAMPLES = Path(__file__).parent.parent / "documents" / "samples"
MOUNT = [0.4, -0.2, 0.0, 0.0, 0.0, 0.7]


def drive(mount=(0,) * 6, seconds=60, seed=0, jitter=0.001, turning=1.0, pauses=False, rocking=0.0):
    times = np.arange(0.0, seconds, 0.05)
    moving = times % 20 < 15 if pauses else np.ones(len(times))
    phases = np.random.default_rng(seed).uniform(0, 6, 2)
    rate = 0.6 * np.sin(0.37 * times + phases[0]) + 0.4 * np.sin((0.83 + 0.5 * seed) * times + phases[1]) + 0.15
    yaw = np.cumsum(turning * rate * moving) * 0.05
    place = np.cumsum((0.5 + 0.2 * np.sin(0.23 * times)) * moving * np.exp(1j * yaw)) * 0.05
    rows = np.column_stack([place.real, place.imag, 0 * yaw, rocking * np.sin(times), 0 * yaw, yaw])
    noise = jitter * np.random.default_rng(int(100 * sum(mount))).normal(size=rows.shape) * [1, 1, 0, 0, 0, 1]
    return times + 1000.0, (Pose.from_values(rows) @ Pose.from_values(mount)).plus(noise)


def planar(path, times, poses, header="", unit=1.0):
    yaw = np.unwrap(np.arctan2(poses.rotation[:, 1, 0], poses.rotation[:, 0, 0]))
    np.savetxt(path, np.column_stack([times, poses.translation[:, :2], unit * yaw]), "%.6f", header=header)
    return str(path)


def spatial(path, times, poses):
    np.savetxt(path, np.column_stack([times, poses.values()]), "%.7f")
    return str(path)


@pytest.fixture
def run(capsys):
    def command(*arguments):
        status = main([*map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        return status, json.loads(out)["sensors"] if out else err

    return command


def test_a_long_run_with_clocks_hours_apart_is_written_reported_and_exported(tmp_path, run, capsys):
    times, poses = drive(MOUNT, 240)
    files = planar(tmp_path / "a.txt", *drive(seconds=240)), planar(tmp_path / "b.txt", times + 7200.3, poses)
    result, page = tmp_path / "result.yaml", tmp_path / "page.html"
    status, sensors = run(
        "coplanar", *files, "-o", result, "--report", page, "--noise", SAMPLES / "noise_format_1.yaml"
    )
    b = sensors["b"]
    assert (status, b["status"], b["degenerate"], np.shape(b["crlb"])) == (0, "converged", None, (3, 3))
    assert [b["x"], b["y"], b["yaw"], b["time_offset"]] == pytest.approx([0.4, -0.2, 0.7, -7200.3], abs=0.01)
    assert len(b["held"]) == 3
    assert "Cramér-Rao" in page.read_text(encoding="utf-8")
    assert main(["export", str(result), "--to", "urdf"]) == 0
    assert "placeholders" in capsys.readouterr().err


def test_the_stored_result_is_still_read():
    assert read_result(SAMPLES / "coplanar_result_format_1.yaml").sensors["b"].translation[0] == pytest.approx(
        0.4, 0.02
    )


@pytest.mark.parametrize(("write", "guessed"), [(spatial, False), (planar, False), (spatial, True)])
def test_a_lidar_upside_down_gets_its_roll(tmp_path, run, write, guessed):
    mount = [0.4, -0.2, 0.3 * guessed, np.pi, 0.0, 0.7]
    times, poses = drive(mount)
    b = write(tmp_path / "b.txt", times, poses[0].inverse() @ poses if write is planar else poses)
    guess = ["-p", f"b.initial_guess:={mount}"] * guessed
    status, sensors = run("coplanar", planar(tmp_path / "a.txt", *drive()), b, *guess)
    found = Pose.from_values(sensors["b"]["translation"] + sensors["b"]["rotation_xyzw"])
    assert status == 0
    assert max(found.distance_to(Pose.from_values(mount))) < 0.01
    assert any("upside down" in text for text in sensors["b"]["warnings"])


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ({"mount": [0, 0, 0, 0, 0.3, 0]}, "tilted by 17"),
        ({"mount": [4, 0, 0, -1.57, 0, -1.57]}, "optical"),
        ({"rocking": 0.5}, "not planar"),
        ({"seed": 3}, "rigid body"),
    ],
)
def test_what_does_not_fit_the_plane_is_named(tmp_path, run, second, words):
    status, sensors = run("coplanar", planar(tmp_path / "a", *drive()), spatial(tmp_path / "b", *drive(**second)))
    b = sensors["b"]
    assert (status, b["status"], b["x"]) == (1, "inconsistent", None)
    assert words in " ".join(b["warnings"])
    assert "fastcal calibrate" in b["advice"]


def test_a_wrong_scale_gives_no_confident_answer(tmp_path, run):
    times, poses = drive(MOUNT)
    stretched = planar(tmp_path / "b", times, Pose(1.25 * poses.translation, poses.quaternion))
    status, sensors = run("coplanar", planar(tmp_path / "a", *drive()), stretched)
    assert (status, sensors["b"]["status"]) == (1, "inconsistent")
    assert "is 0.80 m of a" in sensors["b"]["warnings"][0]


def test_a_straight_line_is_degenerate_and_standing_still_waits(tmp_path, run):
    files = planar(tmp_path / "a", *drive(turning=0)), planar(tmp_path / "b", *drive(MOUNT, turning=0))
    b = run("coplanar", *files)[1]["b"]
    assert b["degenerate"]
    assert len(b["held"]) == 5
    times, poses = drive()
    still = [planar(tmp_path / name, times, poses[np.zeros(len(times), int)]) for name in "ab"]
    status, sensors = run("coplanar", *still, "--report", tmp_path / "page.html")
    assert (status, sensors["b"]["status"], sensors["b"]["crlb"]) == (1, "waiting", None)


def test_a_bag_gives_frames_and_the_guess(tmp_path, run, capsys):
    main(
        [
            "simulate",
            str(tmp_path / "run.mcap"),
            "--motion",
            "planar",
            "--tf-guess",
            "--mount",
            "rear=-0.8,0.1,0.2,0,0,3",
        ]
    )
    capsys.readouterr()
    rear = run("coplanar", tmp_path / "run.mcap")[1]["rear"]
    assert (rear["child_frame"], rear["translation"][2]) == ("rear_link", rear["guess"][2])
    assert [rear["x"], rear["y"], rear["yaw"]] == pytest.approx([-0.8, 0.1, 3.0], abs=0.02)


def test_noise_is_measured_for_coplanar_and_wheels_are_refused(tmp_path, run):
    wheels = planar(tmp_path / "wheels", *drive(pauses=True, jitter=0.0))
    lidar, noise = planar(tmp_path / "lidar", *drive(MOUNT, pauses=True, jitter=0.002)), tmp_path / "noise.yaml"
    sensors = run("noise", lidar, "-o", noise)[1]
    assert np.sqrt(np.diag(sensors["lidar"]["covariance"])) == pytest.approx(0.002, rel=0.25)
    assert run("coplanar", wheels, lidar, "--noise", noise)[0] == 0
    for arguments, words in [
        (["noise", wheels, lidar], "sensor 'wheels'"),
        (["coplanar", wheels, lidar, "--noise", noise, "-o", noise], "never overwritten"),
        (["coplanar", wheels, f"other={lidar}", "--noise", noise], "is for lidar"),
        (["coplanar", wheels, lidar, "--noise", SAMPLES / "coplanar_result_format_1.yaml"], "not a noise file"),
    ]:
        status, error = run(*arguments)
        assert (status, words in error) == (2, True), error


def test_degrees_need_a_header(tmp_path, run):
    radians = planar(tmp_path / "a", *drive())
    degrees = planar(tmp_path / "b", *drive(), header="time x y yaw[deg]", unit=180 / np.pi)
    assert read_trajectory(Path(degrees)).poses == pytest.approx(read_trajectory(Path(radians)).poses, abs=1e-5)
    status, error = run("calibrate", radians, planar(tmp_path / "c", *drive(), unit=180 / np.pi))
    assert (status, "looks like degrees" in error) == (2, True)


def test_turtlebot_with_no_guess(data_folder, run):
    folder = data_folder / "turtlebot"
    status, sensors = run("coplanar", folder / "wheel_only.txt", f"lidar={folder / 'lidar_only.txt'}")
    lidar = sensors["lidar"]
    assert (status, len(lidar["warnings"])) == (0, 1)
    assert np.hypot(lidar["x"] + 0.064, lidar["y"]) < 0.012
    assert abs(np.degrees(lidar["yaw"])) < 1.0
