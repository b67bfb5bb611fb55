"""What a calibration of intrinsics gives."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from fastcal_ros.estimation.status import USABLE, Status
from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.notices import Notice

INTRINSICS_FORMAT = 1


@dataclass(frozen=True)
class IntrinsicsResult:
    """In pixels. Vectors and the covariance are ordered fx, fy, cx, cy and then the distortion.

    The lens and its covariance are None while the status is `waiting`.
    """

    status: Status
    model: str
    width: int
    height: int
    fx: float | None = None
    fy: float | None = None
    cx: float | None = None
    cy: float | None = None
    distortion: list[float] | None = None
    covariance: list[list[float]] | None = None
    unobservable: list[list[float]] = field(default_factory=list)
    held: list[str] = field(default_factory=list)  # Each row of `unobservable` in plain words.
    residual: float | None = None  # The tracks' noise per axis.
    frames: int = 0
    keyframes: int = 0
    queue_solves: int = 0
    queue_segments: int = 0
    entropy: float | None = None
    dropped: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    advice: str = ""
    # Radians that the camera has turned about each of its axes, either way.
    turning: list[float] = field(default_factory=lambda: [0.0] * 3)
    notices: list[Notice] = field(default_factory=list)  # Each of `warnings`, with its code and its level.

    @property
    def lens(self) -> Lens | None:
        if self.distortion is None:
            return None
        return Lens(
            self.model, (self.width, self.height), np.array([self.fx, self.fy, self.cx, self.cy, *self.distortion])
        )

    @property
    def sigmas(self) -> list[float] | None:
        return None if self.covariance is None else np.sqrt(np.diagonal(self.covariance)).tolist()

    @property
    def usable(self) -> bool:
        return self.status in USABLE

    def to_dict(self) -> dict[str, Any]:
        return {"format": INTRINSICS_FORMAT, **asdict(self)}
