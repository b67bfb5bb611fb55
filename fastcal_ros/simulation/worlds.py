"""Places for a lidar, each built around the rows of x y z that it will pass. The floor is at z = 0."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from fastcal_ros.geometry.rotations import Array
from fastcal_ros.simulation.ray_casting import World

_FLOOR = np.array([[0.0, 0.0, 1.0, 0.0]])
_NOTHING = np.empty((0, 11))
_ELBOW_ROOM = 0.5  # Metres between the track and anything else.
_CORRIDOR_END = 200.0  # Metres, and so out of reach.


def room(rng: np.random.Generator, track: Array) -> World:
    """Furnished, and as large as the drive needs."""
    low, high = track.min(axis=0) - rng.uniform(2.5, 4.0, 3), track.max(axis=0) + rng.uniform(2.5, 4.0, 3)
    count = int(np.prod((high - low)[:2]) / 7.0) + 10
    halves = rng.uniform([0.2, 0.2, 0.35], [0.9, 0.5, 1.2], (count, 3))
    furniture = _standing(rng.uniform(low[:2], high[:2], (count, 2)), rng.uniform(0.0, np.pi, count), halves)
    return World(_walls(low, high), _clear_of(track, furniture, _ELBOW_ROOM))


def corridor(_: np.random.Generator, track: Array) -> World:
    """Bare, along x."""
    margin = np.array([_CORRIDOR_END, 1.0, 2.0])
    return World(_walls(track.min(axis=0) - margin, track.max(axis=0) + margin), _NOTHING)


def posts(rng: np.random.Generator, track: Array) -> World:
    """The corridor, with a post against one wall every three metres."""
    along = np.arange(track[:, 0].min() - 30.0, track[:, 0].max() + 30.0, 3.0)
    places = np.column_stack([along, np.full(len(along), track[:, 1].max() + 0.85)])
    halves = np.tile([0.15, 0.15, 2.0], (len(along), 1))
    return World(corridor(rng, track).planes, _standing(places, 0.0 * along, halves))


def field(_: np.random.Generator, track: Array) -> World:
    return World(_FLOOR, _NOTHING)


def street(rng: np.random.Generator, track: Array) -> World:
    """Houses, parked cars and poles on both sides."""
    places = track[:, 0] + 1j * track[:, 1]
    driven = np.r_[0.0, np.cumsum(np.abs(np.diff(places)))]
    rows = []
    for spacing, aside, least, most in (
        (13.0, (14.0, 19.0), [3.0, 3.0, 2.5], [6.0, 5.0, 6.0]),
        (11.0, (4.5, 5.5), [1.9, 0.8, 0.7], [2.4, 0.95, 1.0]),
        (14.0, (6.5, 8.0), [0.1, 0.1, 2.0], [0.3, 0.3, 4.0]),
    ):
        along = np.repeat(np.arange(0.0, driven[-1] + spacing, spacing), 2)
        along = np.clip(along + rng.uniform(-0.3, 0.3, len(along)) * spacing, 0.0, driven[-1])
        headings = np.angle(np.interp(along + 1.0, driven, places) - np.interp(along - 1.0, driven, places))
        sides = rng.uniform(*aside, len(along)) * (-1.0) ** np.arange(len(along))
        centres = np.interp(along, driven, places) + 1j * sides * np.exp(1j * headings)
        halves = rng.uniform(least, most, (len(along), 3))
        rows.append(_standing(np.column_stack([centres.real, centres.imag]), headings, halves))
    return World(_FLOOR, _clear_of(track, np.concatenate(rows), 1.5))


def ramp(rng: np.random.Generator, track: Array) -> World:
    """The room, whose floor rises by 8 degrees from just beside the drive, along the whole of one side."""
    hall, slope = room(rng, track), np.radians(8.0)
    foot = track[:, 1].max() + _ELBOW_ROOM
    planes = hall.planes + np.outer(hall.planes[:, 1] < 0.0, [0.0, 0.0, 0.0, 8.0])
    return World(np.vstack([planes, [0.0, -np.sin(slope), np.cos(slope), foot * np.sin(slope)]]), hall.boxes)


def with_people(world: World, rng: np.random.Generator, track: Array, count: int) -> World:
    """Each walks to and fro near some point of the track, at up to 1.5 m/s."""
    places = track[rng.integers(len(track), size=count), :2] + rng.normal(0.0, 1.5, (count, 2))
    headings = rng.uniform(0.0, np.pi, count)
    people = _standing(places, headings, np.tile([0.14, 0.22, 0.87], (count, 1)))
    people[:, 9:] = rng.uniform(1.5, 2.9, (count, 1)) * np.column_stack([np.cos(headings), np.sin(headings)])
    return World(world.planes, np.concatenate([world.boxes, people]))


def _walls(low: Array, high: Array) -> Array:
    """With the floor and the ceiling."""
    return np.column_stack([np.vstack([np.eye(3), -np.eye(3)]), np.r_[-low[:2], 0.0, high]])


def _standing(places: Array, yaws: Array, halves: Array) -> Array:
    zeros = np.zeros((len(yaws), 2))
    return np.column_stack([places, halves[:, 2], zeros, yaws, halves, zeros])


def _clear_of(track: Array, boxes: Array, metres: float) -> Array:
    return np.asarray(boxes[cKDTree(track[:, :2]).query(boxes[:, :2])[0] > np.hypot(boxes[:, 6], boxes[:, 7]) + metres])


WORLDS: dict[str, Callable[[np.random.Generator, Array], World]] = {
    make.__name__: make for make in (room, corridor, posts, field, street, ramp)
}
