import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fastcal_ros
from benchmarks.rigs import mount_of, two_streams
from fastcal_ros.cli.main import main
from fastcal_ros.simulation import trials
from fastcal_ros.simulation.rig import example_rig, messages

EXAMPLES = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[1] / "docs/python.md").read_text(), re.DOTALL)


def test_the_public_names():
    assert fastcal_ros.__all__ == ["Calibrator", "InputError", "Result", "SensorResult", "calibrate"]
    assert all(getattr(fastcal_ros, name).__name__ == name for name in fastcal_ros.__all__)


def test_the_documented_example_for_a_bag(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "run1", "--duration", "30"]) == 0
    names = {}
    exec(EXAMPLES[0], names)
    assert max(names["rear"].pose.distance_to(example_rig()[1].mount)) < 0.01


def test_the_documented_example_for_your_own_poses():
    names = {
        "fastcal_ros": fastcal_ros,
        "messages": [row[1:] for row in messages(two_streams(duration=30.0, scale=3.0))],
    }
    exec(EXAMPLES[1], names)
    assert max(names["rear"].pose.distance_to(mount_of(0))) < 0.01
    assert names["rear"].scale == pytest.approx(3.0, rel=0.01)


def test_misuse_raises_the_public_error():
    with pytest.raises(fastcal_ros.InputError, match="argument of its own"):
        fastcal_ros.calibrate(["a.txt", "b.txt"])
    with pytest.raises(fastcal_ros.InputError, match="seven numbers"):
        fastcal_ros.Calibrator(["a", "b"]).add("a", 1.0, None)


def test_importing_the_package_loads_nothing_heavy():
    script = "import sys, fastcal_ros; assert 'numpy' not in sys.modules; fastcal_ros.Calibrator; "
    subprocess.run([sys.executable, "-c", script + "assert 'rosbags' not in sys.modules"], check=True)


def test_the_import_that_released_docs_taught_keeps_its_signature(tmp_path):
    from fastcal_ros.recordings.replay import calibrate

    streams = two_streams(duration=30.0)
    for name, odometry in streams.items():
        np.savetxt(tmp_path / f"{name}.txt", np.column_stack([odometry.stamps, odometry.poses]))
    inputs = [tmp_path / f"{name}.txt" for name in streams]
    result = calibrate(inputs=inputs, parameters={"rear.estimate_scale": True}, batch=True).sensors["rear"]
    assert max(result.pose.distance_to(mount_of(0))) < 0.02 and result.scale_sigma < 0.01


def test_a_time_offset_that_does_not_show_is_reported_as_held():
    for motion, held in (("circle", ["time_offset"]), ("free", [])):
        result = trials.calibrate(two_streams(0, motion, 30.0)).sensors["rear"]
        assert (result.held_parameters, result.time_offset_sigma is None) == (held, bool(held))
