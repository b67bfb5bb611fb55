"""Poses that jitter, come in bursts, or are the wrong way round."""

from dataclasses import replace

import numpy as np
import pytest
from rigs import assert_found, nees, rear_of

from fastcal_ros.estimation.jitter import Jitter
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.simulation import motions
from fastcal_ros.simulation.rig import START_STAMP, Odometry, SimulatedSensor, simulate

MOUNT = Pose.from_values([0.4, -0.2, 0.3, 0.3, -0.5, 2.0])


def rig(seed, noise, times=np.arange(0.0, 20.0, 0.1), path=motions.free):  # noqa: B008
    rng = np.random.default_rng(seed)
    poses = path(rng)(times)
    return {
        name: Odometry(times, START_STAMP + times, each.plus(rng.normal(0.0, noise, (len(times), 6))).values())
        for name, each in (("front", poses), ("rear", poses @ MOUNT))
    }


@pytest.mark.parametrize("drift", [0.0, 1.0])
def test_only_shared_noise_is_found_and_it_is_whitened(drift):
    rng, count = np.random.default_rng(0), 400
    values = (1.0 - drift) * np.diff(rng.normal(size=(count + 1, 3)), axis=0) + drift * rng.normal(size=(count, 3))
    frames, linked = np.tile(np.eye(3), (count, 1, 1)), np.ones(count - 1, dtype=bool)
    jitter = Jitter.of(values, np.full(count, 2.0 - drift), frames, linked, 3)
    assert (jitter is None) == bool(drift)
    if jitter:
        white = jitter.innovations(values[:, :, None])[:, :, 0] / np.sqrt(jitter.variances)[:, None]
        assert np.std(white) == pytest.approx(1.0, abs=0.1) and abs(np.mean(white[1:] * white[:-1])) < 0.1


def test_jitter_is_averaged_over_all_the_poses_with_honest_sigmas():
    results = [rear_of(rig(seed, 0.005)) for seed in range(6)]
    errors = np.array([result.pose.minus(MOUNT) for result in results])
    assert not any(result.unobservable for result in results)
    assert np.median(np.linalg.norm(errors[:, :3], axis=1)) < 0.005
    assert 0.4 < np.sqrt(np.mean((errors / [result.sigmas for result in results]) ** 2)) < 1.5


def test_jitter_does_not_pass_for_a_tilt_that_shows_the_height():
    for seed in range(4):
        result = rear_of(rig(seed, 0.005, np.arange(0.0, 40.0, 0.1), motions.planar))
        assert max(abs(direction[2]) for direction in result.unobservable) > 0.98


def test_keyframe_parameters_are_obeyed_even_at_their_defaults():
    assert rear_of(rig(0, 0.005)).keyframes > 1.3 * rear_of(rig(0, 0.005), keyframe_translation=0.15).keyframes


def test_poses_stamped_in_bursts_are_spaced_evenly():
    streams = rig(1, 3e-4, np.arange(0.0, 60.0, 0.05))
    times = streams["rear"].times
    arrivals = times + 0.999 * (np.ceil(times / 0.4 - 1e-6) * 0.4 - times)
    result = rear_of({**streams, "rear": replace(streams["rear"], times=arrivals, stamps=START_STAMP + arrivals)})
    assert_found(result, MOUNT)
    assert "bursts" in [notice["code"] for notice in result.notices]


def test_uneven_but_true_stamps_are_left_alone():
    result = rear_of(rig(2, 3e-4, np.cumsum(np.random.default_rng(0).exponential(0.03, 1500))))
    assert_found(result, MOUNT)
    assert "bursts" not in [notice["code"] for notice in result.notices]


def test_a_markers_pose_in_the_camera_is_named_with_its_remedy():
    streams = rig(3, 3e-4)
    streams["rear"] = replace(streams["rear"], poses=Pose.from_values(streams["rear"].poses).inverse().values())
    assert ".invert" in rear_of(streams).advice
    assert_found(rear_of(streams, rear={"invert": True}), MOUNT)


def shaky(seed, path, duration, offset):
    front = SimulatedSensor("front", drift=(2e-4, 1e-4), jitter=(0.01, 0.009))
    return simulate([front, replace(front, name="rear", mount=MOUNT, time_offset=offset)], path, duration, seed)


@pytest.mark.parametrize(("seed", "offset"), [(0, 0.04), (1, -0.03), (2, 0.1)])
def test_the_time_offset_shows_through_jitter(seed, offset):
    gentle = motions.free(np.random.default_rng(seed))
    result = rear_of(shaky(seed, lambda times: gentle(0.7 * times), 60.0, offset))
    assert not result.held_parameters and nees(result, MOUNT) < 25.0
    assert abs(result.time_offset - offset) < min(0.006, 3.5 * result.time_offset_sigma)


def car(seed):
    """At 7 m/s."""
    slow = motions.planar(np.random.default_rng(seed))

    def path(times):
        poses = slow(0.35 * times)
        return Pose(34.0 * poses.translation, poses.quaternion)

    return path


@pytest.mark.parametrize(("seed", "offset"), [(0, 0.0), (2, 0.0), (1, 0.25)])
def test_a_fast_car_s_turns_and_timing_show_through_jitter(seed, offset):
    result = rear_of(shaky(seed, car(seed), 120.0, offset))
    assert result.held[0] == "translation along z (the height)" and not result.changes
    assert np.linalg.norm(result.pose.minus(MOUNT)[:2]) < 0.15 and nees(result, MOUNT) < 25.0
    assert result.time_offset == pytest.approx(offset, abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_an_offset_that_jitter_hides_widens_the_mount_s_sigmas(seed):
    streams = shaky(seed, car(seed), 40.0, 0.15)
    held, given = (
        rear_of(streams, keyframe_translation=3.0, rear={"estimate_time_offset": is_estimated})
        for is_estimated in (True, False)
    )
    assert held.held_parameters == ["time_offset"] and nees(held, MOUNT) < 25.0
    assert held.sigmas[1] > 1.4 * given.sigmas[1]
