"""Each sensor of a collected recording against the reference."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fastcal_ros.coplanar.calibrate import calibrate
from fastcal_ros.coplanar.types import JitterFloor, PlanarEstimate, Track
from fastcal_ros.errors import InputError
from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.estimation.rigidity import MAX_MISMATCH
from fastcal_ros.parameters import Config, SensorConfig
from fastcal_ros.recordings.planar.collector import Collector
from fastcal_ros.recordings.planar.offsets import coarse_offsets, overlap
from fastcal_ros.recordings.planar.plane import NOTABLE_TILT, flatness, planar_track
from fastcal_ros.recordings.planar.result import IN_PLANE, PlanarSensorResult, guess_sigmas, planar_part, with_estimate
from fastcal_ros.recordings.planar.scale import MAX_SCALE_ERROR, NOTABLE_SCALE_ERROR, relative_scale
from fastcal_ros.streams.history import Trajectory

_MIRROR = np.array([1.0, -1.0, -1.0])  # What a roll of 180 degrees does to x, y and yaw.
_FEWEST_POSES = 5


@dataclass(frozen=True)
class PlanarRun:
    """The result, and what a report draws."""

    result: Result
    reference: Track
    estimates: dict[str, PlanarEstimate]


def check_metric(config: Config) -> None:
    for sensor in config.sensors:
        if sensor.estimate_scale:
            raise InputError(
                f"'{sensor.name}.estimate_scale' is set, but coplanar has no scale: use 'fastcal calibrate'"
            )


def calibrate_rig(collector: Collector, floors: Mapping[str, JitterFloor], warnings: Sequence[str] = ()) -> PlanarRun:
    """`warnings` are the caller's own; they join the result's."""
    rig, config = _Rig(collector, floors), collector.recording.config
    notes = list(warnings)
    if collector.interrupted:
        notes.append(f"Interrupted: this is from the first {collector.recording.progress:.0%} of the recording.")
    sensors: dict[str, SensorResult] = {sensor.name: rig.result(sensor, notes) for sensor in config.sensors[1:]}
    return PlanarRun(Result(config.reference.name, sensors), rig.tracks[config.reference.name], rig.estimates)


def _longest_stretches(collector: Collector) -> dict[str, Trajectory]:
    """Clocks that restarted together must give the same stretch."""
    stretches = {name: poses.stretches() for name, poses in collector.poses.items()}
    ours = stretches[collector.recording.config.reference.name]
    longest = int(np.argmax([len(each) for each in ours]))
    return {name: own[longest] if len(own) == len(ours) else max(own, key=len) for name, own in stretches.items()}


class _Rig:
    def __init__(self, collector: Collector, floors: Mapping[str, JitterFloor]) -> None:
        self._collector, self._floors, self._config = collector, floors, collector.recording.config
        self._trajectories = _longest_stretches(collector)
        self._flatness = {name: flatness(each) for name, each in self._trajectories.items()}
        self.tracks = {name: planar_track(each) for name, each in self._trajectories.items()}
        self.estimates: dict[str, PlanarEstimate] = {}

    def result(self, sensor: SensorConfig, warnings: list[str]) -> PlanarSensorResult:
        blank, names = self._blank(sensor, warnings), (self._config.reference.name, sensor.name)
        if silent := [name for name in names if len(self._trajectories[name]) < _FEWEST_POSES]:
            return replace(blank, advice=f"Too few usable poses from {' and '.join(silent)}: record for longer.")
        if troubles := [text for name in names if (text := self._flatness[name].trouble(name))]:
            advice = "Use 'fastcal calibrate' on this recording."
            return replace(blank, status="inconsistent", warnings=[*blank.warnings, *troubles], advice=advice)
        estimate = self._best_fit(sensor)
        if estimate is None:
            return replace(blank, advice=self._why_waiting(sensor))
        self.estimates[sensor.name] = estimate
        blank = replace(blank, keyframes=int(estimate.increments), outliers=int(estimate.outliers), queue_solves=1)
        blank = replace(blank, mismatch=float(estimate.mismatch))
        if estimate.mismatch <= MAX_MISMATCH:
            return self._checked_for_scale(blank, estimate, sensor)
        trouble = f"{names[0]} and {names[1]} do not move as one rigid body in the plane."
        advice = (
            "Check that both are on one robot, come from one run and are in metres and radians. "
            "'fastcal calibrate' also tries other conventions and a scale."
        )
        return replace(blank, status="inconsistent", warnings=[*blank.warnings, trouble], advice=advice)

    def _checked_for_scale(
        self, blank: PlanarSensorResult, estimate: PlanarEstimate, sensor: SensorConfig
    ) -> PlanarSensorResult:
        reference = self._config.reference.name
        scale = relative_scale(self.tracks[reference], self.tracks[sensor.name], estimate)
        if abs(scale - 1.0) > NOTABLE_SCALE_ERROR:
            note = f"A metre of {sensor.name} is {scale:.2f} m of {reference}, which shifts x and y."
            blank = replace(blank, warnings=[*blank.warnings, note])
        if abs(scale - 1.0) > MAX_SCALE_ERROR:
            advice = f"Check the wheel radius and units, or use 'fastcal calibrate' with {sensor.name}.estimate_scale."
            return replace(blank, status="inconsistent", advice=advice)
        return with_estimate(blank, estimate, self._collector.guess(sensor), sensor)

    def _blank(self, sensor: SensorConfig, warnings: list[str]) -> PlanarSensorResult:
        collector, reference = self._collector, self._config.reference
        notes = [*warnings, *collector.recording.warnings(sensor.name), *self._notes(reference), *self._notes(sensor)]
        parent, child, guess = collector.frame(reference), collector.frame(sensor), collector.guess(sensor)
        if parent == child:
            notes.append(f"{reference.name} and {sensor.name} both name the frame '{child}': set {sensor.name}.frame.")
        return PlanarSensorResult(
            "waiting",
            parent,
            child,
            time_offset=sensor.time_offset,
            dropped=dict(collector.poses[reference.name].stream.dropped + collector.poses[sensor.name].stream.dropped),
            warnings=list(dict.fromkeys(notes)),
            guess=None if guess is None else guess.values().tolist(),
        )

    def _notes(self, sensor: SensorConfig) -> list[str]:
        name, flat, notes = sensor.name, self._flatness[sensor.name], []
        if self._collector.poses[name].stream.rewinds:
            notes.append(f"Time ran backwards on {name}: only its longest stretch is used.")
        if sensor.use_message_covariance:
            notes.append(f"{name}.use_message_covariance has no effect here: the noise is learned.")
        if flat.tilt > NOTABLE_TILT and not flat.trouble(name):
            notes.append(
                f"{name} leans by {np.degrees(flat.tilt):.1f} degrees and is taken as level: "
                "'fastcal calibrate' measures roll and pitch."
            )
        return notes

    def _best_fit(self, sensor: SensorConfig) -> PlanarEstimate | None:
        """At the first offset that fits, else the least bad."""
        misfits = []
        reference = self._trajectories[self._config.reference.name]
        for offset in coarse_offsets(reference, self._trajectories[sensor.name], sensor):
            if (estimate := self._fit(sensor, offset)) is not None:
                if estimate.mismatch <= MAX_MISMATCH:
                    return estimate
                misfits.append(estimate)
        return min(misfits, key=lambda each: each.mismatch, default=None)

    def _fit(self, sensor: SensorConfig, offset: float) -> PlanarEstimate | None:
        config, guess = self._config, self._collector.guess(sensor)
        track, floor = self.tracks[sensor.name], self._floors.get(sensor.name)
        # A guess that is upside down must stand where the path cannot tell, as on a straight line.
        flipped = guess is not None and bool(guess.rotation[2, 2] < 0.0)
        if flipped:
            track = replace(track, poses=track.poses * _MIRROR)
            floor = floor and replace(floor, covariance=floor.covariance * np.outer(_MIRROR, _MIRROR))
        estimate = calibrate(
            self.tracks[config.reference.name],
            track,
            offset=offset,
            estimate_offset=sensor.estimate_time_offset,
            guess=None if guess is None else planar_part(guess),
            guess_sigmas=guess_sigmas(sensor)[IN_PLANE],
            floors=(self._floors.get(config.reference.name), floor),
            keyframe_translation=config.keyframe_translation,
            keyframe_rotation=config.keyframe_rotation,
            svd_threshold=config.svd_threshold,
        )
        return estimate and replace(estimate, upside_down=estimate.upside_down != flipped)

    def _why_waiting(self, sensor: SensorConfig) -> str:
        ours, theirs = self._trajectories[self._config.reference.name], self._trajectories[sensor.name]
        if all(overlap(ours, theirs, offset) <= 0.0 for offset in coarse_offsets(ours, theirs, sensor)):
            return (
                f"The streams do not overlap in time: they start {ours.stamps[0] - theirs.stamps[0]:.6g} s apart. "
                f"Drive with changing turns so that the offset can be found, or set {sensor.name}.time_offset."
            )
        return "There is too little motion that both sensors saw: drive further, with turns both ways."
