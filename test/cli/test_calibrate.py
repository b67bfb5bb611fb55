import json
import os
import pty
import re
import signal
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import yaml

from fastcal_ros.cli.interrupts import stopping_on_ctrl_c
from fastcal_ros.cli.main import main
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.report.terminal.progress import ProgressBar


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    path = tmp_path_factory.mktemp("bag") / "run.mcap"
    main(["simulate", str(path), "--duration", "40", "--motion", "planar", "--tf-guess"])
    return str(path)


@pytest.fixture(autouse=True)
def usual_terminal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@contextmanager
def on_terminal(*streams):
    """Gives a list that ends up holding all that was written."""
    screen, device = pty.openpty()
    written = []
    with open(device, "w", encoding="utf-8") as file, pytest.MonkeyPatch.context() as patch:
        for stream in streams:
            patch.setattr(sys, stream, file)
        yield written
    data = b""
    with suppress(OSError):
        while chunk := os.read(screen, 65536):
            data += chunk
    os.close(screen)
    written.append(data.decode())


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_a_bar_and_the_piped_table_in_colour_unless_no_color(bag, capsys, monkeypatch, no_color):
    monkeypatch.setenv("NO_COLOR", no_color)
    line = ["calibrate", bag, "-p", "front.frame:=front_link", "-p", "rear.frame:='[red]$(id)'"]
    main(line)
    piped = capsys.readouterr()
    with on_terminal("stdout", "stderr") as written:
        main(line)
    assert (piped.err, "\x1b" in piped.out, "'[red]$(id)'" in piped.out) == ("", False, True)
    assert "\rcalibrating " in written[0]
    assert ("\x1b" in written[0]) == (not no_color)
    assert re.sub("\x1b.*?m", "", written[0]).replace("\r\n", "\n").rpartition("\r")[2] == piped.out


def test_the_bar_shows_the_share_and_is_wiped():
    with on_terminal("stderr") as written, ProgressBar("opening") as bar:
        bar.follow("reading", lambda: 0.42)
    assert re.search(r"\rreading .* 42% *\r +\r$", written[0])


def test_the_table_gives_the_difference_from_the_guess_and_what_is_held(bag, capsys):
    main(["calibrate", bag, "-o", "result.yaml"])
    table, rear = capsys.readouterr().out, yaml.safe_load(Path("result.yaml").read_text())["sensors"]["rear"]
    shown = [float(cell) for cell in re.search(r"from guess(.*)mm", table)[1].split()]
    assert shown == pytest.approx([1000 * (rear["translation"][i] - rear["guess"][i]) for i in range(3)], abs=0.06)
    assert f"{rear['held'][0]} (not measured)" in table


def test_ctrl_c_prints_and_writes_the_result_so_far(bag, capsys, monkeypatch):
    add, seen = Calibrator.add, []

    def add_and_press(*arguments):
        seen.append(None)
        if len(seen) == 1500:
            signal.raise_signal(signal.SIGINT)
        return add(*arguments)

    monkeypatch.setattr(Calibrator, "add", add_and_press)
    assert main(["calibrate", bag, "--json", "-o", "result.yaml", "--report", "page.html"]) == 130
    result = json.loads(capsys.readouterr().out)
    assert len(seen) == 1500
    assert result["sensors"]["rear"]["translation"] is not None
    assert yaml.safe_load(Path("result.yaml").read_text()) == result
    assert "the first 75% of the recording" in Path("page.html").read_text(encoding="utf-8")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_second_ctrl_c_does_not_wait():
    stops = []
    with pytest.raises(KeyboardInterrupt), stopping_on_ctrl_c(lambda: stops.append("stop")):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
    assert stops == ["stop"]


@pytest.mark.parametrize(
    ("options", "message"),
    [("--report {bag}", "is an input"), ("--report no/page.html", "no folder"), ("--report a -o ./a", "both name")],
)
def test_a_report_that_cannot_be_written_is_refused_before_the_work(bag, capsys, options, message):
    assert main(["calibrate", bag, *options.format(bag=bag).split()]) == 2
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n"), message in errors) == ("", 1, True)
