"""A node's report, redrawn in place. The only importer of rich for the monitor and the guide."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TextIO

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from fastcal_ros.report.terminal.node_view import Line, NodeReport, report_lines

_STYLES = {"plain": "", "faint": "dim", "ok": "green", "warn": "yellow", "error": "red", "stale": "red"}


class LiveScreen:
    """The last view stays on the terminal after `close`."""

    def __init__(self, stream: TextIO | None = None) -> None:
        self._console = Console(file=stream)
        self._live = Live(console=self._console, auto_refresh=False)

    def show(self, report: NodeReport, notice: str = "") -> None:
        top = [Line("STALE", notice, "stale")] if notice else []
        view = _grid([*top, *report_lines(report)])
        if len(self._console.render_lines(view)) > self._console.height:
            hint = Line("", "Shortened to fit: enlarge the window, or use --sensor NAME.", "faint")
            view = _grid([*top, hint, *report_lines(report, brief=True)])
        self._draw(view)

    def show_lines(self, lines: Sequence[Line]) -> None:
        self._draw(_grid(lines))

    def _draw(self, view: Table) -> None:
        self._live.start()
        self._live.update(view, refresh=True)

    def close(self) -> None:
        self._live.stop()


def _grid(lines: Sequence[Line]) -> Table:
    grid = Table.grid(padding=(0, 1, 0, 0))
    grid.add_column(max_width=13, overflow="fold")
    grid.add_column(overflow="fold")
    for label, text, tone in lines:
        # As Text, because rich would read a plain string's [brackets] as markup.
        grid.add_row(Text(label, "" if label.startswith(" ") else "bold"), Text(text), style=_STYLES[tone])
    return grid
