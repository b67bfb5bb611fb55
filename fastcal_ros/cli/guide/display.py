"""Where the guide's lines go: redrawn in a terminal, else printed once for each instruction."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from fastcal_ros.cli.attaching import live_screen
from fastcal_ros.guide.guide import Guide, Verdict
from fastcal_ros.report.terminal import guide_view
from fastcal_ros.report.terminal.node_view import Line
from fastcal_ros.report.text import printable

_GAP = Line("", "")


class Display:
    """Call `close` before printing anything else."""

    def __init__(self, as_json: bool) -> None:
        self.stream = sys.stderr if as_json else sys.stdout
        self._screen = live_screen(self.stream)
        self._verdict: Verdict | None = None
        self._instructions = 0
        self._notices: set[str] = set()

    def show(
        self, guide: Guide, subject: str, axes: Line, verdict: Verdict | None, notices: Sequence[Line] = ()
    ) -> None:
        self._verdict = verdict or self._verdict
        if guide.move is None:
            return
        view = [*self._standing(guide, subject), axes, *guide_view.instruction_lines(guide), _GAP]
        # A warning that only counts the seconds is no news.
        news = {"".join(filter(str.isalpha, line.text)): line for line in notices}
        if self._screen:
            self._put([*view, *notices])
        else:
            fresh = [line for key, line in news.items() if key not in self._notices]
            self._put([*(view if len(guide.given) != self._instructions else []), *fresh])
        self._instructions, self._notices = len(guide.given), set(news)

    def stop(self, guide: Guide, subject: str, reasons: Sequence[Line]) -> None:
        if guide.move is not None:
            self._verdict = None  # It was on an earlier instruction.
        self._put([*self._standing(guide, subject), *reasons, _GAP])

    def close(self) -> None:
        if self._screen:
            self._screen.close()

    def _standing(self, guide: Guide, subject: str) -> list[Line]:
        return [*guide_view.verdict_lines(self._verdict), *guide_view.progress_lines(guide.progress, subject), _GAP]

    def _put(self, lines: Sequence[Line]) -> None:
        lines = [Line(printable(label), printable(text), tone) for label, text, tone in lines]
        if self._screen:
            self._screen.show_lines(lines)
        elif lines:
            print("\n".join(map(str, lines)), file=self.stream, flush=True)
