"""A part of a stream that is absent, or constant though the other stream shows that it should change."""

from __future__ import annotations

from fastcal_ros.geometry.rotations import norm
from fastcal_ros.notices import Notice, error, note
from fastcal_ros.sensors.imu.cleaning import FORCE, RATE
from fastcal_ros.sensors.kind import SensorStream
from fastcal_ros.streams import evidence
from fastcal_ros.streams.history import Trajectory
from fastcal_ros.streams.parts import Part

_MARGIN = 1.0  # Seconds left out at each end of a constant spell, for the error of the time offset.
_RECENT, _RECENT_PERIODS = 60.0, 10.0  # Seconds, and periods, of a spell that are looked at.

_WORDS = {
    "position": "The position of {name} is constant while the rig travels: use a topic that has the whole pose.",
    "orientation": "{name} gives positions only, since its orientation is constant while the rig turns: "
    "use a topic that has the whole pose.",
    "turn_rate": "The angular velocity of {name} is constant or marked as absent: "
    "use a topic that has both the gyroscope and the accelerometer.",
    "acceleration": "The linear acceleration of {name} is constant or marked as absent: "
    "use a topic that has both the gyroscope and the accelerometer.",
}
_NO_REFERENCE = (
    "{name} gives positions only, so it cannot be the reference: put an odometry first in the sensors, "
    "or use a topic that has the whole pose."
)


class MissingParts:
    """Of `stream`, judged by `other`. A part stays missing until it changes."""

    def __init__(self, stream: SensorStream, other: SensorStream, is_reference: bool) -> None:
        self._stream, self._other, self._is_reference = stream, other, is_reference
        self._missing: dict[str, tuple[Part, float]] = {}  # With the stamp since which each is.

    def update(self, to_other: float) -> Notice | None:
        """`to_other` is the time offset from this stream's stamps to the other's."""
        parts = self._stream.cleaner.parts
        if self._is_reference and self._stream.acts_as.is_point:
            return self._notice("orientation")
        for name, (part, since) in list(self._missing.items()):
            if part is not parts[name] or part.since != since:
                del self._missing[name]
                if part is parts[name]:
                    self._stream.forget_until(part.until)
        for name, part in parts.items():
            if not self._missing and part.seconds > 2.0 * _MARGIN and self._should_change(name, part, to_other):
                self._missing[name] = part, part.since
        return next(map(self._notice, self._missing), None)

    def _notice(self, name: str) -> Notice:
        if name == "orientation" and self._is_reference:
            return error("no_orientation", _NO_REFERENCE.format(name=self._stream.config.name))
        level = note if name == "orientation" else error
        return level(f"no_{name}", _WORDS[name].format(name=self._stream.config.name))

    def _should_change(self, name: str, part: Part, to_other: float) -> bool:
        if self._stream.acts_as.is_point or self._other.acts_as.is_point:
            return self._point_should(name, part, to_other)
        [beside] = [each for each in self._stream.cleaner.parts.values() if each is not part]
        lively = beside.since > part.since + _MARGIN  # The other part has gone on.
        if not self._stream.kind.gives_poses:
            if part.absent:
                return not beside.absent
            return self._other.kind.gives_poses and self._imu_should(name, part, lively, to_other)
        # A whole pose that stops changing is a robot at rest, or lost tracking. So is one that has never been valid.
        if not lively and (name == "orientation" or part.has_changed or not len(self._stream.trajectory)):
            return False
        seen, shift = self._meanwhile(part, to_other)
        if self._other.kind.gives_poses:
            moves = evidence.Moves(seen)
            return moves.turned() if name == "orientation" else moves.travelled() or (not lively and moves.turned())
        if name == "orientation" or not lively:
            return evidence.gyro_turned(seen.stamps, seen.rows[:, RATE])
        return evidence.accelerated(seen.stamps - shift, seen.rows[:, FORCE], self._stream.trajectory)

    def _point_should(self, name: str, part: Part, to_other: float) -> bool:
        """A point shows nothing of the rig's turning, and one with no fix only waits."""
        if name != "position" or part.absent or part.has_changed or not self._other.acts_as.gives_poses:
            return False
        return evidence.Moves(self._meanwhile(part, to_other)[0]).travelled()

    def _imu_should(self, name: str, part: Part, lively: bool, to_other: float) -> bool:
        moves, size = evidence.Moves(self._meanwhile(part, to_other)[0]), float(norm(part.value))
        if name == "turn_rate":
            return moves.turned_unlike(size)
        # An exact simulator's force is constant on a straight line, on a circle and in a spin, but it is never zero.
        if size == 0.0:
            return moves.turned() or moves.travelled()
        return moves.tilted() or (lively and moves.turned() and moves.travelled())

    def _meanwhile(self, part: Part, to_other: float) -> tuple[Trajectory, float]:
        """What the other stream saw while the part was constant, and the time offset by which that was chosen."""
        seen = self._other.trajectory
        if len(seen) and not part.has_changed:
            apart = part.since + to_other > seen.stamps[-1] or part.until + to_other < seen.stamps[0]
            if apart:  # The clocks have not been aligned, so the order of arrival must serve.
                to_other = self._other.latest - self._stream.latest
        recent = max(_RECENT, _RECENT_PERIODS * max(seen.period, self._stream.cleaner.period))
        start = max(part.since + _MARGIN, part.until - recent)
        return seen.between(start + to_other, part.until - _MARGIN + to_other), to_other
