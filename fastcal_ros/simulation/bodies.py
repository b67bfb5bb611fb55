"""How a robot's body moves about its route: rocking, leaning, slopes and waves. Each gives `T_world_base`."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import CubicSpline

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.simulation.motions import Path, waves
from fastcal_ros.simulation.routes import Route


def chassis(rng: np.random.Generator, route: Route) -> Path:
    """A small robot on a level floor. Its base is on the floor, between the wheels."""
    sway = _sway(rng, route, rocking=rng.uniform(0.1, 0.4), lean=rng.uniform(0.1, 0.3), pivot=rng.uniform(0.05, 0.25))
    return lambda times: route.poses(times) @ sway(times)


def car(rng: np.random.Generator, route: Route, slope: float) -> Path:
    """On springs, along a road whose grade has the RMS `slope`. Its base is under the rear axle."""
    sway = _sway(rng, route, rocking=20.0 * slope, lean=rng.uniform(0.25, 0.5), pivot=rng.uniform(0.3, 0.6))
    road = waves(rng, [0.5 * slope, slope, 0.0], (0.001, 0.008))  # Roll and pitch, in cycles per metre.
    climb = -route.speed(route.knots) * np.tan(road(route.distance(route.knots))[:, 1])
    height = CubicSpline(route.knots, climb).antiderivative()

    def path(times: Array) -> Pose:
        on_road = Pose(np.outer(height(times), [0.0, 0.0, 1.0]), rotations.from_rpy(road(route.distance(times))))
        return route.poses(times) @ on_road @ sway(times)

    return path


def hull(rng: np.random.Generator, route: Route) -> Path:
    """A ship in waves of 5 to 14 seconds."""
    sea = rng.uniform(0.6, 1.5) * np.array([0.1, 0.15, 0.3, *np.radians([2.5, 1.0, 0.4])])
    swell = waves(rng, sea.tolist(), (0.07, 0.2))
    return lambda times: route.poses(times) @ Pose.from_values(swell(times))


def flange(rng: np.random.Generator) -> Path:
    """The end of an arm, which keeps a marker in a camera's view."""
    reach, turn = rng.uniform(0.08, 0.16), rng.uniform(0.22, 0.38)
    sweep = waves(rng, [reach] * 3 + [turn] * 3, (0.02, rng.uniform(0.08, 0.15)))
    home = Pose.from_values([rng.uniform(0.4, 0.7), 0.0, rng.uniform(0.3, 0.5), 0.0, 0.0, 0.0])
    return lambda times: home.plus(sweep(times))


def _sway(rng: np.random.Generator, route: Route, rocking: float, lean: float, pivot: float) -> Path:
    """Roll and pitch about a point `pivot` metres up: `rocking` degrees RMS, and `lean` degrees for each m/s²."""
    bumps = waves(rng, [rocking, rocking], (0.2, rng.uniform(1.0, 2.0)))
    centre = np.array([pivot * rng.uniform(-0.5, 1.0), 0.0, pivot])

    def sway(times: Array) -> Pose:
        speed, turn_rate = route.speed(times), route.turn_rate(times)
        moving = 1.0 - np.exp(-((speed / 0.15) ** 2) - (turn_rate / 0.3) ** 2)
        tilt = moving[:, None] * bumps(times) + lean * np.column_stack([speed * turn_rate, -route.speed(times, 1)])
        turn = rotations.exp(np.column_stack([np.radians(tilt), np.zeros(len(times))]))
        return Pose(centre - rotations.rotate(turn, centre), turn)

    return sway
