"""The exported multipliers are tried on a model of diff_drive_controller's odometry."""

import json
import re

import numpy as np
import pytest
import yaml

from fastcal_ros.cli.main import main

RADIUS, SEPARATION = 0.1, 0.43  # The controller's parameters.
TRUE_TRACK, TRUE_LEFT, TRUE_RIGHT = 0.47, 0.0965, 0.0995
KEYS = ["wheel_separation_multiplier", "left_wheel_radius_multiplier", "right_wheel_radius_multiplier"]
SENSOR = {
    "status": "converged",
    "parent_frame": "base_link",
    "child_frame": "camera",
    "translation": [0.2, 0.0, 0.3],
    "rotation_xyzw": [0.0, 0.0, 0.0, 1.0],
    "covariance": (1e-6 * np.eye(6)).tolist(),
}


def factors(distance=0.981, turn=1.02, veer=-0.013):
    values = {"distance_scale": distance, "turn_scale": turn, "turn_per_metre": veer}
    return {**values, **{f"{key}_sigma": None if value is None else 1e-3 for key, value in values.items()}}


@pytest.fixture
def export(tmp_path, capsys):
    def run(odometry, *options, separation=SEPARATION, to="diff-drive", **changes):
        path = tmp_path / "result.json"
        sensors = {"camera": {**SENSOR, **changes}}
        path.write_text(json.dumps({"format": 1, "reference": "base", "sensors": sensors, "odometry": odometry}))
        given = [] if separation is None else [f"--wheel-separation={separation}"]
        try:
            status = main(["export", str(path), "--to", to, *given, *options])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def multipliers(text):
    values = yaml.safe_load(text)["diff_drive_controller"]["ros__parameters"]
    assert list(values) == KEYS
    return list(values.values())


def steps(angles, track, left_radius, right_radius):
    left, right = (np.diff(angles, axis=0) * [left_radius, right_radius]).T
    return (left + right) / 2, (right - left) / track


def controller_steps(angles, in_use):
    return steps(angles, *np.multiply(in_use, [SEPARATION, RADIUS, RADIUS]))


def path(distances, turns):
    """Arc by arc, with positions as complex numbers."""
    return np.cumsum(distances * np.sinc(turns / (2 * np.pi)) * np.exp(1j * (np.cumsum(turns) - turns / 2)))


@pytest.mark.parametrize("in_use", [(1.0, 1.0, 1.0), (1.5, 1.02, 0.97)])
@pytest.mark.parametrize("wheels", ["base", "camera"])
def test_the_multipliers_remove_the_error_of_unequal_wheels_and_a_wrong_track(export, in_use, wheels):
    times = np.arange(0.0, 120.0, 0.02)
    forwards, turning = 3 + 5 * np.sin(0.11 * times), 2 * np.sin(0.37 * times)
    angles = 0.02 * np.cumsum(np.column_stack([forwards - turning, forwards + turning]), axis=0)
    true, reported = steps(angles, TRUE_TRACK, TRUE_LEFT, TRUE_RIGHT), controller_steps(angles, in_use)
    # The distance per turn is a sideways shift of the frame, which a calibration puts in the mount.
    (distance, _), (veer, turn) = np.linalg.lstsq(np.transpose(reported), np.transpose(true), rcond=None)[0].T
    options = [f"--{key.replace('_', '-')}={value}" for key, value in zip(KEYS, in_use, strict=True)]
    status, text, _ = export({wheels: factors(distance, turn, veer)}, *options)
    assert status == 0
    assert multipliers(text) == pytest.approx([TRUE_TRACK / SEPARATION, TRUE_LEFT / RADIUS, TRUE_RIGHT / RADIUS], 1e-6)
    assert np.abs(path(*reported) - path(*true)).max() > 5.0
    assert np.abs(path(*controller_steps(angles, multipliers(text))) - path(*true)).max() < 2e-3


def test_the_file_is_in_block_style_with_reals_and_both_outputs_warn(export):
    _, text, notes = export({"base": factors(1, 1, 0)}, status="estimating")
    assert text.endswith("  ros__parameters:\n" + "".join(f"    {key}: 1.0\n" for key in KEYS))
    for words in ("multiply the values that were in use", "gyroscope", "TurtleBot3", "filter", "not converged"):
        assert words in text.replace("\n# ", " ") and words in notes


@pytest.mark.parametrize(
    ("given", "expected", "words"),
    [
        (factors(None, 1.25, 0.0), [0.8, 1.0, 1.0], "mean radius is unchanged"),
        (factors(0.98, None, 0.1), [1.0, 0.9585, 1.0015], "separation is unchanged"),
        (factors(0.98, 0.5, None), [1.96, 0.98, 0.98], "two radii is unchanged"),
    ],
)
def test_a_factor_that_was_not_measured_leaves_its_part_unchanged(export, given, expected, words):
    _, text, notes = export({"base": given})
    assert multipliers(text) == pytest.approx(expected)
    assert words in text and words in notes


@pytest.mark.parametrize("name", ["/robot1/base", "/**", "yes", "1e5", "a: [b] #'\"$(c)"])
def test_the_controllers_name_stays_text(export, name):
    assert list(yaml.safe_load(export({"base": factors()}, "--controller", name)[1])) == [name]


def test_sensor_chooses_among_wheels(export):
    _, text, _ = export({"base": factors(), "camera": factors(1.1, 1.1, 0.0)}, "--sensor", "camera")
    assert multipliers(text) == [1.0, 1.1, 1.1]


@pytest.mark.parametrize(
    ("odometry", "options", "keywords", "remedy"),
    [
        ({}, [], {}, "kind:=wheels"),
        ({"base": factors()}, [], {"status": "inconsistent"}, "no usable estimate"),
        ({"base": factors(None, None, None)}, [], {}, "straights and turns"),
        ({"base": factors(), "camera": factors()}, [], {}, "with --sensor"),
        ({"base": factors()}, ["--sensor", "camera"], {}, "one of 'base'"),
        ({"base": factors()}, [], {"separation": None}, "add --wheel-separation"),
        *(({"base": factors()}, [], {"separation": bad}, "0.01 to 10") for bad in (0, -0.4, 430, "nan", "wide")),
        ({"base": factors(veer=0.3)}, [], {"separation": 9}, "in metres"),
        ({"base": factors()}, ["--left-wheel-radius-multiplier=0"], {}, "0.1 to 10"),
        ({"base": factors()}, ["--controller", "a\nb"], {}, "list_controllers"),
        ({"base": factors()}, [], {"to": "urdf"}, "diff-drive only"),
        ({"base": factors(turn=0.0)}, [], {}, "bad turn_scale"),
    ],
)
def test_what_cannot_be_exported_is_refused_in_one_line(export, odometry, options, keywords, remedy):
    status, text, notes = export(odometry, *options, **keywords)
    assert (status, text) == (2, "")
    assert re.fullmatch(f".*{re.escape(remedy)}.*\n", notes)


@pytest.mark.parametrize(("odometry", "unscaled"), [({}, False), ({"base": factors()}, True)])
def test_params_do_not_make_metric_odometry_that_is_off_monocular(export, odometry, unscaled):
    notice = {"code": "odometry_error", "level": "note", "text": "off"}
    scaled = {"scale": 1.04, "scale_sigma": 1e-3, "warnings": ["off"], "notices": [notice]}
    _, text, _ = export(odometry, to="params", separation=None, **scaled)
    assert yaml.safe_load(text)["/**"]["ros__parameters"]["camera"]["estimate_scale"] is unscaled
