"""What real odometry does, one kind of trouble at a time."""

from dataclasses import replace

import numpy as np
import pytest
from rigs import assert_found, rear_of

from benchmarks.rigs import mount_of, two_streams
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.simulation import faults, trials
from fastcal_ros.simulation.rig import SimulatedSensor, messages, simulate

NAN = float("nan")
UTM = Pose.from_values([442648.0, 4428738.0, 50.0, 0.0, 0.0, 1.0])


def alternating(poses):
    return Pose(poses.translation, poses.quaternion * (-1.0) ** np.arange(len(poses.quaternion))[:, None])


def sample_and_hold(odometry):
    return replace(odometry, poses=np.repeat(odometry.poses[::2], 2, axis=0)[: len(odometry.poses)])


def some_stamps(value):
    return faults.restamped(lambda times, stamps: np.where(np.arange(len(times)) % 50 == 7, value, stamps))


FAULTS = {
    "zero quaternion": (faults.overwritten(20, 26, [0.0] * 7), "invalid_pose"),
    "NaN pose": (faults.overwritten(20, 26, [NAN] * 7), "invalid_pose"),
    "diverged": (faults.overwritten(20, 26, [1e27, -1e27, 1e27, 0, 0, 0, 1]), "invalid_pose"),
    "identity while lost": (faults.overwritten(20, 26, [0, 0, 0, 0, 0, 0, 1]), "frozen_pose"),
    "frozen": (faults.frozen(20, 30), "frozen_pose"),
    "sample and hold": (sample_and_hold, "frozen_pose"),
    "reset": (faults.reset(25), "jump"),
    "loop closure": (faults.jump(25, Pose.from_values([0.4, -0.3, 0.1, 0.0, 0.02, 0.15])), "jump"),
    "small loop closure": (faults.jump(25, Pose.from_values([0.03, 0.0, 0.0, 0.0, 0.0, 0.01])), None),
    "spikes": (faults.spikes(40, [1.0, 0.5, 0.0, 0.3, 0.0, 0.0]), "jump"),
    "small spikes": (faults.spikes(23, [0.04, 0.0, 0.0, 0.0, 0.03, 0.0]), None),
    "repeated stamps": (faults.repeated(5), "repeated_stamp"),
    "unordered stamps": (faults.unordered(7), None),
    "some zero stamps": (some_stamps(0.0), "zero_stamp"),
    "some wild stamps": (some_stamps(4e9), "invalid_stamp"),
    "some NaN stamps": (some_stamps(NAN), "invalid_stamp"),
    "silence": (faults.silent(20, 35), None),
    "late start": (faults.silent(0, 25), None),
    "UTM": (faults.converted(lambda poses: UTM @ poses), None),
    "q and -q": (faults.converted(alternating), None),
}


@pytest.mark.parametrize("victim", ["front", "rear"])
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_leaves_the_mount_unharmed(name, victim):
    fault, counted_as = FAULTS[name]
    seed = list(FAULTS).index(name)
    streams = two_streams(seed, duration=60.0)
    result = rear_of({**streams, victim: fault(streams[victim])})
    assert_found(result, mount_of(seed))
    assert result.changes == []
    assert counted_as is None or result.dropped[counted_as] > 0


def test_lost_poses_are_counted_exactly_and_no_motion_crosses_the_hole():
    streams = two_streams(duration=40.0)
    streams["rear"] = faults.overwritten(20, 20.5, [NAN] * 7)(streams["rear"])
    calibrator = trials.calibrator_for(streams)
    list(trials.updates(calibrator, streams))
    assert calibrator.result().sensors["rear"].dropped == {"invalid_pose": 10}
    hole = streams["rear"].stamps[np.isnan(streams["rear"].poses[:, 0])][5]
    for segment in calibrator.pairs["rear"].queue.segments:
        assert not ((segment.data.start < hole) & (hole < segment.data.end)).any()


