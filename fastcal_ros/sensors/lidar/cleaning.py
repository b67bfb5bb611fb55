"""A front end's poses on their way into a history."""

from __future__ import annotations

from fastcal_ros.notices import Notice, note, warning
from fastcal_ros.streams.cleaning import PoseCleaner

# Shares of the sweeps that may be left out: before it is worth a note, and before it leaves too little.
_SOME, _MOST = 0.02, 0.5
_FEW = 50  # Sweeps, which are counted a chunk later than their faults.


class LidarCleaner(PoseCleaner):
    TOLERABLE_LOSS = 1.0  # Its holes have causes of their own, which are named below.
    LOST = ""  # The front end's reasons have been counted already.

    def notices(self) -> list[Notice]:
        name, notices = self._config.name, super().notices()
        featureless, unmatched = (
            min(self._dropped[key] / max(self.samples, _FEW), 1.0) for key in ("featureless", "unmatched")
        )
        if featureless > _SOME:
            text = (
                f"The scene did not fix the motion of {name} in {featureless:.0%} of its sweeps, as in a bare corridor "
                "or an open field, and that motion was left out: drive where there are corners or objects."
            )
            notices.append((warning if featureless > _MOST else note)("featureless_scene", text))
        if unmatched > _SOME:
            text = (
                f"{unmatched:.0%} of the sweeps of {name} matched none before them, and were left out: "
                "move more slowly, and keep the lidar's view clear."
            )
            notices.append((warning if unmatched > _MOST else note)("unmatched_sweeps", text))
        return notices
