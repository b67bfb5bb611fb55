"""Three or more sensors, and a monocular reference."""

from dataclasses import replace

import numpy as np
import pytest
from rigs import assert_found, nees

from benchmarks.rigs import mount_of
from fastcal_ros.documents import state_file
from fastcal_ros.documents.state_format import SavedSensor
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.simulation import trials
from fastcal_ros.simulation.rig import Odometry, SimulatedSensor, messages, simulate

LEFT, RIGHT = mount_of(1), mount_of(2)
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


def test_a_bump_while_the_reference_is_silent_ends_the_convergence():
    streams = rig(duration=80.0)
    knock = (streams["right"].times > 45.0)[:, None] * np.array([0.05, 0.0, 0.0, 0.0, 0.05, 0.0])
    right = moved(streams["right"], lambda poses: poses @ Pose.identity().plus(knock))
    for result in trials.calibrate(
        {**streams, "base": during(streams["base"], 0.0, 30.0), "right": right}
    ).sensors.values():
        assert result.status == "estimating" and "silent" in codes(result)["moved"]


def test_a_monocular_reference_gives_metres_and_survives_a_restart():
    streams = rig()
    left = replace(streams["left"], stamps=streams["left"].stamps - 0.04)
    streams.update(base=shrunk(streams["base"], 2.5), left=left, right=shrunk(streams["right"], 0.4))
    engine = trials.calibrator_for(streams, base=MONOCULAR, right=MONOCULAR)
    for _, name, stamp, values in messages(streams):
        engine.add(name, stamp, values)
    engine.flush()
    found = engine.result()
    for name, truth in (("left", LEFT), ("right", RIGHT)):
        assert_found(found.sensors[name], truth)
        assert nees(found.sensors[name], truth) < 25.0
    assert found.odometry["base"]["scale"] == pytest.approx(2.5, rel=0.01)
    assert [each.scale for each in found.sensors.values()] == pytest.approx([1.0, 0.4], rel=0.01)
    assert [each.time_offset for each in found.sensors.values()] == pytest.approx([0.04, 0.0], abs=0.003)

    snapshots = engine.snapshot()
    saved = [
        SavedSensor(each.name, "", None, engine.kind(each.name), each.estimate_scale, snapshots.get(each.name))
        for each in engine.config.sensors
    ]
    restarted = Calibrator(engine.config)
    restarted.restore({each.name: each.calibration for each in state_file.decode(state_file.encode(saved))[1:]})
    assert_found(restarted.result().sensors["left"], LEFT)


def test_a_monocular_reference_holds_the_height_at_the_guess():
    streams = rig(motion="planar", duration=60.0)
    guess = LEFT.plus(np.array([0.0, 0.0, 0.03, 0.0, 0.0, 0.0])).values().tolist()
    pair = {"base": shrunk(streams["base"], 2.0), "left": streams["left"]}
    result = trials.calibrate(pair, base=MONOCULAR, left={"initial_guess": guess}).sensors["left"]
    assert_found(result, LEFT, held=1)
    assert result.unobservable[0][2] > 0.99 and result.translation[2] == pytest.approx(guess[2], abs=0.003)
    assert result.guess == pytest.approx(guess)
