"""The public recordings, their references, and the figures that each must reach.

They are not shipped. docs/accuracy.md says who recorded them and where they come from.
"""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.recordings.replay import calibrate

# The guess for a ground vehicle: 3 cm off on each axis, and 3 degrees.
GUESS_ERROR = np.array([0.03, -0.03, 0.03, *(np.radians(3.0) * np.array([1, 1, -1]) / np.sqrt(3))])


@dataclass(frozen=True)
class Case:
    """Two files, and all that the user has to state about them."""

    name: str
    first: str
    second: str
    mount: tuple[float, ...] = ()
    limits: tuple[float, float] = (0.0, 0.0)  # Metres and degrees.
    height_limit: float | None = None  # For a ground vehicle, whose error counts in the plane.
    time_offset: float = 0.0
    scale: float = 1.0
    independent: bool = False  # The reference does not come from these poses.
    gyro_bias: tuple[float, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def truth(self) -> Pose:
        return Pose.from_values(self.mount)

    @property
    def guess(self) -> Pose:
        return self.truth.plus(GUESS_ERROR)

    def files(self, folder: Path) -> list[Path]:
        return [next(folder.glob(pattern)) for pattern in (self.first, self.second)]

    def run(self, folder: Path, guessed: bool = False, batch: bool = False, **parameters: Any) -> SensorResult:
        parameters = {**self.parameters, "b.estimate_scale": self.scale != 1.0, **parameters}
        if guessed:
            parameters["b.initial_guess"] = self.guess.values().tolist()
        first, second = self.files(folder)
        return calibrate([f"a={first}", f"b={second}"], parameters, batch=batch).sensors["b"]

    def error(self, pose: Pose | None) -> tuple[float, float]:
        """Metres and degrees."""
        return distance(pose, self.truth, in_plane=self.height_limit is not None)


def distance(pose: Pose | None, other: Pose | None, in_plane: bool = False) -> tuple[float, float]:
    if pose is None or other is None:
        return np.inf, np.inf
    error = pose.minus(other)
    return float(np.linalg.norm(error[: 2 if in_plane else 3])), float(np.degrees(np.linalg.norm(error[3:])))


_W_FIRST = {"a.quaternion_order": "wxyz", "b.quaternion_order": "wxyz"}

WITH_REFERENCE = (
    Case(
        "euroc-v202",
        "euroc-v202/V202_groundtruth.csv",
        "euroc-v202/V202_orbslam2_stereo.txt",
        (-0.0216, -0.0647, 0.0098, -0.00237, 0.01009, 0.70124, 0.71285),
        (0.025, 0.6),
        independent=True,
    ),
    Case(
        "kitti-07",
        "kitti-07/traj_HDL*",
        "kitti-07/KeyFrame*",
        (0.334, -0.005, -0.076, -0.499, 0.504, -0.497, 0.500),
        (0.30, 0.4),
        height_limit=0.03,
        independent=True,
    ),
    Case(
        "turtlebot",
        "turtlebot/wheel_only.txt",
        "turtlebot/lidar_only.txt",
        (-0.064, 0.0, 0.122, 0.0, 0.0, 0.0, 1.0),
        (0.012, 1.0),
        height_limit=0.01,
        time_offset=-0.084,
        independent=True,
    ),
    Case(
        "car, INS",
        "car/LO_FCPE.mat",
        "car/INS_FCPE.mat",
        (0.4155, -0.0073, -0.13, -0.02559, -0.00307, 0.71142, 0.70229),
        (0.06, 0.5),
        height_limit=0.03,
        time_offset=0.05,
        parameters=_W_FIRST,
    ),
    Case(
        "car, monocular",
        "car/LO_FCPE.mat",
        "car/VO_FCPE.mat",
        (-0.445, -0.0657, -0.02, -0.50918, -0.48666, 0.50079, 0.50309),
        (0.08, 0.5),
        height_limit=0.03,
        time_offset=0.064,
        scale=3.359,
        parameters=_W_FIRST,
    ),
    Case(
        "tum-fr2-desk",
        "tum-fr2-desk/*groundtruth.txt",
        "tum-fr2-desk/*mono.txt",
        (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0),
        (0.035, 1.5),
        scale=2.23,
    ),
)
SCALE_LIMIT = 0.02

_EUROC_IMU = Case(
    "euroc-v202, IMU",
    "euroc-v202/V202_imu.csv",
    "euroc-v202/V202_orbslam2_stereo.txt",
    WITH_REFERENCE[0].mount,
    (0.025, 0.4),
    independent=True,
    gyro_bias=(-0.0014, 0.025, 0.079),
)
WITH_IMU = (
    _EUROC_IMU,
    replace(
        _EUROC_IMU,
        name="euroc-v202, IMU second",
        first=_EUROC_IMU.second,
        second=_EUROC_IMU.first,
        mount=tuple(_EUROC_IMU.truth.motion_to(Pose.identity()).values()),
    ),
    Case(
        "tum-vi-room4",
        "tum-vi-room4/room4_imu.csv",
        "tum-vi-room4/room4_orbslam3_mono.txt",
        (0.0456, -0.0712, -0.0447, -0.013355, -0.694797, 0.719041, 0.007689),
        (0.008, 0.15),
        scale=1.84,
        independent=True,
    ),
)
IMU_OFFSET_LIMIT = 0.002

TANGO = (
    Case("tango, CALIGULA to MARS", "tango/CALIGULA*", "tango/MARS*", time_offset=-126.83),
    Case("tango, MARS to NERO", "tango/MARS*", "tango/NERO*", time_offset=-107.74),
    Case("tango, CALIGULA to NERO", "tango/CALIGULA*", "tango/NERO*", time_offset=-234.57),
)
TANGO_LIMITS = (0.015, 0.3)

PRIMESENSE = tuple(
    Case(f"primesense, {run}", f"primesense/*{run}_vicon*", f"primesense/*{run}_W_camera*")
    for run in ("13-10", "14-38")
)
PRIMESENSE_LIMITS = (0.025, 1.0)


def loop_error(results: list[SensorResult]) -> tuple[float, float]:
    first, second, direct = (result.pose for result in results)
    return distance(first @ second if first and second else None, direct)


def data_folder() -> Path | None:
    if folder := os.environ.get("FASTCAL_DATA"):
        return Path(folder)
    print("Real recordings are left out: set FASTCAL_DATA to their folder.", file=sys.stderr)
    return None
