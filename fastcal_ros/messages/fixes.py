"""NavSatFix messages as samples of Earth-centred positions."""

from __future__ import annotations

from typing import Any

from fastcal_ros.messages.samples import Sample
from fastcal_ros.sensors.position.kind import POSITION
from fastcal_ros.sensors.position.wgs84 import NO_FIX, earth_centred

# A driver that never fills in the status sends -2, for unknown, and its coordinates may still be good.
_STATUS_NO_FIX = -1


def fix_sample(seconds: float, message: Any) -> Sample:
    has_fix = message.status.status != _STATUS_NO_FIX
    xyz = earth_centred(message.latitude, message.longitude, message.altitude) if has_fix else NO_FIX
    return Sample(seconds, xyz, None, message.header.frame_id, POSITION)


class FixDecoder:
    """Fixes come too seldom to need a shortcut."""

    def decode(self, data: bytes) -> None:
        return None
