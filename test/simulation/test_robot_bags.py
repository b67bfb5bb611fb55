"""`fastcal simulate --robot`."""

import json
from pathlib import Path

import numpy as np
import pytest

from fastcal_ros.cli.main import main
from fastcal_ros.simulation.drives import drive
from fastcal_ros.simulation.instruments import SENSORS
from fastcal_ros.simulation.mishaps import MISHAPS
from fastcal_ros.simulation.robots import ROBOTS

highlevel = pytest.importorskip("rosbags.highlevel")


def test_wheels_are_on_odom_and_their_factors_are_in_the_truth(tmp_path, capsys):
    assert (
        main(
            [
                "simulate",
                str(tmp_path / "run"),
                "--robot",
                "skid-steer",
                "--seed",
                "3",
                "--duration",
                "5",
                "--tf-guess",
                "--json",
            ]
        )
        == 0
    )
    truth, made = json.loads(capsys.readouterr().out), drive("skid-steer", 3, duration=5.0)
    assert truth["odometry"]["wheels"]["turn_scale"] == pytest.approx(made.wheels.turn_scale)
    assert np.allclose(truth["sensors"]["lidar"]["translation"], made.mount.translation)
    with highlevel.AnyReader([tmp_path / "run"]) as reader:
        last = {each.topic: reader.deserialize(raw, each.msgtype) for each, _, raw in reader.messages()}
    assert set(last) == {"/odom", "/lidar/odom", "/tf_static"}
    assert (last["/odom"].header.frame_id, last["/odom"].child_frame_id) == ("odom", "base_footprint")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *((f"--robot {name}", "the truth") for name in ROBOTS),
        ("--robot diff-drive --fault copy", "no mount"),
        ("--robot diff-drive --carrying cheap-imu", "turn_per_metre"),
        ("--robot car --carrying mono --fault bump", "mono.estimate_scale:=true"),
    ],
)
def test_each_robot_is_written(tmp_path, capsys, options, words):
    assert main(["simulate", str(tmp_path / "run.mcap"), "--duration", "2", *options.split()]) == 0
    assert words in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--robot tank", "choose one of diff-drive"),
        ("--robot car --motion free", "--motion does not go with --robot"),
        ("--robot car --duration inf", "limit"),
        ("--fault bump", "--robot"),
    ],
)
def test_bad_usage_is_named(tmp_path, capsys, options, words):
    assert main(["simulate", str(tmp_path / "run"), *options.split()]) == 2
    assert words in capsys.readouterr().err


def test_the_docs_name_every_choice():
    page = (Path(__file__).parents[2] / "docs" / "simulation.md").read_text()
    assert not [name for name in (*ROBOTS, *SENSORS, *MISHAPS) if f"`{name}`" not in page]
