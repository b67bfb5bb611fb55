import json
from dataclasses import replace

import numpy as np
import pytest

from fastcal_ros.cli.guide.feed import Feed, choose_sensors
from fastcal_ros.cli.main import main
from fastcal_ros.documents.policies import read_policy, shipped_policy
from fastcal_ros.errors import InputError
from fastcal_ros.estimation.moves import GROUND, HAND_HELD
from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.report.terminal.move_drawings import drawing
from fastcal_ros.report.terminal.node_view import NodeReport, SensorHealth

WAITING = SensorResult("waiting", "front_link", "rear_link")
KNOWN = replace(WAITING, status="converged", covariance=(1e-6 * np.eye(6)).tolist())


def simulated(capsys, *options):
    assert main(["guide", "--simulate", "--seed", "1", "--json", *options]) == 0
    output, told = capsys.readouterr()
    return json.loads(output), told


def report_of(messages=1, **sensors):
    health = {name: SensorHealth("ok", f"/{name}", 20.0, messages, [], []) for name in ("front", *sensors)}
    return NodeReport("/fastcal", Result("front", sensors), 10, health)


@pytest.mark.parametrize("task", ["odometry", "imu", "intrinsics"])
def test_each_task_is_played_to_the_end(task, capsys):
    outcome, told = simulated(capsys, "--task", task)
    assert (outcome["status"], outcome["unobservable"], outcome["ending"]) == ("converged", [], "done")
    assert outcome["motions"] and all(words in told for words in outcome["motions"])
    assert np.abs(outcome["error"]).max() < 0.05
    assert ("optical frame" in told) == (task == "intrinsics") and "\x1b" not in told


def test_on_the_ground_it_asks_for_drives_and_gives_up_the_height(capsys):
    outcome, told = simulated(capsys, "--ground")
    assert set(outcome["motions"]) <= {drive.words for drive in GROUND}
    assert np.abs(outcome["unobservable"]) == pytest.approx(np.eye(6)[2:3], abs=0.05)
    assert "along z, will stay unobservable" in told and "seen from above" in told


def test_an_unreachable_tolerance_ends_with_a_hint(capsys):
    assert main(["guide", "--simulate", "--tolerance", "0.01"]) == 0
    output = capsys.readouterr().out
    assert "More motion is not helping" in output and "--tolerance" in output


def test_a_policy_for_one_s_own_rig_records_it_and_guides(tmp_path, capsys):
    path, rig = str(tmp_path / "mine.json"), ["--mount=-0.5,0,0.2,0,0,3", "--noise", "0.5"]
    assert main(["guide", "--train", path, "--episodes", "3", *rig]) == 0
    capsys.readouterr()
    training = read_policy(tmp_path / "mine.json").training
    assert training == {"episodes": 3, "seed": 0, "mount": [-0.5, 0, 0.2, 0, 0, 3], "noise": 0.5}
    outcome, _ = simulated(capsys, "--policy", path, *rig)
    assert outcome["result"]["sensors"]["second"]["translation"] == pytest.approx([-0.5, 0, 0.2], abs=0.03)


def test_a_lens_comes_from_a_result(tmp_path, capsys):
    lens = {
        "model": "pinhole",
        "width": 640,
        "height": 480,
        "fx": 400.0,
        "fy": 400.0,
        "cx": 320.0,
        "cy": 240.0,
        "distortion": [],
    }
    (tmp_path / "lens.json").write_text(json.dumps(lens))
    outcome, _ = simulated(capsys, "--lens", str(tmp_path / "lens.json"), "--tolerance", "3")
    assert outcome["result"]["fx"] == pytest.approx(400.0, rel=0.05)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--seed", "1"], "--seed is for --simulate or --train"),
        (["--simulate", "--tolerance", "nan"], "no number"),
        (["--simulate", "--mount", "1,2,3,0,0,0,0"], "unit quaternion"),
        (["--simulate", "--task", "intrinsics", "--mount", "0,0,0,0,0,0"], "no mount"),
        (["--simulate", "--lens", str(shipped_policy("imu", False))], "holds no lens"),
        (["--simulate", "--policy", str(shipped_policy("imu", False))], "a policy for --task imu"),
        (["--simulate", "--policy", "absent.json"], "cannot read"),
        (["--train", "absent/policy.json"], "no folder"),
    ],
)
def test_bad_options_get_one_line(options, cause, capsys):
    assert main(["guide", *options]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize(
    "damage",
    [
        "",
        "[1, 2]",
        '{"format": 1, "values": {',
        {"format": 2},
        {"task": "juggling"},
        {"ground": "yes"},
        {"moves": None},
        {"values": {}},
        {"values": [1]},
        {"values": {"000000": [1.0]}},
        {"values": {"000000": [None] * 18}},
        {"values": {"000000": ["high"] * 18}},
        {"values": {"start": [1.0] * 18}},
    ],
    ids=str,
)
def test_a_bad_policy_is_refused_by_name(damage, tmp_path):
    good, path = json.loads(shipped_policy("odometry", False).read_text()), tmp_path / "bad.json"
    path.write_text(damage if isinstance(damage, str) else json.dumps(good | damage))
    with pytest.raises(InputError, match=r"bad\.json"):
        read_policy(path)


def test_every_motion_has_a_small_drawing_of_its_own():
    drawings = {drawing(move) for move in (*HAND_HELD, *GROUND)}
    assert len(drawings) == len(HAND_HELD) + len(GROUND)
    assert all(len(rows) <= 7 and max(map(len, rows)) <= 68 for rows in drawings)


def test_the_task_is_the_node_s_and_a_mismatch_is_named():
    report = report_of(rear=WAITING, imu=replace(WAITING, imu="imu"))
    assert choose_sensors(report, None, None) == ("imu", ["rear", "imu"])
    assert choose_sensors(report, "odometry", None) == ("odometry", ["rear"])
    assert choose_sensors(report_of(0, rear=WAITING), "imu", None) == ("imu", ["rear"])
    with pytest.raises(InputError, match="rear as odometry, not as imu"):
        choose_sensors(report, "imu", ["rear"])


def test_the_sensor_furthest_behind_is_guided_and_a_change_of_sensor_is_no_motion():
    early = replace(KNOWN, turning=[9.0, 0.0, 0.0])
    feed = Feed(report_of(rear=early, side=WAITING), ["rear", "side"], False, 1.0)
    assert (feed.sensor, feed.result.turning) == ("side", early.turning)
    feed.take(report_of(rear=replace(early, status="estimating"), side=KNOWN))
    assert (feed.sensor, feed.result.turning) == ("rear", early.turning)


@pytest.mark.parametrize(("status", "reports"), [("estimating", 2), ("converged", 7)])
def test_a_pause_takes_longer_to_tell_once_converged_and_idling_is_named(status, reports):
    feed, paused = Feed(report_of(rear=WAITING), ["rear"], False, 1.0), []
    for second in range(13):
        assert not feed.notices()
        feed.take(report_of(2 + second, rear=replace(KNOWN, status=status, turning=[1.0, 0.0, 0.0])))
        paused.append(feed.paused)
    assert paused.index(True) == reports and "no turning" in feed.notices()[0].text
