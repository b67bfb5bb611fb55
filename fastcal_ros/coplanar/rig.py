"""Each sensor against the reference."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fastcal_ros.coplanar.calibrate import calibrate
from fastcal_ros.coplanar.pauses import measure
from fastcal_ros.coplanar.plane import NOTABLE_TILT, flatness, planar_path
from fastcal_ros.coplanar.result import IN_PLANE, PlanarSensorResult, planar_part, with_estimate
from fastcal_ros.coplanar.scale import relative_scale
from fastcal_ros.coplanar.se2 import MIRROR
from fastcal_ros.coplanar.types import JitterFloor, PlanarEstimate, PlanarPath, Recorded
from fastcal_ros.errors import InputError
from fastcal_ros.estimation.guess import guess_sigmas
from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.estimation.rigidity import (
    CLEAN_MISMATCH,
    MAX_MISMATCH,
    MAX_SCALE_ERROR,
    NOTABLE_SCALE_ERROR,
    best_fitting,
)
from fastcal_ros.notices import Notice, error, note, warning, with_notices
from fastcal_ros.parameters import Config, SensorConfig
from fastcal_ros.streams.clock import SAME_PEAK, candidate_offsets, match_speeds
from fastcal_ros.streams.history import Trajectory

_FEWEST_POSES = 5
_LEAST_OVERLAP = 0.25  # Of the shorter stream, for an unexpected offset: the ends of any two look alike.


@dataclass(frozen=True)
class PlanarRun:
    """The result, and what a report draws."""

    result: Result
    reference: PlanarPath
    estimates: dict[str, PlanarEstimate]


def check_metric(config: Config) -> None:
    for sensor in config.sensors:
        if sensor.estimate_scale:
            raise InputError(
                f"'{sensor.name}.estimate_scale' is set, but coplanar has no scale: use 'fastcal calibrate'"
            )


def measure_floors(trajectories: Mapping[str, Trajectory]) -> dict[str, JitterFloor]:
    floors = {}
    for name, trajectory in trajectories.items():
        if len(trajectory) < 2:
            raise InputError(f"sensor '{name}' has too few usable poses: check its source with 'fastcal inspect'")
        if trouble := flatness(trajectory).trouble(name):
            raise InputError(trouble)
        try:
            floors[name] = measure(planar_path(trajectory))
        except InputError as cause:
            others = "; to go on without it, name only the other sensors" if len(trajectories) > 1 else ""
            raise InputError(f"sensor '{name}': {cause}{others}") from None
    return floors


def calibrate_rig(config: Config, recorded: Mapping[str, Recorded], floors: Mapping[str, JitterFloor]) -> PlanarRun:
    rig = _Rig(config, recorded, floors)
    sensors: dict[str, SensorResult] = {sensor.name: rig.result(sensor) for sensor in config.sensors[1:]}
    return PlanarRun(Result(config.reference.name, sensors), rig.paths[config.reference.name], rig.estimates)


def _longest_stretches(recorded: Mapping[str, Recorded], reference: str) -> dict[str, Trajectory]:
    """Clocks that restarted together must give the same stretch."""
    stretches = {name: each.stretches for name, each in recorded.items()}
    ours = stretches[reference]
    longest = int(np.argmax([len(each) for each in ours]))
    return {name: own[longest] if len(own) == len(ours) else max(own, key=len) for name, own in stretches.items()}


def _overlap(reference: Trajectory, sensor: Trajectory, offset: float) -> float:
    ours, theirs = reference.stamps, sensor.stamps
    return float(min(ours[-1], theirs[-1] + offset) - max(ours[0], theirs[0] + offset))


def _inconsistent(result: PlanarSensorResult, errors: list[Notice], advice: str) -> PlanarSensorResult:
    return with_notices(replace(result, status="inconsistent", advice=advice), [*result.notices, *errors])


class _Rig:
    def __init__(self, config: Config, recorded: Mapping[str, Recorded], floors: Mapping[str, JitterFloor]) -> None:
        self._config, self._recorded, self._floors = config, recorded, floors
        self._trajectories = _longest_stretches(recorded, config.reference.name)
        self._flatness = {name: flatness(each) for name, each in self._trajectories.items()}
        self.paths = {name: planar_path(each) for name, each in self._trajectories.items()}
        self.estimates: dict[str, PlanarEstimate] = {}

    def result(self, sensor: SensorConfig) -> PlanarSensorResult:
        blank, names = self._blank(sensor), (self._config.reference.name, sensor.name)
        if silent := [name for name in names if len(self._trajectories[name]) < _FEWEST_POSES]:
            return replace(blank, advice=f"Too few usable poses from {' and '.join(silent)}: record for longer.")
        if troubles := [error("not_planar", text) for name in names if (text := self._flatness[name].trouble(name))]:
            return _inconsistent(blank, troubles, "Use 'fastcal calibrate' on this recording.")
        estimate = self._best_fit(sensor)
        if estimate is None:
            return replace(blank, advice=self._why_waiting(sensor))
        self.estimates[sensor.name] = estimate
        blank = replace(blank, keyframes=int(estimate.increments), outliers=int(estimate.outliers), queue_solves=1)
        blank = replace(blank, mismatch=float(estimate.mismatch))
        if estimate.mismatch <= MAX_MISMATCH:
            return self._checked_for_scale(blank, estimate, sensor)
        trouble = error("not_one_body", f"{names[0]} and {names[1]} do not move as one rigid body in the plane.")
        advice = (
            "Check that both are on one robot, come from one run and are in metres and radians. "
            "'fastcal calibrate' also tries other conventions and a scale."
        )
        return _inconsistent(blank, [trouble], advice)

    def _checked_for_scale(
        self, blank: PlanarSensorResult, estimate: PlanarEstimate, sensor: SensorConfig
    ) -> PlanarSensorResult:
        reference = self._config.reference.name
        scale = relative_scale(self.paths[reference], self.paths[sensor.name], estimate)
        text = f"A metre of {sensor.name} is {scale:.2f} m of {reference}, which shifts x and y."
        if abs(np.log(scale)) > MAX_SCALE_ERROR:
            advice = f"Check the wheel radius and units, or use 'fastcal calibrate' with {sensor.name}.estimate_scale."
            return _inconsistent(blank, [error("undeclared_scale", text)], advice)
        if abs(np.log(scale)) > NOTABLE_SCALE_ERROR:
            blank = with_notices(blank, [*blank.notices, warning("scale_error", text)])
        return with_estimate(blank, estimate, self._recorded[sensor.name].guess, sensor)

    def _blank(self, sensor: SensorConfig) -> PlanarSensorResult:
        reference = self._config.reference
        ours, theirs = self._recorded[reference.name], self._recorded[sensor.name]
        notices = [*theirs.notices, *self._notices(reference), *self._notices(sensor)]
        if ours.frame == theirs.frame:
            text = f"{reference.name} and {sensor.name} both name the frame '{ours.frame}': set {sensor.name}.frame."
            notices.append(warning("same_frame", text))
        blank = PlanarSensorResult(
            "waiting",
            ours.frame,
            theirs.frame,
            time_offset=sensor.time_offset,
            dropped=dict(ours.dropped + theirs.dropped),
            guess=None if theirs.guess is None else theirs.guess.values().tolist(),
        )
        return with_notices(blank, notices)

    def _notices(self, sensor: SensorConfig) -> list[Notice]:
        name, flat, notices = sensor.name, self._flatness[sensor.name], []
        if len(self._recorded[name].stretches) > 1:
            notices.append(note("rewound", f"Time ran backwards on {name}: only its longest stretch is used."))
        if sensor.use_message_covariance:
            text = f"{name}.use_message_covariance has no effect here: the noise is learned."
            notices.append(warning("parameter_ignored", text))
        if flat.tilt > NOTABLE_TILT and not flat.trouble(name):
            text = (
                f"{name} leans by {np.degrees(flat.tilt):.1f} degrees and is taken as level: "
                "'fastcal calibrate' measures roll and pitch."
            )
            notices.append(warning("tilted", text))
        return notices

    def _offsets(self, sensor: SensorConfig) -> Iterator[float]:
        ours, theirs = self._trajectories[self._config.reference.name], self._trajectories[sensor.name]
        least = _LEAST_OVERLAP * min(np.ptp(ours.stamps), np.ptp(theirs.stamps))
        matches = partial(match_speeds, ours, theirs) if sensor.estimate_time_offset else None
        for offset, surprising in candidate_offsets([sensor.time_offset], matches):
            if _overlap(ours, theirs, offset) > (least if surprising else 0.0):
                yield offset

    def _best_fit(self, sensor: SensorConfig) -> PlanarEstimate | None:
        fits: list[PlanarEstimate] = []
        for offset in self._offsets(sensor):
            if all(abs(offset - each.time_offset) > SAME_PEAK for each in fits):
                fits += filter(None, [self._fit(sensor, offset)])
            if fits and fits[-1].mismatch < CLEAN_MISMATCH and fits[-1].time_offset_sigma is not None:
                break
        # An offset that did not settle stands only if no other does.
        fits.sort(key=lambda each: each.time_offset_sigma is None)
        return best_fitting(fits, lambda each: (each.mismatch, each.mismatch <= MAX_MISMATCH)) if fits else None

    def _fit(self, sensor: SensorConfig, offset: float) -> PlanarEstimate | None:
        config, guess = self._config, self._recorded[sensor.name].guess
        path, floor = self.paths[sensor.name], self._floors.get(sensor.name)
        # A guess that is upside down must stand where the path cannot tell, as on a straight line.
        flipped = guess is not None and bool(guess.rotation[2, 2] < 0.0)
        if flipped:
            path = replace(path, poses=path.poses * MIRROR)
            floor = floor and floor.mirrored()
        estimate = calibrate(
            self.paths[config.reference.name],
            path,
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
        if next(self._offsets(sensor), None) is None:
            return (
                f"The streams do not overlap in time: they start {ours.stamps[0] - theirs.stamps[0]:.6g} s apart. "
                f"Drive with changing turns so that the offset can be found, or set {sensor.name}.time_offset."
            )
        return "There is too little motion that both sensors saw: drive further, with turns both ways."
