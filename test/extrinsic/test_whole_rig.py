"""Three or more sensors, and a monocular reference."""

from dataclasses import replace

import numpy as np
import pytest
from rigs import assert_found, fed, guess_near, nees, restarted

from benchmarks.rigs import mount_of, rough_wheels
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.report.terminal.table import result_table
from fastcal_ros.simulation import trials
from fastcal_ros.simulation.rig import START_STAMP, Odometry, SimulatedSensor, messages, simulate

LEFT, RIGHT = mount_of(1), mount_of(2)
ORIGIN = Pose.identity()
MONOCULAR = {"estimate_scale": True}


def rig(seed=0, motion="free", duration=40.0):
    sensors = SimulatedSensor("base"), SimulatedSensor("left", mount=LEFT), SimulatedSensor("right", mount=RIGHT)
    return simulate(list(sensors), motion, duration, seed)


def moved(stream, change):
    return replace(stream, poses=change(Pose.from_values(stream.poses)).values())


def rough(stream, seed):
    """With several times the drift."""
    walk = np.cumsum(np.random.default_rng(seed).normal(0.0, 0.004, (len(stream.times), 6)), axis=0)
    return moved(stream, lambda poses: poses.plus(walk * [1, 1, 1, 0.3, 0.3, 0.3]))


def shrunk(stream, scale):
    return moved(stream, lambda poses: Pose(poses.translation / scale, poses.quaternion))


def during(stream, start, end):
    rows = (stream.times >= start) & (stream.times < end)
    return Odometry(stream.times[rows], stream.stamps[rows], stream.poses[rows], stream.kind)


def codes(result):
    return {notice["code"]: notice["text"] for notice in result.notices}


def test_a_rough_reference_does_not_spoil_two_good_sensors():
    together, alone, truth = [], [], LEFT.motion_to(RIGHT)
    for seed in range(3):
        streams = rig(seed)
        left, right = trials.calibrate({**streams, "base": rough(streams["base"], seed)}).sensors.values()
        together.append(left.pose.motion_to(right.pose).distance_to(truth))
        pair = {name: streams[name] for name in ("left", "right")}
        alone.append(trials.calibrate(pair).sensors["right"].pose.distance_to(truth))
        assert nees(left, LEFT) < 25.0 and nees(right, RIGHT) < 25.0
    assert (np.mean(together, axis=0) < 1.3 * np.mean(alone, axis=0)).all()


def test_beside_rough_wheels_two_sensors_agree_in_the_plane_and_in_time():
    gaps, offsets = [], []
    for seed in range(4):
        streams = rig(seed, "planar", 60.0)
        streams["base"] = rough_wheels(seed, 60.0)
        left, right = trials.calibrate(streams).sensors.values()
        pair = trials.calibrate({name: streams[name] for name in ("left", "right")}).sensors["right"]
        gap = LEFT.rotation @ left.pose.motion_to(right.pose).minus(pair.pose)[:3]
        gaps.append([np.linalg.norm(gap[:2]), abs(right.time_offset - left.time_offset - pair.time_offset)])
        offsets += [each.time_offset / each.time_offset_sigma for each in (left, right)]
    assert (np.mean(gaps, axis=0) < 0.001).all() and np.sqrt(np.mean(np.square(offsets))) < 1.7


@pytest.mark.parametrize("odd", ["base", "left", "right"])
def test_the_one_that_disagrees_is_named_and_harms_no_other(odd):
    streams = rig()
    sensors = trials.calibrate({**streams, odd: rig(seed=7)[odd]}).sensors
    for name, truth in (("left", LEFT), ("right", RIGHT)):
        if odd in (name, "base"):
            assert sensors[name].status == "inconsistent" and codes(sensors[name])["odd_one_out"].startswith(odd)
        else:
            assert_found(sensors[name], truth)


