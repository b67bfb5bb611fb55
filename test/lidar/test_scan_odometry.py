from dataclasses import replace

import numpy as np
import pytest

from fastcal_ros.sensors.lidar.kind import SCAN
from fastcal_ros.sensors.lidar.sweeps import scan_sweep
from fastcal_ros.simulation.lidar_runs import calibrate_run, lidar_run, track
from fastcal_ros.simulation.lidars import Scanner
from fastcal_ros.simulation.rig import START_STAMP

SLOW = Scanner(rate=5.0, beams=240)


@pytest.mark.parametrize(
    ("lidar", "people", "swapped"),
    [
        (replace(SLOW, direction=-1, ragged=True, missing=0.5, invalid=0.0, late=0.35), 0, False),
        (replace(SLOW, span=np.pi, timed=False, direction=0, invalid=np.nan), 0, True),
        (replace(SLOW, upside_down=True, own_parts=True), 4, False),
    ],
    ids=["cheap", "half a circle", "upside down among people"],
)
def test_scans_as_drivers_send_them(lidar, people, swapped):
    run = lidar_run(lidar, duration=40.0, people=people)
    (result,) = calibrate_run(run, swapped=swapped).sensors.values()
    error = (result.pose.inverse() if swapped else result.pose).minus(run.mount)
    assert np.hypot(*error[:2]) < 0.01 and np.linalg.norm(error[3:]) < np.radians(0.4)
    assert result.held == ["translation along z (the height)"]


@pytest.mark.parametrize("direction", [1, -1])
def test_the_direction_of_the_sweep_is_learned(direction):
    front_end = SCAN.front_end()
    for stamp, sweep in lidar_run(replace(SLOW, direction=direction), duration=25.0).sweeps():
        front_end.add(stamp, sweep)
    assert front_end.direction.value * direction > 0.6


@pytest.mark.parametrize(("world", "people"), [("corridor", 0), ("corridor", 3), ("field", 0)])
def test_a_scene_that_does_not_fix_the_motion_gives_none(world, people):
    run = lidar_run(replace(SLOW, own_parts=world == "corridor"), world=world, duration=25.0, people=people)
    result = calibrate_run(run).sensors["lidar"]
    assert result.status == "waiting"
    assert "featureless_scene" in [notice["code"] for notice in result.notices]


def test_posts_along_a_corridor_fix_it():
    run = lidar_run(Scanner(rate=5.0), world="posts", duration=15.0)
    tracked = [each for each in track(SCAN, run.sweeps()) if each.pose]
    true = run.lidar_path(np.array([each.stamp for each in tracked]) - START_STAMP).translation
    found = np.array([each.pose[:3] for each in tracked])
    travel, true_travel = (np.linalg.norm(each - each[0], axis=1) for each in (found, true))
    assert travel.max() > 3.0 and travel == pytest.approx(true_travel, abs=0.05)


@pytest.mark.parametrize("beams", [0, 1, 25, 5000])
def test_noise_and_empty_scans_give_no_pose(beams):
    rng = np.random.default_rng(beams)
    sweeps = [(1.0 + k / 10, scan_sweep(rng.uniform(0, 30, beams), 0.0, 6.0 / (beams + 1))) for k in range(8)]
    tracked = list(track(SCAN, sweeps))
    assert len(tracked) == 8 and not any(each.pose for each in tracked)
