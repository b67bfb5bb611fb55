import sys
from dataclasses import replace

import numpy as np
import pytest

from fastcal_ros.errors import InputError
from fastcal_ros.sensors.lidar.kind import CLOUD
from fastcal_ros.sensors.lidar.sweeps import cloud_sweep
from fastcal_ros.simulation.lidar_runs import HAND_HELD, calibrate_run, lidar_run, track
from fastcal_ros.simulation.lidars import Spinner

pytest.importorskip("small_gicp")


def test_by_hand_with_fifty_degrees_between_clouds():
    run = lidar_run(replace(HAND_HELD, columns=256), "hand", duration=45.0)
    found = calibrate_run(run)
    result = found.sensors["lidar"]
    # Without de-skewing it is over a centimetre off.
    assert np.less(result.pose.distance_to(run.mount), [0.005, np.radians(0.1)]).all()
    assert (np.abs(result.pose.minus(run.mount)) < 3.0 * np.array(result.sigmas)).all()
    assert found.floor["lidar"]["height"] is None


@pytest.mark.parametrize("world", ["corridor", "field"])
def test_a_scene_that_does_not_fix_the_motion_is_left_out(world):
    tracked = list(track(CLOUD, lidar_run(Spinner(rate=3.0), world=world, duration=10.0).sweeps()))
    assert np.mean([each.reason == "featureless" for each in tracked]) > 0.9


def test_wheels_on_the_floor_give_the_height():
    run = lidar_run(Spinner(rate=3.0, upside_down=True), world="ramp", duration=30.0)
    found = calibrate_run(run, **{"wheels.height": 0.0})
    result = found.sensors["lidar"]
    assert found.floor["lidar"]["height"] == pytest.approx(run.heights["lidar"], abs=0.01)
    assert not result.unobservable and result.sigmas[2] < 0.02
    assert result.translation == pytest.approx(run.mount.translation, abs=0.015)


@pytest.mark.parametrize("spread", [(10, 10, 10), (10, 10, 0), (10, 0, 0), (0, 0, 0)])
def test_fog_and_flat_clouds_give_no_pose(spread):
    rng = np.random.default_rng(0)
    sweeps = [(1.0 + k / 10, cloud_sweep(1.0 + rng.normal(size=(2000, 3)) * spread)) for k in range(6)]
    assert not any(each.pose for each in track(CLOUD, sweeps))


def test_without_the_library_it_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "small_gicp", None)
    with pytest.raises(InputError, match="pip install"):
        CLOUD.front_end()
