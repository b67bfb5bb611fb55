"""The engine's state as a result, with its notices in plain words."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from fastcal_ros.estimation.moves import HAND_HELD
from fastcal_ros.estimation.queue import entropy, spectrum
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic.advice import next_move
from fastcal_ros.intrinsic.calibrator import IntrinsicsCalibrator
from fastcal_ros.intrinsic.estimate import LensEstimate, guess_sigmas
from fastcal_ros.intrinsic.keyframes import LEAST_COMMON
from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.notices import Notice, error, warning, with_notices

_HELD_AT = {"fx": "the focal length, fx and fy, at the start's", "fy": "fy, at square pixels"}
# Another radial term that would take this share of the squared residuals shows a wrong model.
_UNMODELLED = 0.08
_TURN = "Turn the camera about all three axes while it moves, with features out to the corners of the image."
_NOT_RIGID = (
    "The tracks fit no rigid scene: film one that stands still while the camera moves, with no zoom or "
    "stabilisation. If the lens is wide, try another model."
)


def summarise(calibrator: IntrinsicsCalibrator) -> IntrinsicsResult:
    config, estimate = calibrator.config, calibrator.estimate
    result = IntrinsicsResult(
        "waiting",
        config.model,
        *config.size,
        frames=calibrator.frames,
        keyframes=calibrator.keyframes,
        queue_solves=calibrator.solves,
        queue_segments=len(calibrator.queue.segments),
        dropped=dict(calibrator.dropped),
        turning=calibrator.turning.tolist(),
    )
    if 2 * sum(calibrator.rigid) < len(calibrator.rigid):
        numbers = _numbers(calibrator.guess, np.diag(guess_sigmas(config.model) ** 2))
        result = replace(result, status="inconsistent", **numbers, advice=_NOT_RIGID)
        return with_notices(result, [error("scene_not_rigid", _NOT_RIGID)])
    if estimate is None:
        return replace(result, advice=_why_waiting(calibrator))
    names = [estimate.lens.names[axis] for axis in np.abs(estimate.held).argmax(axis=0)]
    directions = estimate.lens.values_per_tangent() @ estimate.held
    result = replace(
        result,
        status="converged" if calibrator.converged else "estimating",
        **_numbers(estimate.lens, estimate.covariance),
        unobservable=((directions / np.linalg.norm(directions, axis=0)).T + 0.0).tolist(),
        held=[_HELD_AT.get(name, f"{name}, at its usual value") for name in names],
        residual=estimate.residual,
        entropy=float(entropy(spectrum(estimate.informations.sum(axis=0), calibrator.units))),
        advice=_advice(names, estimate),
    )
    return with_notices(result, _notices(names, estimate))


def _notices(held: list[str], estimate: LensEstimate) -> list[Notice]:
    model, notices = estimate.lens.model, []
    if "fx" in held:
        notices.append(
            warning(
                "focal_length_held", "The motion does not show the focal length, so the one given is only the start's."
            )
        )
    if estimate.unmodelled > _UNMODELLED:
        others = "radtan, or fov for a fisheye" if model == "pinhole" else "another one"
        notices.append(
            warning("wrong_lens_model", f"The {model} model does not fit this lens's distortion: try {others}.")
        )
    if _folds(estimate.lens):
        notices.append(
            warning(
                "distortion_folds",
                "The distortion folds back before the image's corners, so it cannot be undone there: "
                "move features through the corners, or try the fov model.",
            )
        )
    return notices


def _numbers(lens: Lens, covariance: Array) -> dict[str, Any]:
    per_tangent = lens.values_per_tangent()
    covariance = per_tangent @ covariance @ per_tangent.T
    return {
        **dict(zip(lens.names[:4], lens.values[:4].tolist(), strict=True)),
        "distortion": lens.values[4:].tolist(),
        "covariance": (0.5 * (covariance + covariance.T)).tolist(),
    }


def _folds(lens: Lens) -> bool:
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * (np.array(lens.size) - 1.0)
    return lens.model == "radtan" and bool(np.abs(lens.project(lens.unproject(corners)) - corners).max() > 1.0)


def _advice(held: list[str], estimate: LensEstimate) -> str:
    if {"fx", "fy", "cx", "cy"} & set(held):
        move = next_move(HAND_HELD, estimate.lens, estimate.covariance)
        return (
            f"Turn the camera about more axes to make {', '.join(held)} observable. In its optical frame: {move.words}"
        )
    return "Move features through the corners of the image to make the distortion observable." if held else ""


def _why_waiting(calibrator: IntrinsicsCalibrator) -> str:
    if calibrator.most_tracks < LEAST_COMMON:
        return f"There are fewer than {LEAST_COMMON} features to track: point the camera at a scene with more texture."
    if not calibrator.keyframes:
        return "The camera has not moved, or no track outlasts a frame. " + _TURN
    return "Too little motion so far. " + _TURN