def with_covariance(streams, variances_at, **parameters):
    calibrator = trials.calibrator_for(streams, **parameters)
    for time, sensor, stamp, pose in messages(streams):
        calibrator.add(sensor, stamp, pose, np.diag(np.ones(6) * variances_at(sensor, time)).ravel().tolist())
    calibrator.flush()
    return calibrator.result().sensors["rear"]


COVARIANCES = [0.0, NAN, -1.0, 1e-9, np.array([1e-3, 1e-3, 1.79e308, 1.79e308, 1.79e308, 1e-2])]


@pytest.mark.parametrize(
    "variances_at", [*(lambda _, __, v=value: v for value in COVARIANCES), lambda _, time: 1e3 * time]
)
def test_a_meaningless_covariance_changes_nothing(variances_at):
    streams = two_streams(duration=25.0)
    assert with_covariance(streams, variances_at) == rear_of(streams)


def test_variances_of_9999_mark_lost_tracking():
    result = with_covariance(
        two_streams(duration=40.0), lambda sensor, time: 9999.0 if sensor == "rear" and 10 <= time < 15 else 0.01
    )
    assert_found(result, mount_of(0))
    assert result.dropped == {"invalid_pose": 100}


def test_message_covariance_weighs_when_asked():
    streams, rng = (
        two_streams(duration=60.0, drift=(3e-4, 2e-4), front={"drift": (3e-4, 2e-4)}),
        np.random.default_rng(0),
    )
    noisy = streams["rear"].times > 20.0
    shaken = Pose.from_values(streams["rear"].poses).plus(0.005 * rng.normal(size=(len(noisy), 6)) * noisy[:, None])
    streams["rear"] = replace(streams["rear"], poses=shaken.values())

    def stated(factor):
        return lambda sensor, time: factor * (0.005**2 if sensor == "rear" and time > 20.0 else 1e-8)

    weighed, cautious = (
        with_covariance(streams, stated(f), rear={"use_message_covariance": True}) for f in (1.0, 100.0)
    )
    assert_found(weighed, mount_of(0))
    # Stated the wrong way round, the variances must spoil it.
    backwards = with_covariance(
        streams, lambda sensor, time: stated(1.0)(sensor, 40.0 - time), rear={"use_message_covariance": True}
    )
    assert weighed.sigmas[0] < 0.5 * backwards.sigmas[0]
    assert cautious.sigmas[0] > 3.0 * weighed.sigmas[0]


@pytest.mark.parametrize("value", COVARIANCES[:4])
def test_an_unusable_covariance_falls_back_on_learned_noise(value):
    streams = two_streams(duration=25.0)
    result = with_covariance(streams, lambda *_: value, rear={"use_message_covariance": True})
    assert max(result.pose.distance_to(rear_of(streams).pose)) < 1e-3


def test_stamps_that_are_all_zero_are_named():
    streams = two_streams(duration=20.0)
    result = rear_of({**streams, "rear": faults.restamped(lambda _, stamps: 0.0 * stamps)(streams["rear"])})
    assert result.status == "waiting"
    assert "stamps of rear are all zero" in result.warnings[0]


def test_a_looping_bag_counts_its_motion_once():
    streams = two_streams(duration=30.0)
    once, thrice = rear_of(streams), rear_of({name: faults.looped(30.0, 3)(each) for name, each in streams.items()})
    assert (thrice.keyframes, thrice.changes) == (once.keyframes, [])
    assert thrice.sigmas == pytest.approx(once.sigmas, rel=0.02)
    assert "backwards" in thrice.warnings[0]


def test_a_simulator_s_reset_keeps_the_estimate_and_carries_on():
    first, second = two_streams(duration=20.0), two_streams(seed=1, duration=60.0, mount=mount_of(0))
    calibrator = trials.calibrator_for(first)
    list(trials.updates(calibrator, first))
    before = calibrator.result().sensors["rear"]
    for _ in trials.updates(calibrator, second):
        assert_found(calibrator.result().sensors["rear"], mount_of(0))
    after = calibrator.result().sensors["rear"]
    assert after.keyframes > 3 * before.keyframes and after.changes == []
    assert after.sigmas[0] < before.sigmas[0]


