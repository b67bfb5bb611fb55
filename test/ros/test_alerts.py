"""The levels, on the real engine's results."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.rigs import with_imu
from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.notices import warning
from fastcal_ros.parameters import Config
from fastcal_ros.ros.node.alerts import Alerts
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
    alerts = Alerts(100.0)
    for time, result in history:
        assert [alert["code"] == "moved" for alert in alerts.judge(result, time)] == [True] * len(result.changes)
    assert result.status == "converged" and len(result.changes) == 1
    assert alerts.judge(result, 211.0) == [] and result.warnings

    assert Alerts(100.0).judge(result, 0.0) == []
    unsettled, restarted = replace(result, status="estimating"), Alerts(100.0)
    assert restarted.judge(unsettled, 0.0) and restarted.judge(unsettled, 1000.0)
    assert restarted.judge(SensorResult("waiting", "front", "rear"), 1001.0) == []  # A reset.


def test_a_planar_robot_without_a_guess_is_healthy_also_when_its_bag_loops():
    rows = list(messages(simulate([FRONT, REAR], "planar", duration=60.0)))
    later = [(time, name, stamp - 1000.0, pose) for time, name, stamp, pose in rows]
    *_, (_, result) = results(rows + later)
    assert result.status == "converged" and len(result.warnings) == 3
    assert Alerts(60.0).judge(result, 0.0) == []


@pytest.mark.parametrize(
    ("axis", "off", "alerts"), [(0, 0.5, True), (0, 0.14, False), (1, 0.16, True), (5, 0.29, False), (5, 0.31, True)]
)
def test_a_guess_that_is_three_sigma_off_is_one_alert(axis, off, alerts):
    guess = REAR.mount.plus(off * np.eye(6)[axis]).values().tolist()
    *_, (_, result) = results(messages(simulate([FRONT, REAR], duration=30.0)), initial_guess=guess)
    assert [alert["code"] for alert in Alerts(60.0).judge(result, 0.0)] == ["guess_refuted"] * alerts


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
    assert Alerts(60.0).judge(result, 0.0) == []


def test_two_imus_alert():
    result = trials.calibrate(simulate([SimulatedImu("a"), SimulatedImu("b")], duration=2.0)).sensors["b"]
    assert Alerts(60.0).judge(result, 0.0) == [warning("no_odometry", result.advice)]
