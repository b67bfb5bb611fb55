"""A file of feature tracks, checked and sorted into frames."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.notices import Notice, note, warning
from fastcal_ros.recordings.camera.footage import Features, Footage, size_text
from fastcal_ros.recordings.tables.tracks import read_observations

_MARGIN = 0.05  # Of the image's sides. Trackers follow a feature a little past the edge.
# With a larger share of bad observations the file is more likely misread than damaged.
_MAX_BAD_SHARE = 0.01
_LEAST_FILL = 0.7


class TrackFile(Footage):
    """Held in memory, since its rows may come in any order."""

    def __init__(self, path: Path, size: tuple[int, int]) -> None:
        super().__init__(path)
        self._size = size
        rows = read_observations(path, self.notices)
        whole = np.isfinite(rows).all(axis=1)
        if not whole.all():
            self.dropped["invalid_observation"] = int((~whole).sum())
        rows = rows[whole & (rows[:, 2:] != -1.0).any(axis=1)]
        self._rows = self._unique(self._inside(rows))
        if not len(self._rows):
            raise InputError(f"'{path}' has no feature that is seen: give rows of 'frame track u v', in pixels")
        reach = self._rows[:, 2:].max(axis=0)
        if (reach < _LEAST_FILL * np.array(size)).all():
            self.notices.append(
                warning(
                    "unfilled_image",
                    f"'{path}': no feature lies beyond pixel ({reach[0]:.0f}, {reach[1]:.0f}): "
                    f"check that --size {size_text(size)} is right, and that u and v are pixels",
                )
            )

    def views(self) -> Iterator[Features]:
        tracks = np.unique(self._rows[:, 1], return_inverse=True)[1]
        edges = [0, *(np.flatnonzero(np.diff(self._rows[:, 0])) + 1).tolist(), len(tracks)]
        for start, end in itertools.pairwise(edges):
            self.progress = start / len(tracks)
            yield Features(self._size, tracks[start:end], self._rows[start:end, 2:])

    def close(self) -> None:
        """The file was read whole."""

    def _inside(self, rows: Array) -> Array:
        outside = np.abs(rows[:, 2:] / self._size - 0.5).max(axis=1) > 0.5 + _MARGIN
        remedy = "check --size, and that the columns are 'frame track u v' with (0, 0) at the top left"
        return self._without(rows, outside, "outside_image", f"is far outside {size_text(self._size)}", remedy)

    def _unique(self, rows: Array) -> Array:
        """Sorted by frame and track."""
        rows = rows[np.lexsort(rows.T[::-1])]
        repeated = np.flatnonzero((rows[1:] == rows[:-1]).all(axis=1))
        if len(repeated):
            self._drop(note, rows[repeated], "repeated_observation", "is given twice")
            rows = np.delete(rows, repeated, axis=0)
        same = np.flatnonzero((rows[1:, :2] == rows[:-1, :2]).all(axis=1))
        torn = np.zeros(len(rows), dtype=bool)
        torn[same] = torn[same + 1] = True
        remedy = "give each feature a track number of its own, and one camera a file"
        return self._without(rows, torn, "ambiguous_observation", "has a second pixel in that frame", remedy)

    def _without(self, rows: Array, bad: Array, reason: str, trouble: str, remedy: str) -> Array:
        if bad.sum() > max(2, _MAX_BAD_SHARE * len(rows)):
            raise InputError(f"{self._named(rows[bad][0])} {trouble}, like {bad.sum() - 1} more: {remedy}")
        if bad.any():
            self._drop(warning, rows[bad], reason, trouble)
        return rows[~bad]

    def _drop(self, notice: Callable[[str, str], Notice], bad_rows: Array, reason: str, trouble: str) -> None:
        """`reason` is both the key in `dropped` and the notice's code."""
        self.dropped[reason] = len(bad_rows)
        text = f"{self._named(bad_rows[0])} {trouble}; such observations left out: {len(bad_rows)}"
        self.notices.append(notice(reason, text))

    def _named(self, row: Array) -> str:
        frame, track, u, v = row.tolist()
        return f"'{self.path}': track {track:.15g} in frame {frame:.15g}, at ({u:g}, {v:g}),"
