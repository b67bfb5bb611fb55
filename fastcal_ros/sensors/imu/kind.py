"""The IMU as a kind of sensor."""

from __future__ import annotations

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.sensors.imu.cleaning import FORCE, MAX_VALUE, ImuCleaner
from fastcal_ros.sensors.imu.motions import InertialMotions
from fastcal_ros.sensors.imu.preintegration import orientations
from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.sensors.model import Model
from fastcal_ros.streams.history import Trajectory


def _rough_poses(times: Array, samples: Array) -> Array:
    """The unit is not known yet. Slowed down, any unit integrates to speeds of the right shape."""
    rates = np.where(np.abs(samples[:, :3]) < MAX_VALUE, samples[:, :3], 0.0)
    turns = orientations(times, 0.5 * rates / (np.quantile(rotations.norm(rates), 0.95) + 1e-9))
    return np.concatenate([np.zeros((len(times), 3)), turns], axis=1)


def _up(samples: Trajectory) -> Array | None:
    force = samples.rows[:: len(samples) // 200 + 1, FORCE].sum(axis=0)
    return force / rotations.norm(force) if force.any() else None


def _model(sensor: SensorConfig, is_first: bool) -> Model:
    from fastcal_ros.sensors.imu.model import InertialModel  # A rig with no IMU does without it.

    return InertialModel(sensor.estimate_time_offset, is_first and sensor.estimate_scale, imu_first=is_first)


IMU = SensorKind(
    name="imu",
    noun="an IMU",
    sample="wx wy wz ax ay az",
    width=6,
    frame_field="header.frame_id",
    cleaner=ImuCleaner,
    rough_poses=_rough_poses,
    gives_poses=False,
    model=_model,
    motions=InertialMotions,
    up=_up,
)
