"""How a simulated rig moves. A path gives `T_world_reference` at any times from zero on."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array

Path = Callable[[Array], Pose]


def waves(rng: np.random.Generator, amplitude: list[float], hertz: tuple[float, float]) -> Callable[..., Array]:
    """A smooth signal per axis that never repeats, with about the given RMS."""
    count = 5
    bands = (np.arange(count) + rng.random((len(amplitude), count))) / count
    speed = 2 * np.pi * (hertz[0] + (hertz[1] - hertz[0]) * bands)
    phase = rng.uniform(0.0, 2 * np.pi, speed.shape)
    gain = np.array(amplitude) * np.sqrt(2 / count)
    return lambda times: np.sin(times[:, None, None] * speed + phase).sum(axis=-1) * gain


def on_floor(x: Array, y: Array, yaw: Array) -> Pose:
    zero = np.zeros_like(x)
    return Pose(np.stack([x, y, zero], axis=-1), rotations.exp(np.stack([zero, zero, yaw], axis=-1)))


def free(rng: np.random.Generator) -> Path:
    """A drone or a hand-held rig: all six axes, at about 0.7 m/s and 0.8 rad/s."""
    position = waves(rng, [0.8, 0.8, 0.4], (0.03, 0.15))
    angles = waves(rng, [0.4, 0.35, 0.55], (0.05, 0.28))
    return lambda times: Pose(position(times), rotations.from_rpy(angles(times)))


def planar(rng: np.random.Generator) -> Path:
    """A ground robot that wanders over a floor, facing where it drives."""
    wander = waves(rng, [0.2, 0.9], (0.02, 0.15))

    def path(times: Array) -> Pose:
        step = 0.01
        grid = np.arange(0.0, times.max(initial=0.0) + 2 * step, step)
        speed_change, heading = wander(grid + step / 2).T
        strides = (0.6 + speed_change) * step * np.exp(1j * heading)
        place = np.interp(times, grid, np.cumsum(strides) - strides)
        return on_floor(place.real, place.imag, wander(times)[:, 1])

    return path


def straight(rng: np.random.Generator) -> Path:
    """Along x, at a changing speed."""
    surge = waves(rng, [0.3], (0.03, 0.15))
    return lambda times: on_floor(0.7 * times + surge(times)[:, 0], 0.0 * times, 0.0 * times)


def circle(rng: np.random.Generator) -> Path:
    """Round and round one circle, at a constant speed."""
    radius = rng.uniform(1.0, 2.0)

    def path(times: Array) -> Pose:
        yaw = 0.6 / radius * times
        return on_floor(radius * np.sin(yaw), radius * (1.0 - np.cos(yaw)), yaw)

    return path


def still(rng: np.random.Generator) -> Path:
    """Parked."""
    return lambda times: on_floor(0.0 * times, 0.0 * times, 0.0 * times)


MOTIONS: dict[str, Callable[[np.random.Generator], Path]] = {
    motion.__name__: motion for motion in (free, planar, straight, circle, still)
}
