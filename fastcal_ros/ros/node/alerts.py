"""Which of a sensor's notices call for attention now, and so raise its level in the diagnostics."""

from __future__ import annotations

from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.notices import Notice


class Alerts:
    """One sensor's. A bump alerts until the estimate has been converged again for `bump_seconds`."""

    def __init__(self, bump_seconds: float) -> None:
        self._bump_seconds = bump_seconds
        self._last_change: list[float] | None = None
        self._unsettled_at: float | None = None

    def judge(self, result: SensorResult, now: float) -> list[Notice]:
        """Call it with each report's result, the first included. `now` is in seconds."""
        bumps = [notice for notice in result.notices if notice["code"] == "moved"]
        others = [notice for notice in result.notices if notice["level"] != "note" and notice not in bumps]
        return bumps[-1:] + others if self._is_bumped(result, now) else others

    def _is_bumped(self, result: SensorResult, now: float) -> bool:
        before, self._last_change = self._last_change, result.changes[-1:]
        # A change that comes from the state file is old, unless the estimate has yet to recover from it.
        is_new = result.status != "converged" if before is None else before != self._last_change
        if not result.changes:
            self._unsettled_at = None
        elif is_new or (self._unsettled_at is not None and result.status != "converged"):
            self._unsettled_at = now
        elif self._unsettled_at is not None and now - self._unsettled_at > self._bump_seconds:
            self._unsettled_at = None
        return self._unsettled_at is not None
