"""A front end's planes are given here as they would be seen, so that only the reasoning about them is tested."""

import numpy as np
import pytest
from rigs import restarted

from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.front_end import Tracked
from fastcal_ros.sensors.lidar.kind import CLOUD
from fastcal_ros.simulation.lidar_runs import lidar_run
from fastcal_ros.simulation.lidars import Spinner

FLOOR, TABLE, CEILING, LOW_CEILING = (0, 0, 1, 0), (0, 0, 1, -0.3), (0, 0, -1, 2.5), (0, 0, -1, 0.9)
WALL, RAMP = (1, 0, 0, 20), (np.sin(0.1), 0, np.cos(0.1), 0.2)
MOUNT = Pose.from_values([0.3, -0.1, 0.6, 0.02, -0.03, 2.0])
UPSIDE_DOWN = Pose.from_values([0.3, -0.1, 0.6, np.pi, -0.03, 2.0])
TIMES = np.arange(0.0, 40.0, 0.2)
BASE = lidar_run(Spinner(), duration=41.0).path(TIMES)


def driven(planes, mount=MOUNT, sensors=("base", "lidar"), footprint=None, **parameters):
    engine, rng = Calibrator(Config.from_parameters({"sensors": list(sensors), **parameters})), np.random.default_rng(0)
    if footprint:
        engine.set_footprint("base", footprint)
    lidar, planes = BASE @ mount, np.array(planes, dtype=float)
    for index, time in enumerate(TIMES):
        pose = lidar[index]
        seen = np.column_stack([planes[:, :3] @ pose.rotation, planes[:, :3] @ pose.translation + planes[:, 3]])
        engine.add("base", 1.0 + time, BASE[index].plus(rng.normal(0, 1e-3, 6)).values().tolist())
        values = pose.plus(rng.normal(0, 1e-3, 6)).values().tolist()
        engine.add_tracked("lidar", Tracked(1.0 + time, values, "", seen.tolist() if index % 3 else None), CLOUD)
    engine.flush()
    return engine


def codes(engine):
    return [notice["code"] for result in engine.result().sensors.values() for notice in result.notices]


@pytest.mark.parametrize(
    ("planes", "options", "is_found"),
    [
        ([WALL, CEILING, FLOOR, TABLE], {}, True),
        ([CEILING, FLOOR], {"mount": UPSIDE_DOWN}, True),
        ([LOW_CEILING, FLOOR], {"footprint": Pose.identity()}, True),
        ([LOW_CEILING, FLOOR], {}, False),
        ([CEILING, FLOOR], {"mount": UPSIDE_DOWN, "sensors": ("lidar", "base")}, False),
        ([CEILING, WALL, RAMP], {}, False),
        ([TABLE, FLOOR], {}, False),
    ],
)
def test_only_a_floor_is_taken_for_one(planes, options, is_found):
    height = driven(planes, **options).result().floor["lidar"]["height"]
    assert height == (pytest.approx(0.6, abs=0.01) if is_found else None)


def test_the_height_stays_held_until_the_other_sensors_is_known():
    engine = driven([FLOOR])
    assert engine.result().sensors["lidar"].held == ["translation along z (the height)"]
    assert "height_unknown" in codes(engine)


def test_a_wrong_guess_does_not_pull_at_the_height():
    guess = MOUNT.plus(np.array([0, 0, 0.3, 0, 0, 0])).values().tolist()
    engine = driven([FLOOR], footprint=Pose.identity(), **{"lidar.initial_guess": guess})
    assert engine.result().sensors["lidar"].translation[2] == pytest.approx(0.6, abs=0.01)
    assert "guess_refuted" in codes(engine)


def test_a_restart_keeps_the_floor():
    engine = driven([FLOOR], **{"base.height": 0.0})
    again = restarted(engine)
    assert again.result().floor == engine.result().floor
    assert again.result().sensors["lidar"].translation[2] == pytest.approx(0.6, abs=0.01)
