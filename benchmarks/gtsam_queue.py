"""The tightly coupled baseline: a queue calibrator over poses, landmarks and the mount, on GTSAM."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from benchmarks.peers import require
from benchmarks.stereo_scene import BASELINE, CENTRE, FOCAL, PIXEL_NOISE, View
from fastcal_ros.estimation.queue import Segment, SegmentQueue, entropy
from fastcal_ros.estimation.window import LocalMinimum
from fastcal_ros.extrinsic.scoring import mount_spectra
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import Config

gtsam, gtsam_unstable = require("gtsam"), require("gtsam_unstable")

# GTSAM's stereo factor takes no mount as a variable, so the rear pair is two cameras, stiffly joined.
_MOUNT, _RIGHT_MOUNT = 0, 1
_T_LEFT_RIGHT = gtsam.Pose3(gtsam.Rot3(), np.array([BASELINE, 0.0, 0.0]))
# Any stiffer, and Cholesky takes the system for singular.
_STIFF = gtsam.noiseModel.Isotropic.Sigma(6, 1e-5)
_GAUGE = gtsam.noiseModel.Isotropic.Sigma(6, 1e-3)
_STEREO = gtsam.Cal3_S2Stereo(FOCAL, FOCAL, 0.0, *CENTRE, BASELINE)
_PINHOLE = gtsam.Cal3_S2(FOCAL, FOCAL, 0.0, *CENTRE)
_STEREO_NOISE = gtsam.noiseModel.Isotropic.Sigma(3, PIXEL_NOISE)
# Both images are given the one measured row, so each counts it by half.
_HALF_ROW_NOISE = gtsam.noiseModel.Diagonal.Sigmas(PIXEL_NOISE * np.array([1.0, math.sqrt(2.0)]))
# FastCal's own rule: a step of under one sigma ends the iteration.
_SETTLED = 0.5
_MAX_ITERATIONS = 50


@dataclass(frozen=True)
class Keyframe:
    time: float
    odometry: Pose  # Of the front camera. It only starts the poses off.
    front: View
    rear: View


@dataclass
class Window:
    """A bundle adjustment with its own poses and landmarks. `values` lacks the mount, which all share."""

    graph: Any
    values: Any
    poses: list[int]
    landmarks: list[int]


class TightlyCoupled:
    """Uses FastCal's queue and selection rules. `seconds` is the CPU time inside GTSAM's solvers alone."""

    def __init__(self, config: Config, guess: Pose) -> None:
        self.seconds: Counter[str] = Counter()
        self.solves = self.iterations = 0
        self._mount = gtsam.Pose3(guess.matrix())
        self._length = config.segment_length
        self._queue: SegmentQueue[Window] = SegmentQueue(config.queue_size, config.max_entropy, 0.0)
        self._keys = count(_RIGHT_MOUNT + 1)

    def calibrate(self, keyframes: Sequence[Keyframe]) -> Pose:
        minimum: LocalMinimum[Window] = LocalMinimum(max(self._length // 3, 1))
        first = 0
        while first + self._length < len(keyframes):
            candidate = self._scored(keyframes[first : first + self._length + 1])
            if self._queue.full:
                self._offer(minimum.push(candidate, float(entropy(candidate.spectrum))))
                first += 1
            else:
                first += self._length if self._offer(candidate) else 1
        self._offer(minimum.flush())
        if not self._queue.full and len(keyframes) - first > 2:
            self._offer(self._scored(keyframes[first:]))
        return Pose.from_matrix(self._mount.matrix())

    def _offer(self, candidate: Segment[Window] | None) -> bool:
        if candidate is None or not self._queue.offer(candidate):
            return False
        # Settling the newcomer alone first saves iterations over the whole queue.
        self._optimise([candidate.data], hold_mount=self.solves > 0)
        self.iterations += self._optimise([segment.data for segment in self._queue.segments], hold_mount=False)
        self.solves += 1
        return True

    def _scored(self, keyframes: Sequence[Keyframe]) -> Segment[Window]:
        """As in FastCal, a candidate is linearised once at the present estimate, and not optimised."""
        window = self._window(keyframes)
        graph, values = self._problem([window])
        ordering = _ordering([*window.landmarks, *window.poses, _RIGHT_MOUNT])
        with self._charged("scoring"):
            information = graph.linearize(values).eliminatePartialMultifrontal(ordering)[1].hessian()[0]
        return Segment(keyframes[0].time, keyframes[-1].time, 0.0, mount_spectra(information), window)

    def _optimise(self, windows: Sequence[Window], hold_mount: bool) -> int:
        """Returns the number of iterations."""
        graph, values = self._problem(windows)
        if hold_mount:
            graph.addPriorPose3(_MOUNT, self._mount, _STIFF)
        parameters = gtsam.LevenbergMarquardtParams()
        parameters.setAbsoluteErrorTol(_SETTLED)
        parameters.setMaxIterations(_MAX_ITERATIONS)
        keys = [key for window in windows for key in window.landmarks + window.poses]
        parameters.setOrdering(_ordering([*keys, _RIGHT_MOUNT, _MOUNT]))
        optimiser = gtsam.LevenbergMarquardtOptimizer(graph, values, parameters)
        with self._charged("solving"):
            solved = optimiser.optimize()
        if optimiser.iterations() >= _MAX_ITERATIONS:
            raise RuntimeError("the tightly coupled baseline has not converged, so its figures would be unfair")
        self._mount = solved.atPose3(_MOUNT)
        for window in windows:
            window.values = gtsam.Values()
            for key in window.poses:
                window.values.insert(key, solved.atPose3(key))
            for key in window.landmarks:
                window.values.insertPoint3(key, solved.atPoint3(key))
        return optimiser.iterations()

    def _problem(self, windows: Sequence[Window]) -> tuple[Any, Any]:
        graph, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
        graph.add(gtsam.BetweenFactorPose3(_MOUNT, _RIGHT_MOUNT, _T_LEFT_RIGHT, _STIFF))
        values.insert(_MOUNT, self._mount)
        values.insert(_RIGHT_MOUNT, self._mount.compose(_T_LEFT_RIGHT))
        for window in windows:
            graph.push_back(window.graph)
            values.insert(window.values)
        return graph, values

    def _window(self, keyframes: Sequence[Keyframe]) -> Window:
        window = Window(gtsam.NonlinearFactorGraph(), gtsam.Values(), [next(self._keys) for _ in keyframes], [])
        fronts = [keyframes[0].odometry.motion_to(keyframe.odometry).matrix() for keyframe in keyframes]
        for key, front in zip(window.poses, fronts, strict=True):
            window.values.insert(key, gtsam.Pose3(front))
        window.graph.addPriorPose3(window.poses[0], gtsam.Pose3(), _GAUGE)

        for pose, landmark, pixels in self._sightings(window, [each.front for each in keyframes], np.array(fronts)):
            measured = gtsam.StereoPoint2(*pixels)
            window.graph.add(gtsam.GenericStereoFactor3D(measured, _STEREO_NOISE, pose, landmark, _STEREO))
        rears = np.array(fronts) @ self._mount.matrix()
        projection = gtsam_unstable.ProjectionFactorPPPCal3_S2
        for pose, landmark, (left, right, row) in self._sightings(window, [each.rear for each in keyframes], rears):
            for mount, column in ((_MOUNT, left), (_RIGHT_MOUNT, right)):
                window.graph.add(projection(np.array([column, row]), _HALF_ROW_NOISE, pose, mount, landmark, _PINHOLE))
        return window

    def _sightings(self, window: Window, views: Sequence[View], cameras: Array) -> list[tuple[int, int, list[float]]]:
        """Adds each landmark that is seen twice or more, at the median of its triangulations."""
        ids, pixels = np.concatenate([view.ids for view in views]), np.concatenate([view.pixels for view in views])
        frames = np.repeat(np.arange(len(views)), [len(view.ids) for view in views])
        points = (cameras[frames, :3, :3] @ View(ids, pixels).triangulated()[:, :, None])[:, :, 0]
        points += cameras[frames, :3, 3]
        sightings = []
        for landmark in np.flatnonzero(np.bincount(ids) >= 2):
            rows, key = np.flatnonzero(ids == landmark), next(self._keys)
            window.landmarks.append(key)
            window.values.insertPoint3(key, np.sort(points[rows], axis=0)[len(rows) // 2])
            sightings += [(window.poses[frames[row]], key, pixels[row].tolist()) for row in rows]
        return sightings

    @contextmanager
    def _charged(self, stage: str) -> Iterator[None]:
        started = time.process_time()
        yield
        self.seconds[stage] += time.process_time() - started


def _ordering(keys: Sequence[int]) -> Any:
    """With landmarks before poses, elimination is the Schur complement of bundle adjustment."""
    ordering = gtsam.Ordering()
    for key in keys:
        ordering.push_back(key)
    return ordering
