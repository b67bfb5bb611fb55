"""A simulated rig in a simulated operator's hands, with the real estimators."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fastcal_ros.estimation.moves import Move
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.guide.guide import MAX_MOVES, Guide, Verdict
from fastcal_ros.guide.progress import AnyResult
from fastcal_ros.intrinsic.calibrator import IntrinsicsCalibrator, IntrinsicsConfig
from fastcal_ros.intrinsic.lens import T_BODY_OPTICAL, Lens
from fastcal_ros.intrinsic.summary import summarise
from fastcal_ros.parameters import Config
from fastcal_ros.simulation.motions import Path
from fastcal_ros.simulation.operator import Operator, RigInHand
from fastcal_ros.simulation.rig import SimulatedImu, SimulatedSensor, messages, random_mount
from fastcal_ros.simulation.scene import EXAMPLE_LENSES, Scene, SceneCamera

_FRAME_RATE = 15.0


@dataclass(frozen=True)
class Setup:
    """What is known of a user's own rig. Where nothing is, the mount is random and the lens a usual fisheye."""

    task: str
    ground: bool = False
    mount: Pose | None = None
    lens: Lens = EXAMPLE_LENSES["fov"]
    noise: float = 1.0  # As a multiple of the simulator's usual.


class Rehearsal:
    def __init__(self, setup: Setup, seed: int) -> None:
        self.setup, self.seconds = setup, 0.0
        self._rng = rng = np.random.default_rng(seed)
        self.operator = Operator(rng)
        self._run = _LensRun(setup, rng) if setup.task == "intrinsics" else _MountRun(setup, rng)

    def result(self) -> AnyResult:
        return self._run.result()

    def error(self) -> Array | None:
        """The estimate less the truth, as a tangent."""
        return self._run.error()

    def follow(self, path: Path, seconds: float) -> AnyResult:
        self._run.follow(path, seconds)
        self.seconds += seconds
        return self.result()

    def perform(self, move: Move) -> AnyResult:
        return self.follow(*self.operator.perform(move))

    def play(self, guide: Guide) -> Iterator[tuple[Move, Verdict | None]]:
        """Do as the guide says until it says to stop. A motion that was too small to count is made again."""
        for _ in range(2 * MAX_MOVES):
            if (move := guide.move) is None:
                return
            yield move, guide.see(self.perform(move))


class _MountRun:
    def __init__(self, setup: Setup, rng: np.random.Generator) -> None:
        self._truth = setup.mount or random_mount(rng, 0.15 if setup.task == "imu" else 0.5)
        drift = (setup.noise * SimulatedSensor.drift[0], setup.noise * SimulatedSensor.drift[1])
        first = SimulatedImu("first") if setup.task == "imu" else SimulatedSensor("first", rate=30.0, drift=drift)
        self._rig = RigInHand([first, SimulatedSensor("second", self._truth, drift=drift)], rng)
        self._calibrator = Calibrator(Config.from_parameters({"sensors": ["first", "second"]}))

    def follow(self, path: Path, seconds: float) -> None:
        streams = self._rig.record(path, seconds)
        for _, sensor, stamp, values in messages(streams):
            self._calibrator.add(sensor, stamp, values, None, streams[sensor].kind)
        self._calibrator.flush()

    def result(self) -> AnyResult:
        return self._calibrator.result().sensors["second"]

    def error(self) -> Array | None:
        estimate = self._calibrator.pairs["second"].estimate
        return estimate.pose.minus(self._truth) if estimate else None


class _LensRun:
    def __init__(self, setup: Setup, rng: np.random.Generator) -> None:
        self._truth, self._T_rig_camera = setup.lens, T_BODY_OPTICAL if setup.ground else Pose.identity()
        self._camera = SceneCamera(setup.lens, Scene(features=40, noise=0.5 * setup.noise), rng)
        # Wider keyframes than the default's keep a thousand trials affordable.
        self._calibrator = IntrinsicsCalibrator(
            IntrinsicsConfig(setup.lens.model, setup.lens.size, keyframe_motion=0.06)
        )

    def follow(self, path: Path, seconds: float) -> None:
        poses = path(np.arange(0.0, seconds, 1.0 / _FRAME_RATE)) @ self._T_rig_camera
        for index in range(len(poses.translation)):
            self._calibrator.add(*self._camera.see(poses[index], 1.0 / _FRAME_RATE))
        self._calibrator.flush()

    def result(self) -> AnyResult:
        return summarise(self._calibrator)

    def error(self) -> Array | None:
        estimate = self._calibrator.estimate
        return estimate.lens.minus(self._truth) if estimate else None
