import gc
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from rigs import assert_found, guess_near, nees, one_after_another, rear_of

from benchmarks.rigs import mount_of, two_streams
from fastcal_ros.errors import InputError
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import Config
from fastcal_ros.simulation import faults, motions, trials
from fastcal_ros.simulation.rig import SimulatedSensor, messages, simulate


@pytest.mark.parametrize("seed", range(6))
def test_any_mount_is_found_with_no_guess(seed):
    result = rear_of(two_streams(seed))
    assert_found(result, mount_of(seed))
    assert (result.status, result.changes, result.dropped, result.warnings) == ("converged", [], {}, [])
    assert np.linalg.eigvalsh(result.covariance).min() > 0.0
    np.testing.assert_array_equal(result.covariance, np.transpose(result.covariance))


@pytest.mark.parametrize("motion", ["free", "planar"])
@pytest.mark.parametrize("angles", [(0, 0, 0), (0, 0, np.pi), (np.pi, 0, 0), (-np.pi / 2, 0, -np.pi / 2)])
def test_the_usual_mounts_are_found_from_exact_odometry(motion, angles):
    mount, exact = Pose.from_values([-0.8, 0.0, 0.1, *angles]), {"drift": (0.0, 0.0)}
    result = rear_of(two_streams(1, motion, 30.0, front=exact, mount=mount, **exact))
    assert_found(result, mount, held=int(motion == "planar"))
    assert result.changes == []


def test_each_of_several_sensors_is_found_at_its_own_rate():
    rates = {"lidar": 10.0, "left": 15.0, "fast": 200.0}
    sensors = [SimulatedSensor(name, mount_of(index), rate) for index, (name, rate) in enumerate(rates.items())]
    result = trials.calibrate(simulate([SimulatedSensor("base", rate=50.0), *sensors], duration=45.0))
    for sensor in sensors:
        assert_found(result.sensors[sensor.name], sensor.mount)


@pytest.mark.parametrize("seed", range(3))
def test_planar_motion_holds_the_height_alone_at_the_guess(seed):
    guess = guess_near(mount_of(seed))
    result = rear_of(two_streams(seed, "planar"), rear=guess)
    assert_found(result, mount_of(seed), held=1)
    assert result.unobservable[0][2] > 0.999
    assert result.translation[2] == pytest.approx(guess["initial_guess"][2], abs=1e-3)
    assert result.sigmas[2] == pytest.approx(0.05, rel=0.01)
    assert result.advice.startswith("No drive of a level vehicle can show the height: measure it")
    assert result.observability[2] < 0.1 < min(np.delete(result.observability, 2))


# On one circle, an error of scale looks like a lever arm along the radius.
@pytest.mark.parametrize("guessed", [False, True])
@pytest.mark.parametrize(
    ("motion", "held", "advice"), [("planar", 1, "Tilt"), ("straight", 4, "Turn"), ("circle", 3, "radii")]
)
def test_what_the_motion_hides_is_held_and_covered_by_the_covariance(motion, held, advice, guessed):
    result = rear_of(two_streams(2, motion), rear=guess_near(mount_of(2)) if guessed else {})
    assert len(result.unobservable) == len(result.held) == held
    assert advice in result.advice
    assert nees(result, mount_of(2)) < 25.0
    assert (result.status == "converged") == (guessed or motion == "planar")
    assert any("placeholders" in warning for warning in result.warnings) != guessed


def test_standing_still_gives_no_estimate():
    result = rear_of(two_streams(motion="still", duration=300.0))
    assert (result.status, result.translation, result.covariance) == ("waiting", None, None)
    assert "move the rig" in result.advice


@pytest.mark.parametrize("seed", range(3))
def test_the_first_turns_after_a_long_straight_are_no_outliers_and_no_change(seed):
    rng = np.random.default_rng(seed)
    path = one_after_another(motions.straight(rng), motions.planar(rng), 150.0)
    result = rear_of(two_streams(seed, path, 190.0))
    assert_found(result, mount_of(seed), held=1)
    assert result.changes == []
    assert result.keyframes < 190.0 * 5.0


def test_a_wrong_guess_is_refuted_and_does_no_harm():
    result = rear_of(two_streams(duration=40.0), rear=guess_near(mount_of(0), off=0.7))
    assert_found(result, mount_of(0))
    assert "refutes the guess" in result.warnings[0]


def test_a_guess_may_come_late():
    streams = two_streams(motion="planar", duration=40.0)
    calibrator = trials.calibrator_for(streams)
    list(trials.updates(calibrator, streams))
    calibrator.set_guess("rear", mount_of(0))
    assert calibrator.result().sensors["rear"].translation[2] == pytest.approx(mount_of(0).translation[2], abs=1e-3)


def test_a_held_direction_does_not_creep():
    streams, guess = two_streams(motion="planar", duration=900.0), guess_near(mount_of(0))
    calibrator = trials.calibrator_for(streams, queue_size=5, decay_rate=2.0, rear=guess)
    heights = [calibrator.result().sensors["rear"].translation for _ in trials.updates(calibrator, streams)]
    assert len(heights) > 50
    assert max(abs(height[2] - guess["initial_guess"][2]) for height in heights) < 2e-3


