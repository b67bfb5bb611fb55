"""Whether two paths agree on the length of a metre. A wrong scale leaves small residuals, but moves the mount."""

from __future__ import annotations

import numpy as np

from fastcal_ros.coplanar.types import PlanarEstimate, PlanarPath
from fastcal_ros.geometry.rotations import Array

_WINDOW = 2.0  # Seconds.
_CLEAR_STRIDE = 0.1  # Metres in a window.
_FEWEST_WINDOWS = 8
_WEAK = 0.1  # On one circle a scale and a lever arm look alike; the estimate then stands.


def _motions(path: PlanarPath, times: Array) -> tuple[Array, Array, Array]:
    """Strides as complex numbers, turns, and which of them are known. The yaw must not wrap."""
    x, y, yaw, chains = (np.interp(times, path.stamps, row, np.nan, np.nan) for row in (*path.poses.T, path.chains))
    return np.diff(x + 1j * y) * np.exp(-1j * np.nan_to_num(yaw[:-1])), np.diff(yaw), np.diff(chains) == 0


def relative_scale(reference: PlanarPath, sensor: PlanarPath, estimate: PlanarEstimate) -> float:
    """The reference's metres per metre of the sensor; 1 where the motion does not tell."""
    times = estimate.stamps[np.unique(estimate.stamps // _WINDOW, return_index=True)[1]]
    ours, turns, known = _motions(reference, times)
    theirs, _, also_known = _motions(sensor, times - estimate.time_offset)
    used = known & also_known & (np.abs(ours) > _CLEAR_STRIDE) & (np.abs(theirs) > _CLEAR_STRIDE)
    if np.count_nonzero(used) < _FEWEST_WINDOWS:
        return 1.0
    x, y, yaw = estimate.pose
    theirs = (theirs.conj() if estimate.upside_down else theirs)[used] * np.exp(1j * yaw)
    swings = np.exp(1j * turns[used]) - 1.0
    misfit = ours[used] + swings * (x + 1j * y) - theirs
    typical = np.abs(misfit) <= 4.0 * np.median(np.abs(misfit))
    columns = np.column_stack([theirs, -swings])[typical]
    sizes = np.linalg.norm(columns, axis=0) + 1e-12
    correction = np.linalg.lstsq(columns / sizes, misfit[typical], rcond=_WEAK)[0] / sizes
    return float(abs(1.0 + correction[0]))