def test_other_sensors_carry_on_beside_a_silent_one():
    streams = simulate(
        [SimulatedSensor("base"), SimulatedSensor("left", mount_of(1)), SimulatedSensor("mute")], duration=30.0
    )
    result = trials.calibrate({**streams, "mute": faults.silent(0, 30)(streams["mute"])})
    assert_found(result.sensors["left"], mount_of(1))
    assert (result.sensors["mute"].status, result.sensors["mute"].advice) == (
        "waiting",
        "No usable poses from mute yet.",
    )


@pytest.mark.parametrize(
    ("frame", "words"), [("", "is empty: set rear.frame"), ("world", "set rear.frame"), ("base_link", "leftover")]
)
def test_a_useless_child_frame_is_named(frame, words):
    calibrator = trials.calibrator_for(two_streams(duration=1.0))
    calibrator.set_frame("front", "base_link")
    calibrator.set_frame("rear", frame)
    assert words in calibrator.result().sensors["rear"].warnings[0]


def left_handed(poses):
    mirror = np.diag([1.0, -1.0, 1.0])
    return Pose(poses.translation @ mirror, rotations.from_matrix(mirror @ poses.rotation @ mirror))


SLIPS = {
    "scale": lambda poses: Pose(0.4 * poses.translation, poses.quaternion),
    "scale of 0.": lambda poses: Pose(1.25 * poses.translation, poses.quaternion),
    "quaternion": lambda poses: Pose(poses.translation, np.roll(poses.quaternion, 1, axis=1)),
    "inverted": Pose.inverse,
    "left-handed": left_handed,
}
SLIP_CASES = [(word, "rear", "free") for word in SLIPS] + [
    ("quaternion", "front", "free"),
    ("inverted", "front", "free"),
    ("scale", "rear", "planar"),
    ("quaternion", "rear", "planar"),
    ("inverted", "rear", "planar"),
]


@pytest.mark.parametrize(("word", "victim", "motion"), SLIP_CASES)
def test_a_wrong_convention_is_inconsistent_and_named(word, victim, motion):
    streams = two_streams(3, motion, 40.0)
    result = rear_of({**streams, victim: faults.converted(SLIPS[word])(streams[victim])})
    assert result.status == "inconsistent"
    assert word in result.warnings[0] and f" {victim}" in result.warnings[0]
    assert [
        other for other in ("scale", "quaternion", "inverted", "left-handed") if other in result.warnings[0]
    ] == word.split()[:1]
    assert min(result.sigmas) > 1.0


@pytest.mark.parametrize("motion", ["free", "planar"])
def test_two_different_robots_are_inconsistent(motion):
    result = rear_of({"front": two_streams(0, motion, 60.0)["front"], "rear": two_streams(1, motion, 60.0)["rear"]})
    assert result.status == "inconsistent"
    assert "do not move as one rigid body" in result.warnings[0]


def test_a_stream_that_goes_wrong_and_recovers():
    streams = two_streams(duration=180.0)
    streams["rear"] = faults.converted(Pose.inverse, 40.0, 100.0)(streams["rear"])
    calibrator = trials.calibrator_for(streams)
    results = [calibrator.result().sensors["rear"] for _ in trials.updates(calibrator, streams)]
    assert "inconsistent" in [result.status for result in results]
    assert_found(results[-1], mount_of(0))
    assert results[-1].changes == []


def test_a_stream_over_the_rate_limit_is_thinned_and_named():
    result = rear_of(two_streams(duration=20.0, rate=1500.0))
    assert_found(result, mount_of(0))
    assert "limit of 500 Hz" in result.warnings[0]
