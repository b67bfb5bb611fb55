from dataclasses import replace

import numpy as np
import pytest
from rigs import assert_found, rear_of, with_corners

from benchmarks.rigs import knock, mount_of, two_streams
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.simulation import faults
from fastcal_ros.simulation.rig import START_STAMP, bump
from fastcal_ros.streams.clock import arrival_order

MONOCULAR = {"estimate_scale": True}


@pytest.mark.parametrize("motion", ["free", "planar"])
@pytest.mark.parametrize("offset", [0.004, -0.1, 0.6, -7.3, 3.0 * 3600])
def test_any_offset_is_found_to_two_milliseconds(offset, motion):
    result = rear_of(two_streams(4, motion, 60.0, time_offset=offset))
    assert_found(result, mount_of(4), held=int(motion == "planar"))
    assert result.time_offset == pytest.approx(offset, abs=min(0.002, 4.0 * result.time_offset_sigma))


@pytest.mark.parametrize("offset", [-12.0, 40.0, 100.0])
def test_an_offset_is_found_when_the_order_of_arrival_is_no_help(offset):
    streams = two_streams(5, duration=70.0, time_offset=offset)
    result = rear_of({**streams, "rear": replace(streams["rear"], times=streams["rear"].times - offset)})
    assert_found(result, mount_of(5))
    assert result.time_offset == pytest.approx(offset, abs=0.002)


def test_long_files_are_interleaved_by_their_true_times():
    streams = two_streams(duration=600.0, time_offset=400.0)
    streams["rear"] = faults.silent(0.0, 50.0)(streams["rear"])
    order = arrival_order(
        [(each.stamps, each.poses, each.kind.rough_poses) for each in streams.values()],
        [SensorConfig(name) for name in streams],
    )
    assert np.diff(np.concatenate([each.times for each in streams.values()])[order]).min() > -0.1


@pytest.mark.parametrize("drift", [5e-5, 5e-4])
def test_a_drifting_clock_is_followed(drift):
    result = rear_of(two_streams(duration=400.0, time_offset=0.03, clock_drift=drift))
    assert_found(result, mount_of(0))
    assert result.time_offset == pytest.approx(0.03 + 400.0 * drift, abs=0.002)
    assert result.changes == []


@pytest.mark.parametrize("victim", ["front", "rear"])
@pytest.mark.parametrize("leap", [0.05, -0.4, 5.0, -1000.0, 3600.0])
def test_a_clock_that_leaps_is_found_again(leap, victim):
    streams = two_streams(6, duration=120.0)
    streams[victim] = faults.restamped(lambda times, stamps: stamps + leap * (times > 45.0))(streams[victim])
    result = rear_of(streams)
    assert_found(result, mount_of(6))
    assert result.time_offset == pytest.approx(leap if victim == "front" else -leap, abs=0.002)
    assert result.changes == []


def test_the_offset_is_held_where_the_motion_cannot_show_it():
    result = rear_of(two_streams(motion="circle", time_offset=0.03), rear={"time_offset": 0.01})
    assert (result.time_offset, result.time_offset_sigma) == (0.01, None)


def test_the_offset_can_be_fixed():
    result = rear_of(
        two_streams(duration=30.0, time_offset=2.5), rear={"time_offset": 2.501, "estimate_time_offset": False}
    )
    assert_found(result, mount_of(0))
    assert (result.time_offset, result.time_offset_sigma) == (2.501, None)


@pytest.mark.parametrize("motion", ["free", "planar"])
@pytest.mark.parametrize("scale", [0.02, 3.4, 80.0])
def test_monocular_scale(scale, motion):
    result = rear_of(two_streams(7, motion, 60.0, scale=scale, time_offset=0.05), rear=MONOCULAR)
    assert_found(result, mount_of(7), held=int(motion == "planar"))
    assert result.scale == pytest.approx(scale, rel=min(0.01, 4.0 * result.scale_sigma / scale))


def test_a_drifting_scale_is_followed():
    result = rear_of(two_streams(scale=2.0, scale_drift=0.003), rear=MONOCULAR)
    assert_found(result, mount_of(0))
    assert result.scale == pytest.approx(2.0 * np.exp(0.27), rel=0.02)
    assert result.changes == []


def test_the_scale_changes_at_a_reset():
    streams = two_streams(scale=2.0)
    result = rear_of({**streams, "rear": faults.reset(45.0, scale=0.3)(streams["rear"])}, rear=MONOCULAR)
    assert_found(result, mount_of(0))
    assert result.scale == pytest.approx(2.0 / 0.3, rel=0.01)
    assert result.changes == []


def test_a_rig_that_turns_on_the_spot_cannot_tell_scale_from_lever_arm():
    def on_the_spot(times):
        return Pose.from_values(np.sin(np.outer(times, [0.0, 0.0, 0.0, 0.9, 1.3, 0.7])) * 0.6)

    result = rear_of(two_streams(0, on_the_spot, 60.0, scale=2.0), rear=MONOCULAR)
    assert len(result.unobservable) >= 1
    error = mount_of(0).minus(result.pose)
    assert (np.abs(error) < 3.0 * np.array(result.sigmas)).all()


@pytest.mark.parametrize("leap", [0.2, -0.3])
def test_a_leap_too_large_to_linearise_does_not_hide_a_later_bump(leap):
    streams = two_streams(duration=150.0, shift=bump(100.0, knock(0)))
    streams["rear"] = faults.restamped(lambda times, stamps: stamps + leap * (times > 50.0))(streams["rear"])
    result = rear_of(streams)
    assert_found(result, mount_of(0).plus(knock(0)))
    assert result.time_offset == pytest.approx(-leap, abs=0.002)
    assert result.changes == [pytest.approx(START_STAMP + 100.0, abs=3.0)]


@pytest.mark.parametrize("seed", range(3))
def test_the_corners_of_a_straight_drive_correct_an_offset_that_its_straights_accept(seed):
    streams = two_streams(seed, with_corners, 150.0, time_offset=5.0)
    result = rear_of({**streams, "rear": replace(streams["rear"], times=streams["rear"].times - 5.0)})
    assert_found(result, mount_of(seed), held=1)
    assert result.time_offset == pytest.approx(5.0, abs=0.02)
    assert result.changes == []


def test_a_slightly_wrong_wheel_radius_is_named_and_is_no_bump():
    result = rear_of(two_streams(1, "planar", 150.0, scale=0.95))
    assert result.usable and result.changes == []
    assert "front reports 0.9" in result.warnings[0]
