"""Each motion as a few lines of ASCII."""

from __future__ import annotations

from functools import cache

import numpy as np

from fastcal_ros.estimation.moves import TURN, Drive, Move, Swing

_ROWS, _COLUMNS = 7, 36
_CELL_ASPECT = 2.0  # A terminal's cell is twice as tall as it is wide.


@cache
def drawing(move: Move) -> tuple[str, ...]:
    return _swing(move) if isinstance(move, Swing) else _drive(move)


def _swing(swing: Swing) -> tuple[str, ...]:
    about, right, up = ("xyz"[(swing.about + step) % 3] for step in range(3))
    top, end, sense = ("<-.", "|", "anticlockwise") if swing.sign > 0 else ("--.", "v", "clockwise")
    first, second = (right, up) if swing.sign > 0 else (up, right)
    slide = ("move", "", f"[rig] ===========> +{'xyz'[swing.along]}", "      <- - - - - -", "      60 to 80 cm")
    turn = (
        f"and turn (+{about} points at you)",
        f" {up} {top}",
        f" |    \\    {np.degrees(TURN):.0f} degrees {sense}:",
        f" |     {end}   {first} swings towards {second}",
        f"({about})--- {right}",
    )
    return tuple(f"{left:<26}{beside}" for left, beside in zip(slide, turn, strict=True))


def _drive(drive: Drive) -> tuple[str, ...]:
    places = drive.poses(np.linspace(0.0, 1.0, 400)).translation[:, :2] * (_CELL_ASPECT, -1.0)
    places -= places.min(axis=0)
    cells = np.rint(places / (places.max(axis=0) / (_COLUMNS - 1, _ROWS - 1)).max()).astype(int)
    canvas = np.full((cells[:, 1].max() + 1, cells[:, 0].max() + 2), " ")
    canvas[cells[:, 1], cells[:, 0]] = "."
    (column, row), (last_column, last_row) = cells[0], cells[-1]
    canvas[last_row, last_column] = "E"
    canvas[row, column : column + 2] = "S", ">"
    legend = ["seen from above", "S> start and heading", "E  end" if "E" in canvas else "and end there"]
    rows = ["".join(cells) for cells in canvas] + [""] * (len(legend) - len(canvas))
    legend += [""] * (len(rows) - len(legend))
    return tuple(f"{text:<{canvas.shape[1] + 4}}{note}".rstrip() for text, note in zip(rows, legend, strict=True))