def test_a_sensor_that_starts_after_the_reference_fell_silent_is_placed_through_another():
    streams = rig(duration=60.0)
    streams.update(base=during(streams["base"], 0.0, 25.0), right=during(streams["right"], 35.0, 60.0))
    result = trials.calibrate(streams).sensors["right"]
    assert_found(result, RIGHT)
    assert result.parent_frame == "base" and nees(result, RIGHT) < 25.0


KNOCK = Pose.from_values([0.05, 0.0, 0.0, 0.0, 0.05, 0.0])


def knocked(stream, at):
    return moved(stream, lambda poses: poses @ Pose.identity().plus(np.outer(stream.times > at, KNOCK.minus(ORIGIN))))


def assert_agree(sensors, truth):
    metres, radians = sensors["left"].pose.motion_to(sensors["right"].pose).distance_to(truth)
    assert metres < 0.008 and np.degrees(radians) < 0.2


def test_two_sensors_follow_a_bump_while_the_reference_is_silent_and_own_to_the_doubt():
    streams = rig(duration=90.0)
    engine = fed({**streams, "base": during(streams["base"], 0.0, 30.0), "right": knocked(streams["right"], 45.0)})
    for sensors in (engine.result().sensors, restarted(engine).result().sensors):
        assert_agree(sensors, LEFT.motion_to(RIGHT @ KNOCK))
        for result, truth in zip(sensors.values(), (LEFT, RIGHT @ KNOCK), strict=True):
            assert result.status == "estimating" and "silent" in codes(result)["moved"]
            assert result.moved == [None] and result.changes == pytest.approx([START_STAMP + 45.0], abs=3.0)
            assert nees(result, truth) < 25.0


@pytest.mark.parametrize("who", ["left", "right", "top"])
def test_a_third_sensor_tells_who_moved_while_the_reference_was_silent(who):
    mounts = {"base": ORIGIN, "left": LEFT, "right": RIGHT, "top": mount_of(3)}
    streams = simulate([SimulatedSensor(name, mount) for name, mount in mounts.items()], duration=100.0)
    streams.update({"base": during(streams["base"], 0.0, 30.0), who: knocked(streams[who], 45.0)})
    for name, result in trials.calibrate(streams).sensors.items():
        assert_found(result, mounts[name] @ KNOCK if name == who else mounts[name])
        assert result.moved == [who] * (name == who)


@pytest.mark.parametrize("has_guesses", [False, True])
def test_the_rest_calibrate_among_themselves_before_the_reference_speaks(has_guesses):
    streams = rig(duration=70.0)
    guesses = {"left": guess_near(LEFT), "right": guess_near(RIGHT)} if has_guesses else {}
    engine = trials.calibrator_for(streams, **guesses)
    list(trials.updates(engine, {name: during(streams[name], 0.0, 40.0) for name in ("left", "right")}))
    sensors = engine.result().sensors
    assert_agree(sensors, LEFT.motion_to(RIGHT))
    for result, truth in zip(sensors.values(), (LEFT, RIGHT), strict=True):
        assert (result.status, len(result.unobservable)) == ("estimating", 6) and nees(result, truth) < 25.0
        assert codes(result)["silent_reference"].startswith("base is silent")

    list(trials.updates(engine, {name: during(stream, 40.0, 70.0) for name, stream in streams.items()}))
    for result, truth in zip(engine.result().sensors.values(), (LEFT, RIGHT), strict=True):
        assert_found(result, truth)
        assert "silent_reference" not in codes(result)


def test_a_reference_that_is_heard_but_does_not_move_is_not_called_silent():
    streams = rig()
    still = moved(
        streams["base"],
        lambda poses: Pose(0.0 * poses.translation, np.tile(ORIGIN.quaternion, (len(poses.translation), 1))),
    )
    for result in trials.calibrate({**streams, "base": still}).sensors.values():
        assert not result.usable and "silent_reference" not in codes(result)


def test_a_restart_keeps_what_the_sensors_know_of_each_other():
    streams = rig()
    engine = fed({**streams, "base": rough(streams["base"], 0)})
    before, after = engine.result().sensors, restarted(engine).result().sensors
    assert [each.translation for each in after.values()] == [each.translation for each in before.values()]


