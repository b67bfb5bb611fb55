import numpy as np
import pytest

from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.report.terminal.node_view import NodeReport, SensorHealth, report_lines

FRAME = "[red]<a>$(b)\x1b[2J"


def report(*names):
    covariance = (1e-6 * np.eye(6)).tolist()
    pose = ([-0.8, 0.1, 0.25], [0.0, 0.0, 0.0, 1.0])
    result = SensorResult("converged", "front", FRAME, *pose, covariance, observability=[1.0, 0.5, 0.0] * 2)
    health = SensorHealth("warn", "/odom", 20.0, 100, ["knocked"], ["knocked", "thinned"])
    everyone = dict.fromkeys(["front", *names], health)
    return NodeReport("/fastcal", Result("front", dict.fromkeys(names, result)), 60, everyone)


def test_plain_lines_have_the_numbers_and_tell_alerts_from_notes():
    lines = [" ".join(str(line).split()) for line in report_lines(report("rear"))]
    assert "estimate -800.0 100.0 250.0 0.000 0.000 0.000" in lines
    assert "sigma 1.0 1.0 1.0 0.057 0.057 0.057" in lines
    assert "observed #### 1.00 ##.. 0.50 .... 0.00 #### 1.00 ##.. 0.50 .... 0.00" in lines
    assert lines[-2:] == ["warning knocked", "note thinned"]


@pytest.mark.parametrize(("names", "words"), [(["rear"], r"'[red]<a>$(b)\x1b[2J'"), (list("abcde"), "--sensor")])
def test_the_screen_keeps_names_as_text_and_fits_80_by_24(names, words, capsys, monkeypatch):
    pytest.importorskip("rich")
    from fastcal_ros.report.terminal.live_screen import LiveScreen

    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", "24")
    screen = LiveScreen()
    screen.show(report(*names))
    screen.close()
    output = capsys.readouterr().out
    assert words in output and "\x1b[2J" not in output
    assert len(output.splitlines()) <= 24
