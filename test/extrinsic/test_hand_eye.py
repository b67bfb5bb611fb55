import numpy as np
import pytest

from benchmarks.rigs import mount_of, two_streams
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.sensors.odometry.hand_eye import HandEyeResiduals
from fastcal_ros.sensors.odometry.keyframes import OdometryKeyframer
from fastcal_ros.sensors.odometry.start import closed_form_start
from fastcal_ros.simulation import faults
from fastcal_ros.streams.keyframes import KeyframeRule
from fastcal_ros.streams.stream import Stream

EXACT = {"drift": (0.0, 0.0)}


def trajectory(odometry):
    stream = Stream(SensorConfig("any"))
    for stamp, pose in zip(odometry.stamps.tolist(), odometry.poses.tolist(), strict=True):
        stream.add(stamp, pose, None)
    stream.release(1.0, final=True)
    return stream.trajectory


def motions_of(streams, offset=0.0):
    return OdometryKeyframer(KeyframeRule(0.15, 0.1745)).motions(
        trajectory(streams["front"]), trajectory(streams["rear"]), offset
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_jacobian_matches_finite_differences(seed):
    motions = motions_of(two_streams(seed, duration=8.0, front={"rate": 400.0, **EXACT}, scale=2.0, **EXACT))

    def residuals(step):
        scales = np.full(len(motions), 2.0 * np.exp(step[7]))
        return HandEyeResiduals.at(motions, mount_of(seed).plus(step[:6]), step[6], scales)

    numeric = np.stack([(residuals(step).values - residuals(-step).values) / 2e-6 for step in 1e-6 * np.eye(8)], axis=2)
    assert np.abs(residuals(np.zeros(8)).values).max() < 1e-5
    np.testing.assert_allclose(residuals(np.zeros(8)).jacobian(), numeric, atol=1e-5)


@pytest.mark.parametrize(("front_rate", "rear_rate"), [(200.0, 20.0), (20.0, 200.0)])
def test_the_offset_s_column_predicts_what_a_wrong_offset_does(front_rate, rear_rate):
    streams = two_streams(duration=8.0, front={"rate": front_rate, **EXACT}, rate=rear_rate, **EXACT)
    motions = motions_of(streams, offset=0.02)
    wrong, corrected = (
        HandEyeResiduals.at(motions, mount_of(0), at, np.ones(len(motions))).values for at in (0.02, 0.0)
    )
    assert np.linalg.norm(corrected) < 0.1 * np.linalg.norm(wrong)


def test_keyframes_lie_on_the_slower_stream_s_stamps_and_come_by_distance_or_angle():
    streams = two_streams(duration=20.0, front={"rate": 200.0}, rate=25.0)
    motions = motions_of(streams)
    assert np.isin(motions.end, streams["rear"].stamps).all()
    np.testing.assert_array_equal(motions.start[1:], motions.end[:-1])
    progress = np.maximum(
        rotations.norm(motions.reference[:, :3]) / 0.15, rotations.norm(motions.reference[:, 3:]) / 0.1745
    )
    assert progress.min() > 0.95 and progress.max() < 1.5


def test_nothing_is_interpolated_across_a_gap():
    streams = two_streams(duration=20.0)
    before, after = streams["front"].stamps[streams["front"].times.searchsorted([8.0, 8.8]) - [1, 0]]
    streams["front"] = faults.silent(8.0, 8.8)(streams["front"])
    motions = motions_of(streams)
    assert not ((motions.end > before) & (motions.end < after)).any()
    assert (motions.end > after).any()


@pytest.mark.parametrize("motion", ["free", "planar"])
@pytest.mark.parametrize("scale", [1.0, 7.0])
@pytest.mark.parametrize("seed", range(3))
def test_the_closed_form_finds_any_mount(motion, scale, seed):
    motions = motions_of(two_streams(seed, motion, 25.0, scale=scale))
    error = closed_form_start(motions, scale != 1.0, Pose.identity()).minus(mount_of(seed))
    assert np.linalg.norm(error[3:]) < 0.03
    assert np.linalg.norm(error[:2]) < 0.05
