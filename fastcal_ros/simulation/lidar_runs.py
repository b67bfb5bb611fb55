"""A lidar's sweeps beside another sensor's odometry, and their way through a front end into the engine."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.estimation.result import Result
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.front_end import Sweep, Tracked
from fastcal_ros.sensors.kind import SensorKind
from fastcal_ros.simulation import bodies, instruments, motions, routes, wheels, worlds
from fastcal_ros.simulation.drives import GUESS_ERROR
from fastcal_ros.simulation.instruments import Instrument
from fastcal_ros.simulation.lidars import CloudMessage, ScanMessage, Scanner, Spinner
from fastcal_ros.simulation.motions import Path
from fastcal_ros.simulation.ray_casting import World
from fastcal_ros.simulation.rig import START_STAMP, Odometry, messages
from fastcal_ros.simulation.robots import wheel_odometer
from fastcal_ros.simulation.wheels import Wheels

LIDAR = "lidar"
CARRIERS = ("diff-drive", "skid-steer", "car", "hand")
HAND_HELD = Spinner(rate=2.0, rings=32, columns=512, elevations=(-45.0, 45.0))
_MOST_HAND_TURN = np.radians(50.0)  # In half a second.
_HAND_HEIGHT = 1.5


@dataclass(frozen=True)
class LidarRun:
    lidar: Scanner | Spinner
    world: World
    path: Path  # T_world_base
    duration: float
    base: Instrument  # The other sensor: `wheels`, `ins` or `poses`.
    odometry: Odometry
    mount: Pose  # T_base_lidar
    guess: Pose
    heights: dict[str, float]  # Of both frames over the floor. Empty for a hand-held rig.
    wheels: Wheels | None
    seed: int

    def lidar_path(self, times: Array) -> Pose:
        return self.path(times) @ self.mount

    def messages(self) -> Iterator[ScanMessage | CloudMessage]:
        """Cast as they are asked for, and the same each time."""
        rng = np.random.default_rng([self.seed, 1])
        for time in np.arange(rng.random(), (self.duration - 0.1) * self.lidar.rate) / self.lidar.rate:
            yield self.lidar.see(self.world, self.lidar_path, float(time), rng)

    def sweeps(self) -> Iterator[tuple[float, Sweep]]:
        return ((message.stamp, message.sweep()) for message in self.messages())


def lidar_run(
    lidar: Scanner | Spinner,
    carrier: str = "diff-drive",
    world: str | None = None,
    *,
    seed: int = 0,
    duration: float = 90.0,
    people: int = 0,
    mount: Pose | None = None,
) -> LidarRun:
    """Names are from `CARRIERS` and `WORLDS`. A car is in a street unless told, and the others in a room."""
    world = world or ("street" if carrier == "car" else "room")
    if carrier not in CARRIERS or world not in worlds.WORLDS:
        raise InputError(
            f"choose a lidar's carrier from {', '.join(CARRIERS)}; a world from {', '.join(worlds.WORLDS)}"
        )
    rng = np.random.default_rng(seed)
    path, base, own, place = _carrier(carrier, world, rng, duration)
    tilt = rng.normal(0.0, 0.02, 2) * isinstance(lidar, Spinner)
    drawn = Pose.from_values([*place, tilt[0] + np.pi * lidar.upside_down, tilt[1], rng.uniform(-np.pi, np.pi)])
    mount = mount or drawn
    track = (path(np.arange(0.0, duration, 0.1)) @ mount).translation
    scene = worlds.WORLDS[world](rng, track)
    odometry, guess = base.record(path, duration, rng), mount.plus(np.repeat(GUESS_ERROR, 3) * rng.normal(size=6))
    heights = {} if carrier == "hand" else {base.name: 0.0, LIDAR: float(mount.translation[2])}
    scene = worlds.with_people(scene, rng, track, people)
    return LidarRun(lidar, scene, path, duration, base, odometry, mount, guess, heights, own, seed)


def calibrate_run(run: LidarRun, *, swapped: bool = False, guess: bool = False, **parameters: Any) -> Result:
    """The other sensor is the reference unless `swapped`."""
    names = [LIDAR, run.base.name] if swapped else [run.base.name, LIDAR]
    if guess:
        parameters[f"{names[1]}.initial_guess"] = (run.guess.inverse() if swapped else run.guess).values().tolist()
    tracks = {LIDAR: (run.lidar.kind, track(run.lidar.kind, run.sweeps()))}
    return calibrate_tracks({run.base.name: run.odometry}, tracks, sensors=names, **parameters)


def track(kind: SensorKind, sweeps: Iterable[tuple[float, Sweep]]) -> Iterator[Tracked]:
    """What a new front end of `kind` makes of the sweeps."""
    assert kind.front_end is not None
    front_end = kind.front_end()
    for stamp, sweep in sweeps:
        yield from front_end.add(stamp, sweep)
    yield from front_end.flush()


def calibrate_tracks(
    streams: Mapping[str, Odometry], tracks: Mapping[str, tuple[SensorKind, Iterable[Tracked]]], **parameters: Any
) -> Result:
    """Feeds an engine in the order of the stamps."""
    calibrator = Calibrator(Config.from_parameters({"sensors": [*streams, *tracks], **parameters}))

    def named(name: str) -> Iterator[tuple[float, str, Any]]:
        return ((each.stamp, name, each) for each in tracks[name][1])

    poses = ((stamp, name, pose) for _, name, stamp, pose in (messages(streams) if streams else ()))
    for stamp, name, sample in heapq.merge(poses, *map(named, tracks), key=lambda each: each[0]):
        if name in tracks:
            calibrator.add_tracked(name, sample, tracks[name][0])
        else:
            calibrator.add(name, stamp, sample, None, streams[name].kind)
    calibrator.flush()
    return calibrator.result()


def _carrier(
    carrier: str, world: str, rng: np.random.Generator, duration: float
) -> tuple[Path, Instrument, Wheels | None, Array]:
    """Its path, its own odometry, its wheels and the lidar's place on it."""
    if carrier == "hand":
        return _by_hand(rng, duration), _motion_capture(), None, rng.uniform(-0.15, 0.15, 3)
    if carrier == "car":
        path = bodies.chassis(rng, routes.Route(routes.city, rng, duration))  # The road is level, as the worlds are.
        return path, instruments.ins(rng), None, rng.uniform([0.8, -0.5, 1.6], [2.2, 0.5, 1.9])
    route = routes.Route(_up_and_down if world in ("corridor", "posts") else routes.manoeuvres, rng, duration)
    own = (wheels.differential if carrier == "diff-drive" else wheels.skidding)(rng)
    base = wheel_odometer(own, route)
    return bodies.chassis(rng, route), base, own, rng.uniform([0.1, -0.2, 0.25], [0.4, 0.2, 0.65])


