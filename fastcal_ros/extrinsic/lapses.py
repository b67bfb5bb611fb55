"""Leaves out the motions that a sensor's known lapse explains, before they can pass for another mount."""

from __future__ import annotations

import numpy as np

from fastcal_ros.extrinsic.scoring import Scored, score
from fastcal_ros.extrinsic.solve import Fit
from fastcal_ros.notices import Notice
from fastcal_ros.sensors.model import Names

# Motions of credit that a fit can build up. A lapse that outlasts it is no lapse.
_MOST_CREDIT = 300
_WORTH_A_NOTICE = 5  # Motions. A spike may fit a lapse by chance.


class Lapses:
    """A lapse is symmetric: a fit that began within one sees all sound motion as lapses. So the majority decides."""

    def __init__(self, names: Names, credit: int = 0) -> None:
        self.left_out = 0
        self._names, self._credit = names, min(credit, _MOST_CREDIT)
        self._established = False
        self._notice: Notice | None = None

    @property
    def notices(self) -> list[Notice]:
        return [self._notice] if self._notice and self.left_out >= _WORTH_A_NOTICE else []

    def sound(self, scored: Scored, fit: Fit) -> Scored:
        lapsed = np.zeros(len(scored.motions), dtype=bool)
        for lapse in fit.model.lapses(self._names) if scored.outliers.any() and self._credit >= 0 else ():
            if (explained := scored.outliers & ~score(lapse.undo(scored.motions), fit).outliers).any():
                lapsed, self._notice = lapsed | explained, lapse.notice
        count = int(np.count_nonzero(lapsed))
        self.left_out += 0 if fit.doubtful else count
        self._credit = min(self._credit + int(np.count_nonzero(~scored.outliers)) - count, _MOST_CREDIT)
        self._established |= self._credit == _MOST_CREDIT
        return scored[~lapsed] if count else scored

    def overruled(self) -> bool:
        """Call it when another mount has been found. True if the old one was only a lapse."""
        mistaken = self._credit < 0 and not self._established
        self._credit, self._established = self.left_out if mistaken else 0, False
        return mistaken
