"""Wheel odometry: exactly flat, and integrated with the wrong wheel sizes and track."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.simulation.faults import Fault
from fastcal_ros.simulation.motions import on_floor, waves
from fastcal_ros.simulation.rig import START_STAMP, Odometry
from fastcal_ros.simulation.routes import Route


@dataclass(frozen=True)
class Wheels:
    """True distance = `distance_scale` x reported distance, which is negative in reverse.

    True turn = `turn_scale` x reported turn + `turn_per_metre` x reported distance.
    """

    distance_scale: float
    turn_scale: float
    turn_per_metre: float
    slip: float  # Metres or radians, per root of the metres and radians driven.
    grip: float  # RMS of the share by which the turn scale changes with the ground.
    rate: float = 20.0

    def record(self, route: Route, duration: float, rng: np.random.Generator) -> Odometry:
        times = np.arange(rng.random() / self.rate, duration, 1.0 / self.rate)
        strides, turns = np.diff(route.distance(times)), np.diff(route.heading(times))
        slips = self.slip * rng.normal(size=(2, len(strides))) * np.sqrt(np.abs(strides) + 0.5 * np.abs(turns))
        ground = 1.0 + waves(rng, [self.grip], (0.02, 0.5))(times[1:])[:, 0]
        strides = (strides + slips[0]) / self.distance_scale
        turns = (ground * turns + slips[1] - self.turn_per_metre * strides) / self.turn_scale
        return Odometry(times, START_STAMP + times, integrated(strides, turns))


def differential(rng: np.random.Generator) -> Wheels:
    """A track that is up to 6 % off."""
    return _worn(rng, rng.uniform(0.94, 1.06), slip=rng.uniform(0.001, 0.003), grip=0.002)


def skidding(rng: np.random.Generator) -> Wheels:
    """Scrubbing acts as a wider track, so that the turning is overstated by 20 to 50 %."""
    wheels = _worn(rng, 1.0, slip=rng.uniform(0.003, 0.006), grip=0.01)
    return replace(wheels, turn_scale=1.0 / rng.uniform(1.2, 1.5))


def integrated(strides: Array, turns: Array) -> Array:
    """Rows of poses from the origin, along an arc for each step."""
    headings = np.r_[0.0, np.cumsum(turns)]
    places = np.r_[0.0, np.cumsum(strides * np.sinc(turns / (2 * np.pi)) * np.exp(1j * (headings[:-1] + turns / 2)))]
    return on_floor(places.real, places.imag, headings).values()


def arcs(rows: Array) -> tuple[Array, Array]:
    """The strides and turns from which `integrated` gives these rows."""
    poses = Pose.from_values(rows)
    steps = poses[:-1].motion_to(poses[1:])
    turns = steps.minus(Pose.identity())[:, 5]
    return steps.translation[:, 0] / np.sinc(turns / np.pi), turns


def miscounted(count: Callable[[Array, Array, Array], tuple[Array, Array]]) -> Fault:
    """Wheels that report `count(times, strides, turns)`."""
    return lambda odometry: replace(odometry, poses=integrated(*count(odometry.times[1:], *arcs(odometry.poses))))


def _worn(rng: np.random.Generator, track_ratio: float, slip: float, grip: float) -> Wheels:
    """Ratios are of the true size to that in use. The wheels are up to 3 % off, and differ by up to 1 %."""
    radius_ratio, right_less_left = rng.uniform(0.97, 1.03), rng.uniform(-0.01, 0.01)
    track = rng.uniform(0.3, 0.6)
    return Wheels(radius_ratio, radius_ratio / track_ratio, right_less_left / track, slip, grip)
