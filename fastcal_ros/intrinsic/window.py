"""The sliding window, which follows the camera with the lens held fixed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fastcal_ros.estimation.noise import median
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.adjust import adjust
from fastcal_ros.intrinsic.bundle import Bundle, Frame
from fastcal_ros.intrinsic.keyframes import LEAST_COMMON
from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.intrinsic.two_views import inverse_depths

# The share of the first keyframe's tracks that the other one of the starting pair must still have.
_PAIR_SHARE = 0.6
_ENOUGH_TO_LOCATE = 8  # Landmarks with a known depth. With fewer, one stray track could decide a pose's six freedoms.


def grown(frames: Sequence[Frame], lens: Lens, most: int = 2) -> list[Bundle]:
    """From nothing, keyframe by keyframe: a bundle for each of the likeliest first depths."""
    first = frames[0]
    tracks = np.intersect1d(first.tracks, frames[1].tracks)
    partner = frames[1]
    for frame in frames[2:]:
        if len(np.intersect1d(tracks, frame.tracks)) >= max(_PAIR_SHARE * len(tracks), LEAST_COMMON):
            partner = frame
    paired = np.isin(tracks, partner.tracks)
    pixels = _pixels_of(first, tracks)
    points = lens.unproject(pixels)
    bundles = []
    for found in inverse_depths(points[paired], lens.unproject(_pixels_of(partner, tracks[paired])))[:most]:
        landmarks = np.column_stack([points, np.ones(len(tracks))])
        landmarks[paired, 2] = found
        homes = np.tile(np.eye(3), (len(tracks), 1, 1)), np.zeros((len(tracks), 3))
        seen = np.ones((len(tracks), 1), dtype=bool)
        origin = Pose.from_values([Pose.identity().values()])
        bundle = Bundle((first.index,), origin, tracks, pixels[:, None], seen, landmarks, *homes)
        for previous, frame in pairwise(frames):
            bundle = extended(bundle, previous, frame, lens)
        bundles.append(bundle)
    return bundles


def extended(bundle: Bundle, previous: Frame, frame: Frame, lens: Lens) -> Bundle:
    """With one more keyframe, and a landmark for each new track that `previous` saw too."""
    common = np.intersect1d(previous.tracks, frame.tracks)
    new = np.setdiff1d(common, bundle.tracks)
    pixels = np.zeros((len(new), len(bundle.frames), 2))
    pixels[:, -1] = _pixels_of(previous, new)
    home = bundle.poses[-1]
    depths = bundle.in_cameras()[bundle.seen[:, -1], -1, 2]
    nearness = np.abs(bundle.landmarks[bundle.seen[:, -1], 2]) / np.maximum(depths, 1e-3)
    landmarks = np.column_stack(
        [lens.unproject(pixels[:, -1]), np.full(len(new), median(nearness) if len(depths) else 1.0)]
    )
    tracks = np.concatenate([bundle.tracks, new])
    seen = np.concatenate(
        [bundle.seen, np.tile(np.arange(len(bundle.frames)) == len(bundle.frames) - 1, (len(new), 1))]
    )
    latest = np.isin(tracks, frame.tracks)
    pixels = np.concatenate([np.concatenate([bundle.pixels, pixels]), np.zeros((len(tracks), 1, 2))], axis=1)
    pixels[latest, -1] = _pixels_of(frame, tracks[latest])
    bundle = Bundle(
        (*bundle.frames, frame.index),
        bundle.poses[np.append(np.arange(len(bundle.frames)), -1)],
        tracks,
        pixels,
        np.column_stack([seen, latest]),
        np.concatenate([bundle.landmarks, landmarks]),
        np.concatenate([bundle.home_rotations, np.tile(home.rotation, (len(new), 1, 1))]),
        np.concatenate([bundle.home_positions, np.tile(home.translation, (len(new), 1))]),
    )
    known = bundle.with_landmarks(np.flatnonzero(latest[: len(tracks) - len(new)]))
    located = _located(known if len(known.tracks) >= _ENOUGH_TO_LOCATE else bundle.with_landmarks(latest), lens)
    return normalised(adjust([replace(bundle, poses=bundle.poses.plus(located))], lens, iterations=2).bundles[0])


def _pixels_of(frame: Frame, tracks: Array) -> Array:
    order = np.argsort(frame.tracks)
    return frame.pixels[order[frame.tracks.searchsorted(tracks, sorter=order)]]


def _located(bundle: Bundle, lens: Lens) -> Array:
    """A step for each pose, which fits the last one to the landmarks as they are."""
    alone = replace(bundle, poses=bundle.poses[-1:], pixels=bundle.pixels[:, -1:], seen=bundle.seen[:, -1:])
    for _ in range(4):
        residuals, jacobian = alone.residuals(lens)[:, 0], alone.jacobians(lens).pose[:, 0]
        squares = (residuals**2).sum(axis=1)
        weighted = (jacobian / (squares + 4.0 * median(squares) + 0.01)[:, None, None]).reshape(-1, 6).T
        damped = weighted @ jacobian.reshape(-1, 6) * (1.0 + 1e-4 * np.eye(6)) + 1e-6 * np.eye(6)
        alone = replace(alone, poses=alone.poses.plus(-np.linalg.solve(damped, weighted @ residuals.ravel())))
    steps = np.zeros((len(bundle.frames), 6))
    steps[-1] = alone.poses[0].minus(bundle.poses[-1])
    return steps


def normalised(bundle: Bundle) -> Bundle:
    """At the scale where a typical inverse depth is 1, which the damping assumes."""
    inverse_depths = bundle.landmarks[:, 2]
    typical = float(np.copysign(max(float(median(np.abs(inverse_depths))), 1e-3), median(inverse_depths)))
    origin = bundle.poses.translation[0]
    return replace(
        bundle,
        poses=Pose((bundle.poses.translation - origin) * typical, bundle.poses.quaternion),
        landmarks=bundle.landmarks / [1.0, 1.0, typical],
        home_positions=(bundle.home_positions - origin) * typical,
    )
