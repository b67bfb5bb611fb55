"""A baseline that is fed in the wrong convention would flatter FastCal, so each must recover a known mount."""

import importlib
from contextlib import suppress

import numpy as np
import pytest

from benchmarks.__main__ import BENCHMARKS
from benchmarks.peers import require
from benchmarks.recordings import GUESS_ERROR, distance
from benchmarks.rigs import mount_of, two_streams
from benchmarks.synchronised import chained, keyframed_motions
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import Config
from fastcal_ros.simulation.rig import messages


@pytest.fixture
def opencv():
    if not hasattr(pytest.importorskip("cv2"), "calibrateHandEye"):
        pytest.skip("this OpenCV has no calibrateHandEye")
    return pytest.importorskip("benchmarks.opencv_methods")


def assert_near(pose, truth, metres, degrees):
    np.testing.assert_array_less(distance(pose, truth), (metres, degrees))


def test_opencv_recovers_a_mount_given_the_offset_and_scale(opencv):
    exact = {"drift": (0.0, 0.0)}
    streams = two_streams(duration=12.0, front=exact, time_offset=0.08, scale=2.5, **exact)
    config = Config.from_parameters({"sensors": list(streams), "rear.estimate_scale": True})
    motions = keyframed_motions(config, ((*message[1:], None) for message in messages(streams)), 0.08)
    for method in opencv.METHODS:
        pose, _ = opencv.calibrate(method, chained(motions.reference), chained(motions.sensor, 2.5))
        assert_near(pose, mount_of(0), 0.001, 0.05)


def test_opencv_without_turning_counts_as_failed(opencv):
    straight = Pose.from_values(np.outer(np.arange(10.0), np.eye(6)[0]))
    assert opencv.calibrate("Tsai", straight, straight)[0] is None


def test_fastcal_recovers_the_mount_from_the_poses_that_opencv_gets(opencv):
    from benchmarks import hand_eye

    for solver in (hand_eye.batch_solve, hand_eye.whole_engine):
        assert_near(solver(*hand_eye.simulated_poses(0, 150))[0], mount_of(0), 0.01, 0.3)


def test_the_tightly_coupled_queue_recovers_a_mount():
    pytest.importorskip("gtsam_unstable")
    from benchmarks import tightly_coupled

    _, keyframes = tightly_coupled.scene(0, 6.0, in_view=30)
    config = tightly_coupled.config_for(0, queue_size=2, segment_length=10)
    baseline = tightly_coupled.TightlyCoupled(config, mount_of(0).plus(GUESS_ERROR))
    # The guess is 52 mm and 3 degrees off, and so small a scene leaves about a centimetre of noise.
    assert_near(baseline.calibrate(keyframes), mount_of(0), 0.025, 0.3)


def test_a_missing_peer_names_the_extra():
    with pytest.raises(SystemExit, match=r"\[bench\]"):
        require("no_such_peer")


@pytest.mark.parametrize("name", BENCHMARKS)
def test_every_benchmark_finds_what_it_imports(name):
    pytest.importorskip("matplotlib")
    with suppress(SystemExit):  # A peer that is not installed.
        try:
            assert callable(importlib.import_module(f"benchmarks.{name}").main)
        except ModuleNotFoundError as error:
            assert not error.name.startswith(("fastcal_ros", "benchmarks"))