def _up_and_down(rng: np.random.Generator, times: Array) -> Array:
    """Along x, with half a turn on the spot at each end."""
    lap, since = np.divmod(times - times[0], 25.0)
    speed = rng.uniform(0.5, 0.7) * (routes.eased(since, 0.0, 2.0) - routes.eased(since, 17.0, 2.0))
    return np.column_stack([speed, np.gradient(np.pi * (lap + routes.eased(since, 19.0, 5.5)), times)])


def _by_hand(rng: np.random.Generator, duration: float) -> Path:
    """At the pace that makes its fastest half second turn by `_MOST_HAND_TURN`."""
    free, times, pace = motions.free(rng), np.arange(0.0, duration, 0.1), 1.0
    for _ in range(5):
        turns = free(pace * (times + 0.5)).minus(free(pace * times))[:, 3:]
        pace *= _MOST_HAND_TURN / float(rotations.norm(turns).max())
    lifted = replace(Pose.identity(), translation=np.array([0.0, 0.0, _HAND_HEIGHT]))
    return lambda times: lifted @ free(pace * times)


def _motion_capture() -> Instrument:
    def record(path: Path, duration: float, rng: np.random.Generator) -> Odometry:
        times = np.arange(0.0, duration, 0.02)
        return Odometry(times, START_STAMP + times, path(times).plus(3e-4 * rng.normal(size=(len(times), 6))).values())

    return Instrument("poses", "body", "/poses/odom", record)
