"""Sensors as they are sold, with errors that differ from one to the next and are not white."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.simulation import faults
from fastcal_ros.simulation.motions import Path, on_floor, waves
from fastcal_ros.simulation.rig import START_STAMP, Odometry, SimulatedImu, chain, random_mount, simulate

# From the path of the sensor's own frame, the duration and the source of its noise.
Recorder = Callable[[Path, float, np.random.Generator], Odometry]
_OPTICAL = (-np.pi / 2, 0.0, -np.pi / 2)


@dataclass(frozen=True)
class Instrument:
    name: str
    frame: str
    topic: str
    record: Recorder
    scale: float = 1.0  # Metres per unit.
    monocular: bool = False
    axes: tuple[float, float, float] = (0.0, 0.0, 0.0)  # Roll, pitch and yaw when it looks ahead.
    level: bool = False  # Works only if it is mounted level.

    def with_fault(self, fault: faults.Fault) -> Instrument:
        return replace(self, record=lambda path, duration, rng: fault(self.record(path, duration, rng)))


def lidar(rng: np.random.Generator) -> Instrument:
    record = _odometer(10.0, _about(rng, 0.0015, 0.0004), _about(rng, 0.002, 0.0005))
    return Instrument("lidar", "lidar_link", "/lidar/odom", record)


def scanner(rng: np.random.Generator) -> Instrument:
    """A 2D lidar, whose odometry is exactly flat."""

    def flat(poses: Pose) -> Pose:
        ahead = poses.rotation[:, :, 0]
        return on_floor(poses.translation[:, 0], poses.translation[:, 1], np.arctan2(ahead[:, 1], ahead[:, 0]))

    record = _odometer(10.0, _about(rng, 0.0015, 0.0006), _about(rng, 0.002, 0.0008))
    sensor = Instrument(
        "scanner",
        "laser",
        "/scanner/odom",
        lambda path, duration, noise: record(lambda times: flat(path(times)), duration, noise),
        level=True,
    )
    return sensor.with_fault(faults.converted(flat))


def stereo(rng: np.random.Generator) -> Instrument:
    """Its baseline, and so its scale, is 1 to 8 % off."""
    return _camera(rng, "stereo", 1.0 + rng.choice([-1.0, 1.0]) * 0.01 * 8.0 ** rng.random())


def mono(rng: np.random.Generator) -> Instrument:
    return replace(_camera(rng, "mono", 4.0 ** rng.uniform(-1.0, 1.0)), monocular=True)


def smoothed(rng: np.random.Generator) -> Instrument:
    """A lidar's odometry behind a filter."""
    return lidar(rng).with_fault(faults.low_passed(rng.uniform(0.05, 0.2)))


def late(rng: np.random.Generator) -> Instrument:
    """A lidar's odometry, stamped when it is ready. That takes up to 0.15 s longer under load."""
    least, spread, load = rng.uniform(0.02, 0.1), rng.uniform(0.05, 0.15), waves(rng, [1.0], (0.003, 0.05))
    return lidar(rng).with_fault(faults.delayed(lambda times: least + spread * (1 + np.tanh(load(times)[:, 0])) / 2))


def imu(rng: np.random.Generator) -> Instrument:
    return _inertial(rng, SimulatedImu("imu", rate=100.0), np.eye(6))


def cheap_imu(rng: np.random.Generator) -> Instrument:
    """Gains that are 1 to 2 % off, axes that are about 5 mrad from square, and three times the noise."""
    gains = np.kron(np.eye(2), np.ones((3, 3))) * rng.normal(0.0, 0.005 / np.sqrt(2.0), (6, 6))
    np.fill_diagonal(gains, 1.0 + rng.choice([-1.0, 1.0], 6) * rng.uniform(0.01, 0.02, 6))
    return _inertial(rng, SimulatedImu("imu", rate=100.0, noise=_about(rng, 5e-4, 6e-3), bias_walk=(5e-5, 3e-3)), gains)


