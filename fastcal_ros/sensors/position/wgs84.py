"""Latitude, longitude and altitude as Earth-centred metres. Unlike a map projection, that distorts nothing."""

from __future__ import annotations

import math

_RADIUS, _FLATTENING = 6378137.0, 1.0 / 298.257223563
_SQUARED_ECCENTRICITY = _FLATTENING * (2.0 - _FLATTENING)
NO_FIX = (math.nan,) * 3


def earth_centred(latitude: float, longitude: float, altitude: float) -> tuple[float, float, float]:
    """From degrees, and metres above the ellipsoid. Receivers give zeros or NaN while they have no fix."""
    if not (abs(latitude) <= 90.0 and abs(longitude) <= 360.0 and math.isfinite(altitude) and (latitude or longitude)):
        return NO_FIX
    north, east = math.radians(latitude), math.radians(longitude)
    normal = _RADIUS / math.sqrt(1.0 - _SQUARED_ECCENTRICITY * math.sin(north) ** 2)
    from_axis = (normal + altitude) * math.cos(north)
    along_axis = (normal * (1.0 - _SQUARED_ECCENTRICITY) + altitude) * math.sin(north)
    return from_axis * math.cos(east), from_axis * math.sin(east), along_axis
