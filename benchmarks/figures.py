"""How the benchmarks draw: small PNGs in the report's style, ready for the docs."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from fastcal_ros.report.html.plots import WIDE, render

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
GREEN = "#2e8b57"
_MAX_BYTES = 80_000


def save(name: str, draw: Callable[[Figure], None], height: float) -> None:
    """Into docs/images, `height` inches tall."""
    IMAGES.mkdir(parents=True, exist_ok=True)
    (IMAGES / f"{name}.png").write_bytes(render(draw, (WIDE, height), _MAX_BYTES))