def marker(rng: np.random.Generator) -> Instrument:
    """A marker's pose in a fixed camera. It jitters, and does not drift."""
    jitter, T_camera_world = _about(rng, 0.0008, 0.002), random_mount(rng)

    def record(path: Path, duration: float, noise: np.random.Generator) -> Odometry:
        times = _times(15.0, duration, noise)
        errors = _coloured(noise, len(times), 5.0) * np.repeat(jitter, 3)
        return Odometry(times, START_STAMP + times, (T_camera_world @ path(times)).plus(errors).values())

    return Instrument("marker", "marker", "/marker/odom", record)


def encoders() -> Instrument:
    """An arm's own exact poses."""

    def record(path: Path, duration: float, _: np.random.Generator) -> Odometry:
        times = np.arange(0.0, duration, 0.02)
        return Odometry(times, START_STAMP + times, path(times).values())

    return Instrument("arm", "tool0", "/arm/odom", record)


def ins(rng: np.random.Generator) -> Instrument:
    """A vehicle's own navigation."""
    record = _odometer(20.0, _about(rng, 0.002, 0.0002), _about(rng, 0.0005, 0.0001))
    return Instrument("ins", "base_link", "/ins/odom", record)


SENSORS: dict[str, Callable[[np.random.Generator], Instrument]] = {
    make.__name__.replace("_", "-"): make
    for make in (lidar, scanner, stereo, mono, smoothed, late, imu, cheap_imu, marker)
}


def _about(rng: np.random.Generator, first: float, second: float) -> tuple[float, float]:
    return first * 1.6 ** rng.uniform(-1.0, 1.0), second * 1.6 ** rng.uniform(-1.0, 1.0)


def _times(rate: float, duration: float, rng: np.random.Generator) -> Array:
    return np.arange(rng.random() / rate, duration, 1.0 / rate)


def _coloured(rng: np.random.Generator, count: int, memory: float) -> Array:
    """Six columns of unit variance. A third of it is correlated over `memory` samples."""
    white, driving = rng.normal(size=(2, count, 6))
    kept = np.exp(-1.0 / memory)
    slow = lfilter([np.sqrt(1.0 - kept**2)], [1.0, -kept], driving, axis=0)
    return np.asarray(np.sqrt(2 / 3) * white + np.sqrt(1 / 3) * slow)


def _odometer(rate: float, drift: tuple[float, float], jitter: tuple[float, float], scale: float = 1.0) -> Recorder:
    """`drift` is per root second at 1 m/s. It is less at rest, and more at speed."""

    def record(path: Path, duration: float, rng: np.random.Generator) -> Odometry:
        times = _times(rate, duration, rng)
        truth = path(times)
        steps = truth[:-1].motion_to(truth[1:])
        pace = np.sqrt(0.2 + 0.8 * rate * rotations.norm(steps.translation))[:, None]
        sigmas = np.repeat(drift, 3) * pace ** np.repeat([1.0, 0.5], 3) / np.sqrt(rate)
        poses = chain(steps.plus(sigmas * _coloured(rng, len(times) - 1, 0.5 * rate)))
        poses = poses.plus(np.repeat(jitter, 3) * _coloured(rng, len(times), rate))
        return Odometry(times, START_STAMP + times, Pose(poses.translation / scale, poses.quaternion).values())

    return record


def _camera(rng: np.random.Generator, name: str, scale: float) -> Instrument:
    record = _odometer(15.0, _about(rng, 0.0025, 0.0007), _about(rng, 0.001, 0.0004), scale)
    return Instrument(name, f"{name}_optical_frame", f"/{name}/odom", record, float(scale), axes=_OPTICAL)


def _inertial(rng: np.random.Generator, model: SimulatedImu, gains: Array) -> Instrument:
    model = replace(model, biases=tuple(rng.normal(size=6) * np.repeat([0.01, 0.08], 3)))

    def record(path: Path, duration: float, noise: np.random.Generator) -> Odometry:
        readings = simulate([model], path, duration, int(noise.integers(2**32)))[model.name]
        return replace(readings, poses=readings.poses @ gains.T)

    return Instrument("imu", "imu_link", "/imu/data", record)