def test_what_was_learned_outlives_its_segments_with_growing_variance():
    rng = np.random.default_rng(0)
    free, planar = motions.free(rng), motions.planar(rng)
    streams = two_streams(0, one_after_another(free, planar, 60.0), 480.0)
    calibrator = trials.calibrator_for(streams, decay_rate=2.0)
    results = {time: calibrator.result().sensors["rear"] for time in trials.updates(calibrator, streams)}
    late = [result for time, result in results.items() if time > 240.0]
    assert all(len(result.unobservable) == 1 and result.changes == [] for result in late)
    assert late[-1].pose.distance_to(mount_of(0))[0] < 0.015
    assert late[0].sigmas[2] < late[-1].sigmas[2] < 0.02


def test_a_slow_drift_is_followed_with_decay_or_without():
    creep = np.array([0.03, 0.0, 0.0, 0.0, 0.0, 0.0])
    streams = two_streams(duration=600.0, shift=lambda times: np.outer(times / 600.0, creep))
    fading, lasting = (rear_of(streams, decay_rate=rate) for rate in (1.0, 0.0))
    assert all(result.pose.distance_to(mount_of(0).plus(creep))[0] < 0.006 for result in (fading, lasting))
    assert fading.queue_solves > lasting.queue_solves
    assert [notice["code"] for notice in lasting.notices] == ["drifting"]


def test_a_parked_robot_forgets_nothing():
    rng = np.random.default_rng(0)
    path = one_after_another(motions.free(rng), motions.still(rng), 30.0)
    short, long = (rear_of(two_streams(0, path, duration), decay_rate=2.0) for duration in (40.0, 600.0))
    assert abs(long.queue_segments - short.queue_segments) <= 1
    assert_found(long, mount_of(0))


def test_waiting_for_the_local_minimum_takes_fewer_solves():
    streams = two_streams(duration=180.0)
    patient, hasty = (rear_of(streams, queue_size=10, swap_policy=policy) for policy in ("local_minimum", "immediate"))
    assert patient.queue_segments == hasty.queue_segments == 10
    assert patient.queue_solves < 0.8 * hasty.queue_solves
    assert_found(patient, mount_of(0))
    assert_found(hasty, mount_of(0))


def test_the_convergence_rule():
    streams = two_streams(duration=30.0)
    assert rear_of(streams).status == "converged"
    assert rear_of(streams, stable_solves=100).status == "estimating"
    assert rear_of(streams, min_update=1e-7).status == "estimating"


def test_max_entropy_can_refuse_everything():
    result = rear_of(two_streams(duration=20.0), max_entropy=-100)
    assert result.status == "waiting"
    assert "max_entropy" in result.advice


def test_a_batch_uses_all_the_motion():
    streams = two_streams(duration=120.0)
    online, batch = rear_of(streams, queue_size=5), rear_of(streams, queue_size=5, batch=True)
    assert_found(batch, mount_of(0))
    assert batch.status == "converged"
    assert batch.queue_segments * Config.segment_length >= batch.keyframes - 1
    assert batch.sigmas[0] < 0.6 * online.sigmas[0]


def test_latency_and_flushes_hardly_change_the_answer():
    streams = two_streams(duration=40.0)
    late = {**streams, "rear": replace(streams["rear"], times=streams["rear"].times + 0.7)}
    calibrator = trials.calibrator_for(streams)
    for index, (_, sensor, stamp, pose) in enumerate(messages(late)):
        calibrator.add(sensor, stamp, pose)
        if index % 333 == 0:
            calibrator.flush()
    calibrator.flush()
    assert max(calibrator.result().sensors["rear"].pose.distance_to(rear_of(streams).pose)) < 1e-3


@pytest.mark.parametrize("rear_falls_silent", [False, True])
def test_memory_stops_growing(rear_falls_silent):
    streams = two_streams(duration=720.0, front={"rate": 10.0}, rate=10.0)
    if rear_falls_silent:
        streams["rear"] = faults.silent(20.0, 720.0)(streams["rear"])
    calibrator, used = trials.calibrator_for(streams, queue_size=5), {}
    tracemalloc.start()
    for time, sensor, stamp, pose in messages(streams):
        calibrator.add(sensor, stamp, pose)
        if time // 120 not in used:
            gc.collect()
            used[time // 120] = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert used[5] - used[2] < 100_000


def test_misuse_is_named():
    calibrator = trials.calibrator_for(two_streams(duration=1.0))
    with pytest.raises(InputError, match="the sensors are front, rear"):
        calibrator.add("side", 1.0, [0, 0, 0, 0, 0, 0, 1])
    with pytest.raises(InputError, match="x y z qx qy qz qw"):
        calibrator.add("rear", 1.0, [0, 0, 0])
