"""Keyframes and the landmarks that they see."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.lens import Lens

# A point at less than this cosine to the optical axis counts as behind the camera.
_LEAST_COSINE = 0.05
# The residual per axis of such a point: that of a gross outlier, so that no step gains by hiding a point.
_BEHIND_PIXELS = 50.0


@dataclass(frozen=True)
class Frame:
    """One image's features: a track's number, and its pixel."""

    index: int
    tracks: Array
    pixels: Array


@dataclass(frozen=True)
class Jacobians:
    """Of the residuals, each with shape (landmarks, keyframes, 2, columns)."""

    landmark: Array
    pose: Array
    lens: Array


@dataclass(frozen=True)
class Bundle:
    """A landmark is a point on the plane z = 1 and an inverse depth, from where it was first seen.

    That viewpoint, its home, stays put while the keyframes move. Distant points then do no harm,
    and each measurement depends on one pose only.
    """

    frames: tuple[int, ...]
    poses: Pose  # T_world_camera
    tracks: Array
    pixels: Array  # (landmarks, keyframes, 2)
    seen: Array  # (landmarks, keyframes)
    landmarks: Array  # (landmarks, 3)
    home_rotations: Array
    home_positions: Array

    def in_cameras(self) -> Array:
        """Each landmark in each camera's frame, times its inverse depth."""
        inverse_depths = self.landmarks[:, 2:]
        rays = (self.home_rotations[:, :, :2] @ self.landmarks[:, :2, None])[:, :, 0] + self.home_rotations[:, :, 2]
        in_world = (rays + inverse_depths * self.home_positions)[None] - inverse_depths * self.poses.translation[
            :, None
        ]
        return np.asarray((in_world @ self.poses.rotation).transpose(1, 0, 2))

    def projected(self) -> tuple[Array, Array, Array]:
        """Points on each camera's plane z = 1, one over their z, and which are seen and in front."""
        points = self.in_cameras()
        valid = self.seen & (points[..., 2] > _LEAST_COSINE * rotations.norm(points))
        nearness = valid / np.where(valid, points[..., 2], 1.0)
        return points[..., :2] * nearness[..., None], nearness, valid

    def residuals(self, lens: Lens) -> Array:
        """Zero where unseen."""
        points, _, valid = self.projected()
        return np.where(valid[..., None], lens.project(points) - self.pixels, _BEHIND_PIXELS * self.seen[..., None])

    def jacobians(self, lens: Lens) -> Jacobians:
        points, nearness, valid = self.projected()
        by_point, by_lens = lens.jacobians(points)
        # By the point in the camera's frame, for a point at z = 1.
        by_ray = np.concatenate(
            [by_point, -by_point[..., :1] * points[..., None, :1] - by_point[..., 1:] * points[..., None, 1:]], axis=3
        )
        rays = np.concatenate([points, np.ones((*nearness.shape, 1))], axis=2)
        count, back = len(points), self.poses.rotation.transpose(0, 2, 1)

        def to_world(rows: Array) -> Array:
            flat = rows.transpose(1, 0, 2, 3).reshape(len(back), -1, 3) @ back
            return np.asarray(flat.reshape(len(back), count, 2, 3).transpose(1, 0, 2, 3))

        by_world = to_world(by_ray * nearness[..., None, None])
        by_turn = to_world(np.cross(by_ray, rays[:, :, None]) * valid[..., None, None])
        baselines = self.home_positions[:, None] - self.poses.translation
        by_direction = (by_world.reshape(count, -1, 3) @ self.home_rotations[:, :, :2]).reshape(count, -1, 2, 2)
        return Jacobians(
            landmark=np.concatenate([by_direction, np.einsum("lkij,lkj->lki", by_world, baselines)[..., None]], axis=3),
            pose=np.concatenate([-self.landmarks[:, 2, None, None, None] * by_world, by_turn], axis=3),
            lens=by_lens * valid[..., None, None],
        )

    def moved(self, pose_steps: Array, landmark_steps: Array, lens: Lens, lens_step: Array) -> Bundle:
        """When the lens changes too, it is a landmark's pixel at home that moves in a straight line, not its ray."""
        landmarks = self.landmarks + landmark_steps
        if lens_step.any():
            points = self.landmarks[:, :2]
            by_point, by_lens = lens.jacobians(points)
            pixels = lens.project(points) + (by_point @ landmark_steps[:, :2, None])[:, :, 0] + by_lens @ lens_step
            landmarks[:, :2] = lens.plus(lens_step).unproject(pixels, landmarks[:, :2])
        return replace(self, poses=self.poses.plus(pose_steps), landmarks=landmarks)

    def with_landmarks(self, rows: Array) -> Bundle:
        per_landmark = (self.tracks, self.pixels, self.seen, self.landmarks, self.home_rotations, self.home_positions)
        return Bundle(self.frames, self.poses, *(values[rows] for values in per_landmark))

    def last(self, count: int) -> Bundle:
        """The latest keyframes, and the landmarks that they still see twice."""
        part = slice(-count, None)
        cut = replace(
            self, frames=self.frames[part], poses=self.poses[part], pixels=self.pixels[:, part], seen=self.seen[:, part]
        )
        return cut.with_landmarks(cut.seen.sum(axis=1) >= 2)

    def keyframes(self) -> list[Frame]:
        return [
            Frame(index, self.tracks[seen], pixels[seen])
            for index, seen, pixels in zip(self.frames, self.seen.T, self.pixels.transpose(1, 0, 2), strict=True)
        ]
