"""Runs the commands of docs/tutorial.md, and holds them to the output that it shows."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from fastcal_ros.cli.main import main

ROOT = Path(__file__).parent.parent
STEPS = re.findall(r"```console\n\$ fastcal (.*?)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
NUMBER = re.compile(r"-?\d+\.\d+")


def words(line):
    return NUMBER.sub("#", line).split()


def numbers(line):
    return [float(each) for each in NUMBER.findall(line)]


def tolerance(line):
    """Room for another numpy or a retuned solver, but not for the guess or uncorrected wheels."""
    if line.endswith(" mm") or "changed joint" in line:
        return 1.0
    return 0.1 if "sigma" in line or "deg" in line else 0.002


def test_the_tutorial_shows_what_its_commands_print(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("docs").mkdir()
    urdf = Path(shutil.copy(ROOT / "docs/tutorial.urdf", "docs"))
    assert [command.split()[0] for command, _ in STEPS] == ["simulate", "inspect", "calibrate", "export", "export"]
    for command, shown in STEPS:
        assert main(shlex.split(command)) == 0, command
        output = "".join(capsys.readouterr())
        printed = iter(output.splitlines())
        for line in shown.splitlines():
            found = next((each for each in printed if words(each) == words(line)), None)
            assert found is not None, f"{line!r} is not in:\n{output}"
            assert numbers(found) == pytest.approx(numbers(line), abs=tolerance(line)), found

    assert "The sweeps from above" in Path("report.html").read_text()
    lines = zip(urdf.read_text().splitlines(), Path("calibrated.urdf").read_text().splitlines(), strict=True)
    [(before, after)] = [pair for pair in lines if pair[0] != pair[1]]
    assert numbers(after)[2] == pytest.approx(numbers(before)[2], abs=0.001)  # The height is kept.


def test_the_readme_gives_the_tutorial_s_commands():
    commands = re.findall(r"^fastcal ([^#\n]*)", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert [command.strip() for command in commands] == [command for command, _ in STEPS[:4]]
