"""How vehicles are driven: a speed and a turn rate over time, and the route on level ground that they give."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.simulation.motions import on_floor, waves

_STEP = 0.05  # Seconds between the knots.
_MARGIN = 10.0  # Seconds before the start and after the end, for a sensor that is early or late.

# From a generator and the times of the knots, a row of speed and turn rate for each.
Style = Callable[[np.random.Generator, Array], Array]
Legs = Iterator[tuple[float, float, float]]  # Seconds, speed and turn rate.


class Route:
    """Splines, so that an IMU's differences of the poses are smooth. Distance is negative in reverse."""

    def __init__(self, style: Style, rng: np.random.Generator, duration: float) -> None:
        self.knots = np.arange(-_MARGIN, duration + _MARGIN, _STEP)
        speed, turn_rate = style(rng, self.knots).T
        self.speed, self.turn_rate = CubicSpline(self.knots, speed), CubicSpline(self.knots, turn_rate)
        self.distance, self.heading = self.speed.antiderivative(), self.turn_rate.antiderivative()
        self._place = CubicSpline(self.knots, speed * np.exp(1j * self.heading(self.knots))).antiderivative()

    def poses(self, times: Array) -> Pose:
        place = self._place(times)
        return on_floor(place.real, place.imag, self.heading(times))


def manoeuvres(rng: np.random.Generator, times: Array) -> Array:
    """As a planner or a joystick drives: stops, spins in place, straights, arcs, and a little reversing."""
    speed, spin = rng.uniform(0.3, 1.0), rng.uniform(0.5, 1.0)

    def legs() -> Legs:
        while True:
            pace, turn = speed * rng.uniform(0.6, 1.0), spin * _either(rng) * rng.uniform(0.6, 1.0)
            choices = [
                (rng.uniform(1.0, 4.0), 0.0, 0.0),
                (rng.uniform(0.8, 3.1) / abs(turn), 0.0, turn),
                (rng.uniform(3.0, 8.0), pace, 0.0),
                (rng.uniform(2.0, 6.0), pace, turn * rng.uniform(0.3, 0.8)),
                (rng.uniform(1.5, 3.0), -0.5 * pace, turn * rng.uniform(0.0, 0.4)),
            ]
            yield choices[rng.choice(len(choices), p=[0.12, 0.25, 0.25, 0.3, 0.08])]

    return _followed(legs(), times, rng.uniform(0.2, 0.4))


def wandering(rng: np.random.Generator, times: Array) -> Array:
    """Always forwards, and always steering."""
    speed = rng.uniform(0.3, 0.9)
    return np.asarray(waves(rng, [0.2 * speed, rng.uniform(0.3, 0.55)], (0.02, 0.15))(times) + np.array([speed, 0.0]))


def indoors(rng: np.random.Generator, times: Array) -> Array:
    return (manoeuvres if rng.random() < 0.7 else wandering)(rng, times)


def straight_start(rng: np.random.Generator, times: Array) -> Array:
    """Down a long corridor before the first turn."""
    straight = wandering(rng, times) * [1.0, 0.0]
    return _switched(times, rng.uniform(0.2, 0.35), straight, manoeuvres(rng, times))


def new_manoeuvre(rng: np.random.Generator, times: Array) -> Array:
    """One circle, then spins in place, then everything. Each shows what the one before could not."""
    turn_rate, always = _either(rng) * rng.uniform(0.3, 0.6), np.ones((len(times), 1))
    first = _switched(times, 0.25, always * [rng.uniform(0.3, 0.7), turn_rate], always * [0.0, -1.5 * turn_rate])
    return _switched(times, 0.45, first, manoeuvres(rng, times))


def backing_up(rng: np.random.Generator, times: Array) -> Array:
    """Forwards, but for a fifth of the run."""
    forwards, start = wandering(rng, times), rng.uniform(0.35, 0.65)
    return _switched(times, start + 0.2, _switched(times, start, forwards, forwards * [-1.0, 1.0]), forwards)


def city(rng: np.random.Generator, times: Array) -> Array:
    """Blocks with a bend in them, lights, and right-angled corners."""
    cruise = rng.uniform(7.0, 12.0)

    def legs() -> Legs:
        while True:
            for _ in range(2):
                yield rng.uniform(3.0, 8.0), cruise * rng.uniform(0.8, 1.0), rng.normal(0.0, 0.02)
            speed, radius = rng.uniform(3.0, 5.0), rng.uniform(8.0, 14.0)
            yield 2.0, speed, 0.0
            if rng.random() < 0.35:
                yield rng.uniform(6.0, 15.0), 0.0, 0.0
            if rng.random() < 0.8:
                yield 0.5 * np.pi * radius / speed, speed, _either(rng) * speed / radius

    return _followed(legs(), times, 1.0)


def highway(rng: np.random.Generator, times: Array) -> Array:
    """Bends of some kilometres in radius."""
    return np.asarray(waves(rng, [1.5, 0.005], (0.003, 0.03))(times) + np.array([rng.uniform(24.0, 33.0), 0.0]))


def at_sea(rng: np.random.Generator, times: Array) -> Array:
    """Long legs, and turns of one to three degrees a second."""
    speed = rng.uniform(2.5, 6.0)

    def legs() -> Legs:
        while True:
            yield rng.uniform(20.0, 50.0), speed, 0.0
            yield rng.uniform(25.0, 50.0), 0.85 * speed, _either(rng) * rng.uniform(0.02, 0.05)

    return _followed(legs(), times, 4.0)


def eased(times: Array, at: float, seconds: float) -> Array:
    """From 0 at `at` to 1 `seconds` later, with no jump in its first two derivatives."""
    share = np.clip((times - at) / seconds, 0.0, 1.0)
    return np.asarray(share**3 * (10.0 - 15.0 * share + 6.0 * share**2))


def _either(rng: np.random.Generator) -> float:
    return float(rng.choice([-1.0, 1.0]))


def _followed(legs: Legs, times: Array, response: float) -> Array:
    """The commands, as a vehicle follows them that takes `response` seconds."""
    commands, start = np.zeros((len(times), 2)), times[0]
    while start <= times[-1]:
        seconds, *command = next(legs)
        commands[slice(*times.searchsorted([start, start + seconds]))] = command
        start += seconds
    return np.asarray(gaussian_filter1d(commands, response / _STEP, axis=0, mode="nearest", truncate=6.0))


def _switched(times: Array, share: float, before: Array, after: Array) -> Array:
    return np.asarray(before + eased(times, share * (times[-1] - _MARGIN), 2.0)[:, None] * (after - before))