def test_a_monocular_reference_gives_metres_and_survives_a_restart():
    streams = rig()
    left = replace(streams["left"], stamps=streams["left"].stamps - 0.04)
    streams.update(base=shrunk(streams["base"], 2.5), left=left, right=shrunk(streams["right"], 0.4))
    engine = fed(streams, base=MONOCULAR, right=MONOCULAR)
    found = engine.result()
    for name, truth in (("left", LEFT), ("right", RIGHT)):
        assert_found(found.sensors[name], truth)
        assert nees(found.sensors[name], truth) < 25.0
    assert found.odometry["base"]["scale"] == pytest.approx(2.5, rel=0.01)
    assert [each.scale for each in found.sensors.values()] == pytest.approx([1.0, 0.4], rel=0.01)
    assert [each.time_offset for each in found.sensors.values()] == pytest.approx([0.04, 0.0], abs=0.003)

    assert "2.5" in result_table(found).partition("odometry of base")[2]
    again = restarted(engine).result().sensors
    assert_found(again["left"], LEFT)
    assert_found(again["right"], RIGHT)


def test_a_monocular_reference_is_blamed_for_its_own_bump_by_its_own_clock():
    streams = rig(duration=70.0)
    streams.update(base=shrunk(knocked(streams["base"], 35.0), 2.5))
    streams.update(left=replace(streams["left"], stamps=streams["left"].stamps - 500.0))
    for result in trials.calibrate(streams, base=MONOCULAR, left={"time_offset": 500.0}).sensors.values():
        assert result.moved == ["base"] and result.changes == pytest.approx([START_STAMP + 35.0], abs=3.0)
        assert f"{result.changes[0]:.1f}" in codes(result)["moved"]


def test_a_monocular_reference_holds_the_height_at_the_guess():
    streams = rig(motion="planar", duration=60.0)
    guess = LEFT.plus(np.array([0.0, 0.0, 0.03, 0.0, 0.0, 0.0])).values().tolist()
    pair = {"base": shrunk(streams["base"], 2.0), "left": streams["left"]}
    result = trials.calibrate(pair, base=MONOCULAR, left={"initial_guess": guess}).sensors["left"]
    assert_found(result, LEFT, held=1)
    assert result.unobservable[0][2] > 0.99 and result.translation[2] == pytest.approx(guess[2], abs=0.003)
    assert result.guess == pytest.approx(guess)


def test_no_message_waits_for_more_than_one_solve():
    streams = simulate([SimulatedSensor(f"s{index}", mount_of(index)) for index in range(5)], duration=25.0)
    engine, solves = trials.calibrator_for(streams), []
    for _, name, stamp, values in messages(streams):
        engine.add(name, stamp, values)
        solves.append(sum(count for _, count in engine.progress()))
    assert solves[-1] > 30 and np.diff(solves).max() == 1


def test_a_sensor_placed_through_a_hub_with_no_guess_is_held_at_its_own():
    streams, guess = (
        rig(motion="planar", duration=70.0),
        RIGHT.plus(np.array([0.03, 0.03, 0.03, 0.0, 0.0, 0.0])).values().tolist(),
    )
    streams.update(base=during(streams["base"], 0.0, 25.0), right=during(streams["right"], 35.0, 70.0))
    result = trials.calibrate(streams, **{"right.initial_guess": guess}).sensors["right"]
    assert_found(result, RIGHT, held=1)
    assert result.translation[2] == pytest.approx(guess[2], abs=0.003) and "placeholders" not in codes(result)
    assert result.sigmas[2] < 0.1


def test_a_restarted_ground_robot_is_not_told_to_wave():
    streams = rig(motion="planar")
    engine = fed({name: streams[name] for name in ("base", "left")})
    assert restarted(engine).result().sensors["left"].advice == engine.result().sensors["left"].advice
