"""The levels, on the real engine's results, whose wording they depend on."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.rigs import with_imu
from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.parameters import Config, SensorConfig
from fastcal_ros.ros.node.alerts import Alerts, distance_alert
from fastcal_ros.simulation import trials
from fastcal_ros.simulation.rig import SimulatedImu, bump, example_rig, messages, simulate

FRONT, REAR = example_rig()


def results(rows, **rear):
    calibrator = Calibrator(Config.from_parameters({"sensors": ["front", "rear"], "rear": rear}))
    for time, sensor, stamp, pose in rows:
        if calibrator.add(sensor, stamp, pose):
            yield time, calibrator.result().sensors["rear"]


def test_a_bump_alerts_until_some_time_after_recovery_and_not_again_after_a_restart():
    knocked = replace(REAR, shift=bump(50.0, [0.04, 0.0, -0.03, 0.0, 0.05, 0.0]))
    history = list(results(messages(simulate([FRONT, knocked], duration=110.0))))
    alerts = Alerts(SensorConfig("rear"), 100.0)
    for time, result in history:
        assert ["moved at time" in alert for alert in alerts.judge(result, time)] == [True] * len(result.changes)
    assert result.status == "converged" and len(result.changes) == 1
    assert alerts.judge(result, 211.0) == [] and result.warnings

    assert Alerts(SensorConfig("rear"), 100.0).judge(result, 0.0) == []
    unsettled, restarted = replace(result, status="estimating"), Alerts(SensorConfig("rear"), 100.0)
    assert restarted.judge(unsettled, 0.0) and restarted.judge(unsettled, 1000.0)
    assert restarted.judge(SensorResult("waiting", "front", "rear"), 1001.0) == []  # A reset.


def test_a_planar_robot_without_a_guess_is_healthy_also_when_its_bag_loops():
    rows = list(messages(simulate([FRONT, REAR], "planar", duration=60.0)))
    later = [(time, name, stamp - 1000.0, pose) for time, name, stamp, pose in rows]
    *_, (_, result) = results(rows + later)
    assert result.status == "converged" and len(result.warnings) == 3
    assert Alerts(SensorConfig("rear"), 60.0).judge(result, 0.0) == []


def test_a_wrong_guess_is_one_alert():
    guess = REAR.mount.plus(np.array([0.5, 0.0, 0.0, 0.0, 0.0, 0.0])).values().tolist()
    *_, (_, result) = results(messages(simulate([FRONT, REAR], duration=30.0)), initial_guess=guess)
    [alert] = Alerts(SensorConfig("rear"), 60.0).judge(result, 0.0)
    assert "guess" in alert


@pytest.mark.parametrize(
    ("guess", "sigma", "words"),
    [
        ([0.14, 0, 0, 0, 0, 0], 0.001, None),
        ([0, 0.16, 0, 0, 0, 0], 0.001, "160 mm from the guess along y"),
        ([0, 0.16, 0, 0, 0, 0], 0.03, None),
        ([0, 0, 0, 0, 0, 0.35], 0.001, "20.1 degrees from the guess about z"),
    ],
)
def test_distance_is_judged_by_both_sigmas(guess, sigma, words):
    covariance = (sigma**2 * np.eye(6)).tolist()
    result = SensorResult("converged", "front", "rear", [0.0] * 3, [0.0, 0.0, 0.0, 1.0], covariance, guess=guess)
    alert = distance_alert(SensorConfig("rear"), result)
    assert alert is None if words is None else words in alert


def test_an_imus_slips_that_are_made_up_for_do_not_alert():
    streams = with_imu(duration=30.0)
    imu = streams["imu"]
    samples = imu.poses * np.repeat([180.0 / np.pi, 1.0 / 9.80665], 3)
    limit = np.quantile(np.abs(samples[:, 0]), 0.98)
    samples[:, 0] = samples[:, 0].clip(-limit, limit)
    rows = np.arange(len(samples))
    stamps = imu.stamps[np.minimum(rows | 3, rows[-1])] + 1e-5 * (rows % 4)
    result = trials.calibrate({**streams, "imu": replace(imu, poses=samples, stamps=stamps)}).sensors["camera"]
    for words in ("degrees per second", "units of g", "bursts", "saturated"):
        assert words in " ".join(result.warnings)
    assert Alerts(SensorConfig("camera"), 60.0).judge(result, 0.0) == []


def test_two_imus_alert():
    result = trials.calibrate(simulate([SimulatedImu("a"), SimulatedImu("b")], duration=2.0)).sensors["b"]
    assert Alerts(SensorConfig("b"), 60.0).judge(result, 0.0) == [result.advice]
