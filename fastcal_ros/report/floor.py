"""A lidar's height above the floor, in words that the table and the monitor share."""

from __future__ import annotations

from collections.abc import Mapping

from fastcal_ros.report.text import fixed


def height_words(floor: Mapping[str, float | None]) -> str:
    height, sigma = floor.get("height"), floor.get("height_sigma")
    if height is None or sigma is None:
        return "not measured"
    return f"{fixed(1000 * height, 1)} mm above the floor, sigma {fixed(1000 * sigma, 1)} mm"
