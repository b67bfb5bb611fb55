"""The public recordings with scans or clouds, and the figures that each must reach."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.recordings import distance
from fastcal_ros.estimation.result import Result
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.recordings.replay import calibrate
from fastcal_ros.sensors.front_end import Sweep, Tracked
from fastcal_ros.sensors.lidar.kind import CLOUD
from fastcal_ros.sensors.lidar.sweeps import cloud_sweep
from fastcal_ros.simulation.lidar_runs import HAND_HELD, LidarRun, calibrate_tracks, lidar_run, track
from fastcal_ros.simulation.rig import Odometry

SCAN_TOPICS = ("wheels=/odom", "lidar=/scan")
LEAST_TIMES_REAL_TIME = 15.0
MOST_CPU_RATIO = 0.5
Sweeps = list[tuple[float, Sweep]]


@dataclass(frozen=True)
class ScanCase:
    folder: str
    mount: tuple[float, float, float]  # x, y and degrees of yaw.
    limits: tuple[float, float]  # Metres in the plane, and degrees.
    factors: dict[str, float] = field(default_factory=dict)
    factor_limit: float = 0.0  # A share of each scale.

    def run(self, data: Path) -> Result:
        return calibrate([str(data / self.folder), *SCAN_TOPICS])

    def error(self, result: Result) -> tuple[float, float]:
        x, y, yaw = self.mount
        return distance(result.sensors["lidar"].pose, Pose.from_values([x, y, 0, 0, 0, np.radians(yaw)]), in_plane=True)

    def factor_error(self, result: Result) -> float:
        found = result.odometry.get("wheels", {})
        return max((abs((found.get(key) or np.inf) / true - 1.0) for key, true in self.factors.items()), default=0.0)


SCANS = (
    *(
        ScanCase(f"turtlebot3-scans/{room}", (-0.032, 0.0, -1.2), (0.010, 0.5), {"distance_scale": 0.976}, 0.012)
        for room in ("room-1", "room-2")
    ),
    ScanCase("turtlebot3-scans/other-robot", (-0.032, 0.0, -1.5), (0.018, 0.6)),
    ScanCase("turtlebot3-scans/carried", (-0.032, 0.0, -1.1), (0.018, 0.8)),
    ScanCase("intel-lab", (0.095, 0.005, 0.1), (0.015, 0.6), {"distance_scale": 0.962, "turn_scale": 0.973}, 0.015),
)
# It hardly moves, so it must give no confident answer.
STANDING = ScanCase("turtlebot3-scans/standing", (-0.032, 0.0, -1.1), (np.inf, np.inf))


@dataclass(frozen=True)
class KittiCase:
    name: str  # Of the other sensor and its file.
    mount: tuple[float, ...]
    limits: tuple[float, float]  # Metres in the plane, and degrees.

    def run(self, data: Path, tracked: Iterable[Tracked]) -> Result:
        rows = np.loadtxt(data / "kitti-0005" / f"{self.name}.txt")
        return calibrate_clouds(self.name, Odometry(rows[:, 0] - rows[0, 0], rows[:, 0], rows[:, 1:]), tracked)

    def error(self, result: Result) -> tuple[float, float]:
        """In the lidar's axes, whose x and y are level whatever the other sensor's are."""
        pose, truth = result.sensors["lidar"].pose, Pose.from_values(self.mount)
        return distance(truth.motion_to(pose) if pose else None, Pose.identity(), in_plane=True)


KITTI = (
    KittiCase("ins", (0.8105, -0.3071, 0.8027, -0.00741, 0.00102, 0.00039, 0.99997), (0.25, 0.5)),
    KittiCase("camera", (-0.0028, -0.0751, -0.2721, 0.49478, -0.49997, 0.49991, 0.50528), (np.inf, 0.25)),
)
KITTI_HEIGHT, HEIGHT_LIMIT = 1.73, 0.05
T_FRONT_REAR = Pose.from_values([-1.3, 0.35, -0.4, 0.04, -0.09, 2.9])
CUT_LIMITS = (0.25, 0.5)
HAND_HELD_LIMITS = (0.025, 0.3)


def calibrate_clouds(name: str, odometry: Odometry, tracked: Iterable[Tracked]) -> Result:
    return calibrate_tracks({name: odometry}, {"lidar": (CLOUD, tracked)})


def kitti_sweeps(data: Path) -> Sweeps:
    with np.load(data / "kitti-0005" / "clouds.npz") as file:
        clouds = np.split(file["xyz"] * file["unit"], file["start"][1:-1])
        return [(stamp, cloud_sweep(cloud)) for stamp, cloud in zip(file["t"].tolist(), clouds, strict=True)]


def calibrate_cut(sweeps: Sweeps) -> Result:
    """The front and the rear half of each cloud as two lidars, with no shared view and no guess."""
    turn, place = T_FRONT_REAR.rotation, T_FRONT_REAR.translation
    front = ((stamp, Sweep(each.points[each.points[:, 0] > 0.0])) for stamp, each in sweeps)
    rear = ((stamp, Sweep((each.points[each.points[:, 0] < 0.0] - place) @ turn)) for stamp, each in sweeps)
    tracks: dict[str, Any] = {"front": (CLOUD, track(CLOUD, front)), "rear": (CLOUD, track(CLOUD, rear))}
    return calibrate_tracks({}, tracks)


def cut_errors(result: Result) -> tuple[float, float, float]:
    """Metres in the plane, degrees, and metres in height."""
    pose = result.sensors["rear"].pose
    height = abs(float(pose.minus(T_FRONT_REAR)[2])) if pose else np.inf
    return (*distance(pose, T_FRONT_REAR, in_plane=True), height)


def height_error(result: Result) -> float:
    return abs((result.floor.get("lidar", {}).get("height") or np.inf) - KITTI_HEIGHT)


def hand_held(seed: int) -> LidarRun:
    return lidar_run(HAND_HELD, "hand", seed=seed, duration=90.0)
