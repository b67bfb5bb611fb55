"""The real command beside the real node, with an operator who reads what it prints."""

import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from live import as_odometry, is_near, odometry_publishers

from fastcal_ros.cli.main import main
from fastcal_ros.estimation.moves import HAND_HELD, Swing
from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.simulation.operator import Operator, RigInHand
from fastcal_ros.simulation.rig import example_rig, messages


@contextmanager
def guiding(folder, *options):
    """The process, and a way to read what it has told the user so far."""
    log, command = folder / "guide.log", [sys.executable, "-m", "fastcal_ros", "guide", "--json", "--wait", "60"]
    with log.open("w") as told, subprocess.Popen([*command, *options], stdout=subprocess.PIPE, stderr=told) as process:
        try:
            yield process, log.read_text
        finally:
            process.kill()
            print(log.read_text())


def instructions(text):
    lines = re.findall(r"^motion \d+ +(.*) Then hold still", text, re.MULTILINE)
    return [next(move for move in HAND_HELD if move.words == line) for line in lines]


def test_an_operator_is_guided_to_the_end_and_once_does_something_else(robot, start_node, tmp_path):
    start_node({"sensors": ["front", "rear"]})
    publishers, sensors = odometry_publishers(robot, "front", "rear"), example_rig()
    operator, rig = Operator(np.random.default_rng(0)), RigInHand(sensors, np.random.default_rng(1))
    with guiding(tmp_path, "--task", "odometry") as (process, told):

        def prompts():
            return len(re.findall(r"Then hold still|^waiting |^stop ", told(), re.MULTILINE))

        answered = 0
        for _ in range(24):
            robot.wait_for(lambda answered=answered: prompts() > answered)
            answered = prompts()
            if "\nstop " in told():
                break
            *earlier, move = instructions(told())
            move = move if earlier else Swing(move.along, (move.about + 1) % 3, 1)
            robot.play(messages(rig.record(*operator.perform(move))), publishers, as_odometry)
        outcome = json.loads(process.communicate(timeout=60)[0])

    assert (process.returncode, outcome["status"], outcome["unobservable"]) == (0, "converged", [])
    assert outcome["ending"] == "done" and outcome["motions"] == [move.words for move in instructions(told())]
    verdicts = re.findall(r"^(made|other) ", told(), re.MULTILINE)
    assert verdicts[0] == "other" and "made" in verdicts and "'front_link'" in told()
    assert is_near(SensorResult(**outcome["result"]["sensors"]["rear"]).pose, sensors[1].mount, 0.03, 1.0)


def test_a_silent_camera_is_named_and_ctrl_c_prints_the_result(robot, start_node, tmp_path, capfd):
    pytest.importorskip("cv2")
    start_node({"topic": "/camera/image_raw"}, module="fastcal_ros.ros.intrinsics.main")
    with guiding(tmp_path) as (process, told):
        robot.wait_for(lambda: "warning    /camera/image_raw: " in told())
        assert "the optical frame" in told()
        process.send_signal(signal.SIGINT)
        outcome = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, outcome["task"], outcome["status"]) == (130, "intrinsics", "waiting")
    assert main(["guide", "--sensor", "rear", "--wait", "60"]) == 2
    assert "no sensor 'rear': choose from /camera/image_raw" in capfd.readouterr().err


def test_without_a_node_it_says_so(network, capfd):
    assert main(["guide", "--wait", "0.2"]) == 1
    assert "no fastcal node reported" in capfd.readouterr().err
