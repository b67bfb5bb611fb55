"""The sweeps from above, and the floor."""

from dataclasses import replace

import numpy as np
import pytest

from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.parameters import Config
from fastcal_ros.recordings.recorder import Recorder
from fastcal_ros.report.html.extrinsic_page import extrinsic_page
from fastcal_ros.report.html.overlay_figure import TITLE
from fastcal_ros.sensors.front_end import Tracked
from fastcal_ros.simulation.lidar_runs import lidar_run
from fastcal_ros.simulation.lidars import Scanner, Spinner
from fastcal_ros.simulation.rig import START_STAMP, SimulatedImu, SimulatedSensor, messages, simulate


def record(sensors, runs, streams, **parameters):
    """With true poses for a front end, so that only the drawing is under test."""
    calibrator, recorder = Calibrator(Config.from_parameters({"sensors": sensors, **parameters})), Recorder()
    events = [(stamp, name, values) for _, name, stamp, values in (messages(streams) if streams else ())]
    events += [(stamp, name, sweep) for name, run in runs.items() for stamp, sweep in run.sweeps()]
    rng = np.random.default_rng(0)
    for stamp, name, sample in sorted(events, key=lambda event: event[0]):
        if run := runs.get(name):
            recorder.see_sweep(name, stamp, sample)
            middle = stamp + (sample.times.min() + sample.times.max()) / 2
            pose = run.lidar_path(np.array([middle - START_STAMP - run.lidar.late]))[0]
            noise = 3e-4 * rng.normal(size=6)
            changed = calibrator.add_tracked(name, Tracked(middle, pose.plus(noise).values().tolist()), run.lidar.kind)
        else:
            changed = calibrator.add(name, stamp, sample, None, streams[name].kind)
        recorder.see(calibrator, changed)
    calibrator.flush()
    recorder.see(calibrator, True)
    return calibrator.result(), recorder.story(calibrator)


def cells(view):
    return len(np.unique(view.points // 0.05, axis=0))


@pytest.mark.parametrize("sensors", [["wheels", "lidar"], ["lidar", "wheels"]])
def test_smeared_walls_turn_sharp_in_either_order(sensors):
    run = lidar_run(Scanner(rate=4.0, direction=-1, late=0.2), "skid-steer", duration=45.0)
    result, story = record(sensors, {"lidar": run}, {"wheels": run.odometry})
    overlay = story.sensors[sensors[1]].overlay
    assert (overlay.lidar, overlay.other) == ("lidar", "wheels")
    assert cells(overlay.after) < 0.4 * cells(overlay.before)
    page = extrinsic_page(result, story, "run")
    assert TITLE in page and len(page) < 5e6


def test_sweeps_are_laid_along_a_monocular_reference_in_metres():
    run = lidar_run(Scanner(rate=4.0), "diff-drive", duration=45.0)
    camera = simulate([SimulatedSensor("camera", scale=3.0, drift=(5e-4, 3e-4))], run.path, run.duration)
    result, story = record(["camera", "lidar"], {"lidar": run}, camera, camera={"estimate_scale": True})
    overlay = story.sensors["lidar"].overlay
    assert overlay.other == "camera" and cells(overlay.after) < 0.4 * cells(overlay.before)
    assert "Odometry of camera" in extrinsic_page(result, story, "run")


def test_of_two_lidars_the_clouds_lose_their_floor_and_ceiling_and_heights_are_shown():
    lidar = Spinner(rate=4.0, columns=180, elevations=(-40.0, 40.0))
    rear = lidar_run(replace(lidar, upside_down=True), duration=35.0)
    front = replace(rear, lidar=lidar, mount=Pose.from_values([0.6, 0.1, 0.5, 0.0, 0.3, 0.0]))
    result, story = record(["front", "rear"], {"front": front, "rear": rear}, {})
    overlay = story.sensors["rear"].overlay
    assert (overlay.lidar, overlay.other) == ("rear", "front")
    assert 5000 < len(overlay.after.points) < 0.5 * overlay.sweeps * 16 * 180
    assert cells(overlay.after) < 0.3 * cells(overlay.before)
    floor = {"front": {"height": 0.5012, "height_sigma": 0.004}, "rear": {"height": None, "height_sigma": None}}
    page = extrinsic_page(replace(result, floor=floor), story, "run")
    assert "<td>501.2</td><td>4.0</td>" in page and "no floor is sure" in page


@pytest.mark.parametrize("sensors", [["imu", "lidar"], ["lidar", "imu"]])
def test_an_imu_has_no_path_to_lay_sweeps_along(sensors):
    run = lidar_run(Scanner(rate=4.0), duration=15.0)
    _, story = record(sensors, {"lidar": run}, simulate([SimulatedImu("imu", rate=50.0)], run.path, 15.0))
    assert story.sensors[sensors[1]].overlay is None
