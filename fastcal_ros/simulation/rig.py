"""A simulated rig, and the odometry that its sensors report."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.sensors.imu.preintegration import GRAVITY
from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.sensors.kinds import IMU, ODOMETRY
from fastcal_ros.simulation.motions import MOTIONS, Path

START_STAMP = 1_700_000_000.0


@dataclass(frozen=True)
class SimulatedSensor:
    """One sensor. Noise is per axis, in metres and radians."""

    name: str
    mount: Pose = field(default_factory=Pose.identity)  # T_reference_sensor
    rate: float = 20.0
    drift: tuple[float, float] = (0.003, 0.002)  # Accumulates, per root second.
    jitter: tuple[float, float] = (0.0, 0.0)  # On each pose alone.
    time_offset: float = 0.0
    clock_drift: float = 0.0  # Change of the offset per second.
    scale: float = 1.0
    scale_drift: float = 0.0  # Relative change of the scale per second.
    # The tangent by which the mount has moved, at each of the given times.
    shift: Callable[[Array], Array] | None = None

    @property
    def frame(self) -> str:
        return f"{self.name}_link"

    def stamps_at(self, times: Array) -> Array:
        return START_STAMP + times - self.time_offset - self.clock_drift * times

    def mount_at(self, times: Array) -> Pose:
        return self.mount.plus(self.shift(times) if self.shift else np.zeros((len(times), 6)))


@dataclass(frozen=True)
class SimulatedImu(SimulatedSensor):
    """Each pair is for the gyroscope and the accelerometer. The noise is that of EuRoC's ADIS16448."""

    rate: float = 200.0
    noise: tuple[float, float] = (1.7e-4, 2e-3)  # Per root hertz.
    bias_walk: tuple[float, float] = (1.9e-5, 3e-3)  # Per root second.
    biases: tuple[float, ...] = (-0.002, 0.02, 0.07, -0.03, 0.12, 0.08)  # At the start.


@dataclass(frozen=True)
class Odometry:
    """One sensor's messages, in the order in which it sent them."""

    times: Array  # True seconds from the start.
    stamps: Array  # By the sensor's own clock.
    poses: Array  # Rows of samples, as `kind` declares them.
    kind: SensorKind = ODOMETRY


def random_mount(rng: np.random.Generator, reach: float = 1.0) -> Pose:
    """Any orientation, and up to `reach` metres along each axis."""
    return Pose.from_values([*rng.uniform(-reach, reach, 3), *rng.normal(size=4)])


def example_rig() -> list[SimulatedSensor]:
    """A front sensor at 30 Hz, and a rear one at 20 Hz that looks backwards."""
    rear_mount = Pose.from_values([-0.8, 0.1, 0.25, 0.03, -0.15, 3.05])
    return [SimulatedSensor("front", rate=30.0), SimulatedSensor("rear", rear_mount)]


def bump(at: float, tangent: Sequence[float]) -> Callable[[Array], Array]:
    """A `shift` that happens at once."""
    return lambda times: np.outer(times >= at, tangent)


def simulate(
    sensors: Sequence[SimulatedSensor], motion: str | Path = "free", duration: float = 90.0, seed: int = 0
) -> dict[str, Odometry]:
    """Each sensor's odometry, which starts at its own origin."""
    rng = np.random.default_rng(seed)
    path = MOTIONS[motion](rng) if isinstance(motion, str) else motion
    return {
        sensor.name: _imu(sensor, path, duration, rng)
        if isinstance(sensor, SimulatedImu)
        else _odometry(sensor, path, duration, rng)
        for sensor in sensors
    }


def messages(streams: Mapping[str, Odometry]) -> Iterator[tuple[float, str, float, list[float]]]:
    """`(true time, sensor, stamp, pose)` for every message, in order of arrival."""
    names = list(streams)
    owners = np.concatenate([np.full(len(streams[name].times), index) for index, name in enumerate(names)])
    rows = [zip(each.times.tolist(), each.stamps.tolist(), each.poses, strict=True) for each in streams.values()]
    for owner in owners[np.argsort(np.concatenate([each.times for each in streams.values()]), kind="stable")].tolist():
        time, stamp, pose = next(rows[owner])
        yield time, names[owner], stamp, pose.tolist()


def _odometry(sensor: SimulatedSensor, path: Path, duration: float, rng: np.random.Generator) -> Odometry:
    times = np.arange(rng.random() / sensor.rate, duration, 1.0 / sensor.rate)
    T_world_reference = path(times)
    mounts = sensor.mount_at(times)
    truth = T_world_reference @ mounts
    steps = truth[:-1].motion_to(truth[1:])
    steps = steps.plus(rng.normal(size=(len(times) - 1, 6)) * np.repeat(sensor.drift, 3) / np.sqrt(sensor.rate))
    scales = sensor.scale * np.exp(sensor.scale_drift * times)[:, None]
    poses = chain(Pose(steps.translation / scales[1:], steps.quaternion))
    jitter = rng.normal(size=(len(times), 6)) * np.repeat(sensor.jitter, 3)
    jitter[:, :3] /= scales
    return Odometry(times, sensor.stamps_at(times), poses.plus(jitter).values())


def _imu(sensor: SimulatedImu, path: Path, duration: float, rng: np.random.Generator) -> Odometry:
    step = 0.01  # Of the differences that stand for derivatives.
    times = np.arange(step + rng.random() / sensor.rate, duration, 1.0 / sensor.rate)
    before, now, after = (path(times + shift) @ sensor.mount_at(times) for shift in (-step, 0.0, step))
    rates = rotations.log(before.motion_to(after).quaternion) / (2.0 * step)
    forces = (before.translation - 2.0 * now.translation + after.translation) / step**2 + [0.0, 0.0, GRAVITY]
    samples = np.concatenate([rates, rotations.rotate(rotations.conjugate(now.quaternion), forces)], axis=1)
    white, walk = rng.normal(size=(2, len(times), 6))
    samples += white * np.repeat(sensor.noise, 3) * np.sqrt(sensor.rate)
    samples += sensor.biases + np.cumsum(walk, axis=0) * np.repeat(sensor.bias_walk, 3) / np.sqrt(sensor.rate)
    return Odometry(times, sensor.stamps_at(times), samples, IMU)


def chain(steps: Pose) -> Pose:
    """The running product of `steps` from the identity."""
    turns = rotations.running_product(steps.quaternion)
    strides = rotations.rotate(turns[:-1], steps.translation)
    return Pose(np.concatenate([np.zeros((1, 3)), np.cumsum(strides, axis=0)]), turns)
