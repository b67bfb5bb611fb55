"""Two odometries: the hand-eye equation, with a time offset and a scale."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, error
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.model import NO_VALUES, SCALE, TIME_OFFSET, Model, Names, Reading, Values
from fastcal_ros.sensors.motions import Motions
from fastcal_ros.sensors.odometry.conventions import CONVENTIONS
from fastcal_ros.sensors.odometry.hand_eye import HandEyeResiduals, rough_scales
from fastcal_ros.sensors.odometry.keyframes import OdometryKeyframer
from fastcal_ros.sensors.odometry.motions import RigidMotions
from fastcal_ros.sensors.odometry.start import closed_form_start
from fastcal_ros.streams.history import Trajectory
from fastcal_ros.streams.keyframes import KeyframeRule


@dataclass(frozen=True)
class OdometryModel(Model):
    def keyframer(self, config: Config, cursor: float = -np.inf) -> OdometryKeyframer:
        return OdometryKeyframer(KeyframeRule(config.keyframe_translation, config.keyframe_rotation, cursor))

    def start(self, motions: Motions, preferred: Pose) -> Pose:
        assert isinstance(motions, RigidMotions)
        return closed_form_start(motions, self.scale, preferred)

    def rough_values(self, motions: Motions, mount: Pose, known: Values = NO_VALUES) -> Array:
        assert isinstance(motions, RigidMotions)
        values = self._sampled_values(motions, known)
        if self.scale:
            values[:, self.layout.index(SCALE.name)] = np.log(rough_scales(motions, mount.translation))
        return values

    def residuals(self, motions: Motions, mount: Pose, values: Array) -> HandEyeResiduals:
        assert isinstance(motions, RigidMotions)
        offsets, scales = values[:, self.layout.index(TIME_OFFSET.name)], values[:, self.layout.index(SCALE.name)]
        return HandEyeResiduals.at(motions, mount, offsets, np.exp(scales), self.layout)

    def conventions(self, reference: Trajectory, sensor: Trajectory, names: Names) -> Iterator[tuple[Reading, Notice]]:
        for convention in CONVENTIONS:
            ours, theirs = convention.undone(reference), convention.undone(sensor)
            of_reference, of_sensor = convention.words(*names), convention.words(*names[::-1])
            yield Reading(self, reference, theirs), error(convention.code, of_sensor)
            yield Reading(self, ours, sensor), error(convention.code, of_reference)
            yield Reading(self, ours, theirs), error(convention.code, f"{of_reference} {of_sensor}")
