import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from fastcal_ros.documents.results import read_result, to_json, write_result
from fastcal_ros.errors import InputError
from fastcal_ros.notices import error, note, warning
from fastcal_ros.report.terminal.table import result_table

SAMPLE = Path(__file__).parent / "samples" / "result_format_1.yaml"


def with_rear(**changes):
    result = read_result(SAMPLE)
    return replace(result, sensors={"rear": replace(result.sensors["rear"], **changes)})


def test_format_1_is_still_read_and_still_written():
    written = json.loads(to_json(read_result(SAMPLE).to_dict()))
    sample = yaml.safe_load(SAMPLE.read_text())
    assert (written["format"], written["reference"]) == (1, "front")
    for name, values in sample["sensors"].items():
        assert {key: written["sensors"][name][key] for key in values} == values


@pytest.mark.parametrize("name", ["result.yaml", "result.json"])
@pytest.mark.parametrize("frame", ["1e5", "y", "null", "a: [b] #'\"$(c)\n\x1b[31m", "caméra 📷"])
def test_a_result_survives_its_file_whatever_its_frames_are_called(tmp_path, name, frame):
    result = with_rear(child_frame=frame)
    write_result(result, tmp_path / name)
    assert read_result(tmp_path / name) == result
    parse = json.loads if name.endswith("json") else yaml.safe_load
    assert parse((tmp_path / name).read_text(encoding="utf-8")) == result.to_dict()


def test_json_has_decimal_points_and_no_nan():
    assert (
        to_json([1e-05, -1e22, 2.0, 3, float("nan"), np.float64("inf")]) == "[1.0e-05, -1.0e+22, 2.0, 3, null, null]\n"
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format: 1", "format: 2", "upgrade"),
        ("format: 1", "", "is not a result"),
        ("0.002, 0.05", "0.002", "bad translation"),
        ("converged", "fine", "bad status"),
        ("parent_frame", "parent", "parent_frame"),
    ],
)
def test_a_damaged_or_newer_result_is_refused(tmp_path, old, new, message):
    (tmp_path / "result.yaml").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_result(tmp_path / "result.yaml")


def test_the_table_names_both_frames_and_gives_millimetres_and_degrees():
    rows = [" ".join(line.split()) for line in result_table(read_result(SAMPLE)).splitlines()]
    assert {
        "rear against front: converged",
        "pose of child 'rear_camera' in parent 'front_camera'",
        "translation -810.0 2.0 50.0 mm",
        "sigma 4.0 3.2 50.0 mm",
        "rotation 0.000 0.000 179.885 deg, roll pitch yaw",
        "sigma 0.115 0.115 0.057 deg, about the parent's axes",
        "dropped 3 invalid pose",
        "no estimate of child 'left' in parent 'front_camera'",
        "advice Move the rig.",
    } <= set(rows)


def test_a_name_cannot_steer_the_terminal():
    assert "'[red]\\x1b[2J\\n'" in result_table(with_rear(child_frame="[red]\x1b[2J\n"))


def rewritten(tmp_path, **changes):
    tree = yaml.safe_load(SAMPLE.read_text())
    tree["sensors"]["rear"].update(changes)
    (tmp_path / "result.yaml").write_text(yaml.safe_dump(tree))
    return read_result(tmp_path / "result.yaml").sensors["rear"]


@pytest.mark.parametrize(("status", "first"), [("converged", "warning"), ("inconsistent", "error")])
def test_warnings_from_before_notices_are_uncoded(tmp_path, status, first):
    assert rewritten(tmp_path, status=status, warnings=["a", "b"]).notices == [
        {"code": "uncoded", "level": first, "text": "a"},
        {"code": "uncoded", "level": "warning", "text": "b"},
    ]


def test_notices_are_read_without_the_keys_of_a_later_version(tmp_path):
    notice = note("guess_only", "a")
    assert rewritten(tmp_path, warnings=["a"], notices=[{**notice, "since": 3}]).notices == [notice]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("notices", "a"),
        ("notices", ["a"]),
        ("notices", [{"code": "a", "level": "fatal", "text": "a"}]),
        ("notices", [{"code": "a", "level": "note"}]),
        ("held_parameters", "time_offset"),
        ("held_parameters", [6]),
        ("warnings", [["a"]]),
    ],
)
def test_malformed_notices_and_held_parameters_are_refused(tmp_path, key, value):
    with pytest.raises(InputError, match=f"bad {key}"):
        rewritten(tmp_path, **{key: value})


def test_the_table_labels_notices_by_level_and_names_held_parameters():
    result = with_rear(notices=[error("a", "A"), warning("b", "B"), note("c", "C")], held_parameters=["time_offset"])
    rows = {" ".join(line.split()) for line in result_table(result).splitlines()}
    assert {"error A", "warning B", "note C", "held time offset (not measured)"} <= rows


WHEELS = {
    "distance_scale": 0.981,
    "distance_scale_sigma": 0.001,
    "turn_scale": None,
    "turn_scale_sigma": None,
    "turn_per_metre": -0.013,
    "turn_per_metre_sigma": 5e-05,
}


@pytest.mark.parametrize("name", ["result.yaml", "result.json"])
def test_wheel_factors_survive_the_file_and_later_keys_are_passed_over(tmp_path, name):
    assert read_result(SAMPLE).odometry == {}
    write_result(replace(read_result(SAMPLE), odometry={"front": {**WHEELS, "later": "x"}}), tmp_path / name)
    assert read_result(tmp_path / name).odometry == {"front": WHEELS}


@pytest.mark.parametrize(
    "odometry",
    [
        [],
        {"nobody": WHEELS},
        {"front": [1.0]},
        *({"front": {**WHEELS, "distance_scale": bad}} for bad in ("1", True, 0.0, -1.0, 1e300, None)),
        *({"front": {**WHEELS, "turn_per_metre_sigma": bad}} for bad in (-1.0, None, [0.1])),
    ],
)
def test_malformed_wheel_factors_are_refused(tmp_path, odometry):
    write_result(replace(read_result(SAMPLE), odometry=odometry), tmp_path / "result.yaml")
    with pytest.raises(InputError, match="not a whole result"):
        read_result(tmp_path / "result.yaml")


@pytest.mark.parametrize("wheels", ["front", "rear"])
def test_the_table_says_how_far_the_wheels_are_off_and_each_held_factor_once(wheels):
    result = replace(with_rear(held_parameters=["turn_scale", "time_offset"]), odometry={wheels: WHEELS})
    rows = [" ".join(line.split()) for line in result_table(result).splitlines()]
    assert rows[-4:] == [
        f"wheel odometry of {wheels}",
        "distance reported 1.94 % too large, sigma 0.10 % (distance_scale 0.98100)",
        "turns not measured",
        "veer 0.745 deg/m more to the right than reported, sigma 0.003 (turn_per_metre -0.01300)",
    ]
    assert "held time offset (not measured)" in rows
    assert not any("turn scale" in row for row in rows)
