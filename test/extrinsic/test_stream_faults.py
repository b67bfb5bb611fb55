"""Streams that lack a part, have two senders, stall, are full of holes, or come only at stations."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from rigs import assert_found, observed_error, one_after_another

import fastcal_ros
from benchmarks.rigs import mount_of, two_streams, with_imu
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.simulation import faults, motions, trials
from fastcal_ros.simulation.rig import START_STAMP, Odometry, SimulatedImu, SimulatedSensor, messages, simulate

either_order = pytest.mark.parametrize("swapped", [False, True])
either_victim = pytest.mark.parametrize("victim", ["front", "rear"])
POSITION, ORIENTATION, RATE, FORCE = slice(0, 3), slice(3, 7), slice(0, 3), slice(3, 6)
IDENTITY = [0.0, 0.0, 0.0, 1.0]
ELSEWHERE = Pose.from_values([2.0, -1.0, 0.3, 0.0, 0.0, 1.0])


def results_of(streams):
    """After each update, every 500 messages, and at the end."""
    calibrator, name = trials.calibrator_for(streams), list(streams)[1]
    results = [
        calibrator.result().sensors[name]
        for count, (_, sensor, stamp, values) in enumerate(messages(streams))
        if calibrator.add(sensor, stamp, values, None, streams[sensor].kind) or count % 500 == 0
    ]
    calibrator.flush()
    return [*results, calibrator.result().sensors[name]]


def grave(*results):
    return {(each["code"], each["level"]) for result in results for each in result.notices if each["level"] != "note"}


def codes(*results):
    return {each["code"] for result in results for each in result.notices}


def constant(stream, columns, values, start=0.0, end=np.inf):
    poses = stream.poses.copy()
    poses[(stream.times >= start) & (stream.times < end), columns] = values
    return replace(stream, poses=poses)


def only(stream, rows):
    return Odometry(stream.times[rows], stream.stamps[rows], stream.poses[rows], stream.kind)


def merged(first, second):
    both = [np.concatenate([getattr(first, key), getattr(second, key)]) for key in ("times", "stamps", "poses")]
    return only(Odometry(*both, first.kind), np.argsort(both[0], kind="stable"))


def spin(times):
    return Pose.from_values(np.outer(times + np.sin(0.7 * times), [0, 0, 0, 0, 0, 0.5]))


@either_victim
@pytest.mark.parametrize("motion", ["free", "planar"])
@pytest.mark.parametrize(
    ("columns", "values", "code"),
    [
        (ORIENTATION, IDENTITY, "no_orientation"),
        (ORIENTATION, 0.0, "no_orientation"),
        (POSITION, 0.0, "no_position"),
        (slice(0, 7), [1, 2, 3, *IDENTITY], "no_position"),
    ],
)
def test_a_constant_part_of_a_pose_is_named(columns, values, code, motion, victim):
    streams = two_streams(1, motion, 40.0)
    results = results_of({**streams, victim: constant(streams[victim], columns, values)})
    if (code, victim) == ("no_orientation", "rear"):
        assert code in codes(results[-1]) and not grave(*results)
        return
    assert results[-1].status == "inconsistent"
    assert codes(results[-1]) == {code} and victim in results[-1].advice
    assert grave(*results) == {(code, "error")}


@either_order
@pytest.mark.parametrize("motion", ["free", "planar"])
@pytest.mark.parametrize(
    ("victim", "columns", "values", "code"),
    [
        ("imu", FORCE, 0.0, "no_acceleration"),
        ("imu", FORCE, [0.0, 0.0, 9.81], "no_acceleration"),
        ("imu", FORCE, np.nan, "no_acceleration"),
        ("imu", RATE, 0.0, "no_turn_rate"),
        ("imu", RATE, np.nan, "no_turn_rate"),
        ("camera", ORIENTATION, IDENTITY, "no_orientation"),
        ("camera", POSITION, 0.0, "no_position"),
    ],
)
def test_a_constant_part_beside_or_of_an_imu_is_named(victim, columns, values, code, motion, swapped):
    streams = with_imu(2, motion, 40.0, imu_first=swapped)
    results = results_of({**streams, victim: constant(streams[victim], columns, values)})
    assert codes(results[-1]) == {code} and not results[-1].usable
    assert grave(*results) <= {(code, "error")}


@pytest.mark.parametrize(
    ("make", "victim", "columns", "values", "code"),
    [(two_streams, "rear", ORIENTATION, IDENTITY, "no_orientation"), (with_imu, "imu", FORCE, 0.0, "no_acceleration")],
)
@pytest.mark.parametrize("start", [0.0, 30.0])
def test_a_part_that_comes_alive_clears_its_notice(make, victim, columns, values, code, start):
    streams = make(3, duration=start + 60.0)
    results = results_of({**streams, victim: constant(streams[victim], columns, values, start, start + 25.0)})
    assert code in codes(*results) and grave(*results) <= {(code, "error")}
    assert code not in codes(results[-1])
    assert_found(results[-1], mount_of(3))


def test_positions_that_stop_dead_are_still_positions():
    streams = two_streams(4, duration=60.0)
    rear = faults.frozen(20.0, 60.0)(constant(streams["rear"], ORIENTATION, IDENTITY))
    assert codes(results_of({**streams, "rear": rear})[-1]) == {"no_orientation"}


@either_order
@pytest.mark.parametrize("start", ["still", "straight", "circle", "spin"])
@pytest.mark.parametrize("other", [SimulatedSensor("other", mount_of(5)), SimulatedImu("other", mount_of(5))])
def test_an_exact_odometry_lacks_nothing_however_it_starts(start, other, swapped):
    rng = np.random.default_rng(5)
    first = spin if start == "spin" else motions.MOTIONS[start](rng)
    rig = [SimulatedSensor("exact", drift=(0.0, 0.0)), other][:: -1 if swapped else 1]
    results = results_of(simulate(rig, one_after_another(first, motions.planar(rng), 30.0), 40.0))
    assert not any(code.startswith("no_") for code in codes(*results))


@pytest.mark.parametrize("motion", ["still", "straight", "circle", spin])
def test_an_exact_imu_lacks_nothing(motion):
    exact = {"noise": (0, 0), "bias_walk": (0, 0), "biases": (0,) * 6}
    assert not any(code.startswith("no_") for code in codes(*results_of(with_imu(6, motion, 30.0, imu=exact))))


RIVALS = {
    "another world": lambda rival: faults.converted(lambda poses: ELSEWHERE @ poses)(rival),
    "the same origin": lambda rival: rival,
    "constant": lambda rival: constant(rival, slice(0, 7), [0, 0, 0, *IDENTITY]),
    "a clock 0.6 s behind": faults.restamped(lambda _, stamps: stamps - 0.6),
    "a clock an hour ahead": faults.restamped(lambda _, stamps: stamps + 3600.0),
    "a late start": faults.silent(0.0, 25.0),
}


@either_order
@pytest.mark.parametrize("rate", [2.0, 20.0, 47.0])
@pytest.mark.parametrize("kind", RIVALS)
def test_two_odometries_on_one_topic_are_named(kind, rate, swapped):
    rig = [SimulatedSensor("a"), SimulatedSensor("b", mount_of(7)), SimulatedSensor("rival", mount_of(8), rate)]
    streams = simulate(rig, duration=50.0, seed=7)
    streams["b"] = merged(streams["b"], RIVALS[kind](streams.pop("rival")))
    results = results_of(dict(reversed(streams.items())) if swapped else streams)
    assert {code for code, _ in grave(*results)} == {"two_sources"} and "two_sources" in codes(results[-1])
    if kind in ("another world", "constant", "a late start"):
        mounts = [mount_of(7), mount_of(8)] if kind == "another world" else [mount_of(7)]
        mounts = [mount.inverse() if swapped else mount for mount in mounts]
        assert_found(results[-1], min(mounts, key=lambda mount: mount.distance_to(results[-1].pose)))


def test_two_senders_with_the_same_stamps_are_named():
    streams = two_streams(9, duration=30.0)
    result = results_of({**streams, "rear": merged(streams["rear"], RIVALS["another world"](streams["rear"]))})[-1]
    assert grave(result) == {("two_sources", "warning")}
    assert_found(result, mount_of(9))


@either_order
@pytest.mark.parametrize("motion", ["free", "planar"])
@pytest.mark.parametrize("rate", [50.0, 200.0])
def test_two_imus_on_one_topic_are_named(rate, motion, swapped):
    rig = [SimulatedSensor("a"), SimulatedImu("b", mount_of(10)), SimulatedImu("rival", mount_of(11), rate)]
    streams = simulate(rig, motion, 40.0, seed=10)
    streams["b"] = merged(streams["b"], streams.pop("rival"))
    results = results_of(dict(reversed(streams.items())) if swapped else streams)
    assert grave(*results) == grave(results[-1]) == {("two_sources", "warning")}


@pytest.mark.parametrize(
    "fault",
    [
        faults.spikes(23, [1.0, 0.5, 0.0, 0.3, 0.0, 0.0]),
        faults.reset(15.0),
        faults.repeated(1),
        faults.unordered(7),
        faults.restamped(lambda times, stamps: np.where(np.arange(len(times)) % 20 == 7, 4e9, stamps)),
        lambda stream: replace(stream, poses=np.repeat(stream.poses[::2], 2, axis=0)[: len(stream.poses)]),
    ],
)
@pytest.mark.parametrize("jitter", [0.0, 0.01])
def test_one_sender_s_mishaps_are_not_two_senders(fault, jitter):
    streams = two_streams(12, duration=40.0, jitter=(jitter, jitter))
    assert "two_sources" not in codes(*results_of({**streams, "rear": fault(streams["rear"])}))


@pytest.mark.parametrize("hertz", [33.0, 66.0, 98.0])
def test_a_vibration_is_not_two_senders(hertz):
    streams = with_imu(13, duration=20.0)
    shaking = np.outer(np.sin(2 * np.pi * hertz * streams["imu"].times), [0, 0, 0.05, 1.0, 0.5, 2.0])
    streams["imu"] = replace(streams["imu"], poses=streams["imu"].poses + shaking)
    assert "two_sources" not in codes(*results_of(streams))


def over_a_link(stream, stall, every, seed=0):
    """Stamped on arrival, after a latency of up to 4 ms, or at the end of a stall."""
    rng = np.random.default_rng(seed)
    delays = rng.uniform(0.0, 0.004, len(stream.times))
    for start in np.cumsum(stall + rng.exponential(every, 2000)):
        held = slice(*stream.times.searchsorted([start, start + stall]))
        delays[held] = start + stall - stream.times[held]
    queued = 5e-5 * np.arange(len(delays))
    delays = np.maximum.accumulate(stream.times + delays - queued) + queued - stream.times
    return replace(stream, times=stream.times + delays, stamps=stream.stamps + delays)


@either_order
@pytest.mark.parametrize(
    ("rate", "stall", "every"), [(100.0, 0.04, 0.08), (200.0, 0.3, 0.5), (400.0, 0.1, 0.1), (100.0, 1.5, 5.0)]
)
def test_an_imu_over_a_link_that_stalls(rate, stall, every, swapped):
    streams = with_imu(14, duration=45.0, imu_first=swapped, imu={"rate": rate})
    results = results_of({**streams, "imu": over_a_link(streams["imu"], stall, every)})
    assert results[-1].usable and (np.array(observed_error(results[-1], mount_of(14))) < (0.03, 0.2)).all()
    assert codes(results[-1]) == {"bursts"} and not grave(*results) and abs(results[-1].time_offset) < 0.003


def test_a_link_that_stalls_and_loses_samples():
    streams = with_imu(15, duration=45.0)
    imu = over_a_link(streams["imu"], 0.05, 0.2)
    assert_found(results_of({**streams, "imu": only(imu, imu.stamps % 7.0 > 0.2)})[-1], mount_of(15))


@either_order
@pytest.mark.parametrize(
    ("hole", "every", "level"), [(0.02, 0.5, None), (0.2, 4.0, "warning"), (0.1, 0.5, "error"), (0.3, 1.0, "error")]
)
def test_lost_imu_samples_are_bridged_or_named(hole, every, level, swapped):
    streams = with_imu(16, duration=45.0, imu_first=swapped)
    result = results_of({**streams, "imu": only(streams["imu"], streams["imu"].times % every > hole)})[-1]
    assert grave(result) == ({("gaps", level)} if level else set())
    if level == "error":
        assert result.status == "inconsistent" and "Holes in imu" in result.advice
    else:
        assert_found(result, mount_of(16))


@either_victim
@pytest.mark.parametrize("lost", [False, True])
def test_an_odometry_full_of_holes_is_named(victim, lost):
    streams = two_streams(17, lambda times: motions.free(np.random.default_rng(17))(0.2 * times), 60.0)
    stream = streams[victim]
    seen = stream.times % 1.5 < 0.3
    holed = replace(stream, poses=np.where(seen[:, None], stream.poses, np.nan)) if lost else only(stream, seen)
    result = results_of({**streams, victim: holed})[-1]
    assert grave(result) == {("gaps", "error")} and f"Holes in {victim}" in result.advice


def arm(waits, late, continuous, seed):
    """An arm that stands at each station for 2.5 s, and a camera on it whose stamps are up to `late`."""
    rng, mount = np.random.default_rng(seed), Pose.from_values([0.05, -0.03, 0.08, 0.1, -0.2, 1.5])
    arrivals = 2.0 + np.cumsum(rng.uniform(*waits, 30))
    stations = np.column_stack([rng.uniform(-0.2, 0.2, (30, 3)), rng.uniform(-0.6, 0.6, (30, 3))])

    def stream(times, mount, noise):
        index = np.clip(arrivals.searchsorted(times - 1.25), 1, 29)
        share = 0.5 - 0.5 * np.cos(np.pi * np.clip((times - arrivals[index] + 3.75) / 2.5, 0.0, 1.0))[:, None]
        poses = Pose.from_values(stations[index - 1] * (1.0 - share) + stations[index] * share) @ mount
        return Odometry(times, START_STAMP + times, poses.plus(noise * rng.normal(size=(len(times), 6))).values())

    dense = np.arange(0.0, arrivals[-1] + 1.2, 0.1)
    return mount, {
        "arm": stream(dense if continuous == "arm" else arrivals, Pose.identity(), 0.0),
        "camera": stream(dense if continuous == "camera" else arrivals + late * rng.random(30), mount, 0.001),
    }


@either_order
@pytest.mark.parametrize("continuous", [None, "arm", "camera"])
@pytest.mark.parametrize(("waits", "late"), [((20, 20), 0.0), ((5, 8), 0.9), ((5, 120), 0.9)])
def test_an_arm_at_stations(waits, late, continuous, swapped):
    mount, streams = arm(waits, late, continuous, seed=18)
    results = results_of(dict(reversed(streams.items())) if swapped else streams)
    result = results[-1]
    assert result.usable and 26 <= result.keyframes <= 29 and not grave(*results)
    metres, degrees = observed_error(result, mount.inverse() if swapped else mount)
    assert metres < 0.004 and degrees < 0.3 and not result.held
    assert result.time_offset == 0.0 and "time_offset" in result.held_parameters


def sample(folder, name, swapped):
    """The result for a shared sample, and its true mount if it has one."""
    text = (folder / "faults" / name / "params.yaml").read_text()
    parameters, names = yaml.safe_load(text)["/**"]["ros__parameters"], ["b", "a"] if swapped else ["a", "b"]
    if swapped:
        parameters.pop("b.initial_guess", None)
    files = [folder / "faults" / name / f"{each}.txt" for each in names]
    result = fastcal_ros.calibrate(*files, parameters={**parameters, "sensors": names}).sensors[names[1]]
    values = text.splitlines()[0].partition("true mount:")[2].split()
    truth = Pose.from_values([float(value) for value in values]) if values else None
    return result, truth.inverse() if truth and swapped else truth


@either_order
@pytest.mark.parametrize(
    ("name", "code"),
    [("no-orientation", "no_orientation"), ("gyro-only", "no_acceleration"), ("two-senders", "two_sources")],
)
def test_the_shared_samples_are_named(data_folder, name, code, swapped):
    result, _ = sample(data_folder, name, swapped)
    assert codes(result) == {code} and result.changes == []


@either_order
@pytest.mark.parametrize(("name", "limits"), [("imu-stalls", (0.03, 0.5)), ("stations", (0.004, 0.3))])
def test_the_shared_samples_reach_their_figures(data_folder, name, limits, swapped):
    result, truth = sample(data_folder, name, swapped)
    assert result.usable and not grave(result) and (np.array(observed_error(result, truth)) < limits).all()
