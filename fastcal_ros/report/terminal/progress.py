"""A progress bar for any long job."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from fastcal_ros.report.terminal.colour import styled, takes_colour

_REDRAW_SECONDS = 0.2
_BAR_COLUMNS = 30


class ProgressBar:
    """One line on standard error, if that is a terminal, which is wiped at the end.

    A thread of its own asks how far the job is, so the job's loop pays nothing.
    """

    def __init__(self, label: str) -> None:
        self._stream = sys.stderr
        self._finished = threading.Event()
        self._drawing = threading.Lock()
        self._thread = threading.Thread(target=self._redraw, daemon=True)
        self._drawn = 0
        self._reached = 0.0
        self.follow(label, lambda: self._reached)

    def __enter__(self) -> ProgressBar:
        if self._stream.isatty():
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        if self._thread.ident is not None:
            self._thread.join()
        if self._drawn:
            self._write("\r" + " " * self._columns() + "\r")

    def follow(self, label: str, share_done: Callable[[], float]) -> None:
        """Starts a stage whose progress, from 0 to 1, can be asked for."""
        self._stage = label, share_done, time.monotonic()
        self._draw()

    def reach(self, share_done: float) -> None:
        """For a first stage that tells its progress instead."""
        self._reached = share_done

    def _redraw(self) -> None:
        while not self._finished.wait(_REDRAW_SECONDS):
            self._draw()

    def _draw(self) -> None:
        if not self._stream.isatty():
            return
        label, share_done, started = self._stage
        share, elapsed, columns = share_done(), time.monotonic() - started, self._columns()
        figures = f" {share:4.0%}"
        if elapsed > 1.0 and share > 0.01:
            minutes, seconds = divmod(round(elapsed * (1.0 - share) / share), 60)
            figures += f"  {minutes}:{seconds:02} left"
        width = max(min(_BAR_COLUMNS, columns - len(label) - 20), 0)
        full = round(share * width)
        if width and takes_colour(self._stream) and self._stream.encoding.lower() == "utf-8":
            bar = styled(("━" * full, "cyan"), ("━" * (width - full), "bright_black"))
            line = f"{label} {bar}{figures:<19}"
        else:
            line = f"{label} {'#' * full:-<{width}}{figures:<19}"[:columns]
        with self._drawing:
            self._drawn += 1
            self._write(f"\r{line}")

    def _columns(self) -> int:
        """One short of the edge, where a terminal would wrap."""
        with suppress(OSError):
            return (os.get_terminal_size(self._stream.fileno()).columns or 80) - 1
        return 79

    def _write(self, text: str) -> None:
        with suppress(OSError):  # A terminal that has gone must not cost the result.
            self._stream.write(text)
            self._stream.flush()
