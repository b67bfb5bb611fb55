"""What the engine's tests share."""

import numpy as np

from fastcal_ros.documents.state_file import decode, encode
from fastcal_ros.documents.state_format import SavedSensor
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.simulation import trials


def rear_of(streams, **parameters):
    return trials.calibrate(streams, **parameters).sensors["rear"]


def guess_near(mount, off=0.03):
    return {"initial_guess": mount.plus(np.full(6, off)).values().tolist()}


def observed_error(result, truth):
    """Metres and degrees, leaving out the held directions."""
    error = truth.minus(result.pose)
    held = np.array(result.unobservable).reshape(-1, 6)
    error = error - held.T @ held @ error
    return np.linalg.norm(error[:3]), np.degrees(np.linalg.norm(error[3:]))


def assert_found(result, truth, held=0):
    assert result.usable, (result.status, result.warnings, result.advice)
    assert len(result.unobservable) == held, result.held
    metres, degrees = observed_error(result, truth)
    assert metres < 0.015 and degrees < 0.4, (metres, degrees)


def nees(result, truth):
    error = truth.minus(result.pose)
    return error @ np.linalg.solve(result.covariance, error)


def one_after_another(first, second, at):
    """A path that follows `first` until `at`, and goes on with `second` from there."""

    def path(times):
        joint = np.array([at])
        later = first(joint)[0] @ second(joint)[0].motion_to(second(times))
        return Pose.from_values(np.where((times < at)[:, None], first(times).values(), later.values()))

    return path


def with_corners(times):
    """Long straights at a steady speed, with a right-angled corner every 30 s."""
    grid = np.arange(0.0, times.max() + 0.02, 0.01)
    rates = np.pi / 3 * np.sin(np.pi * np.clip((grid % 30.0 - 20.0) / 3.0, 0.0, 1.0)) ** 2
    yaw = np.cumsum(rates * np.where(grid // 30.0 % 3 == 1, -1.0, 1.0)) * 0.01
    place = np.interp(times, grid, np.cumsum((0.6 + 0.1 * np.sin(0.13 * grid)) * np.exp(1j * yaw)) * 0.01)
    zero = np.zeros_like(times)
    return Pose.from_values(np.column_stack([place.real, place.imag, zero, zero, zero, np.interp(times, grid, yaw)]))


def fed(streams, **parameters):
    engine = trials.calibrator_for(streams, **parameters)
    list(trials.updates(engine, streams))
    return engine


def saved(engine):
    """As the node would write it."""
    snapshots = engine.snapshot()
    return encode(
        [
            SavedSensor(name, each.topic_name, None, engine.kind(name), each.estimate_scale, snapshots.get(name))
            for each in engine.config.sensors
            for name in [each.name]
        ]
    )


def restarted(engine):
    again = Calibrator(engine.config)
    again.restore({each.name: each.calibration for each in decode(saved(engine))[1:]})
    return again
