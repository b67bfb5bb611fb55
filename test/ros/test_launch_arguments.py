"""The launch files in a bringup. Each node is a script that writes down how it was started."""

import json
import os
import sys
from pathlib import Path

import pytest
import yaml

pytest.importorskip("launch_ros", reason="the ROS wheels lack launch and launch_ros")

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource

from launch import LaunchDescription, LaunchService

NODE, CAMERA = "fastcal_node", "fastcal_intrinsics_node"
SCRIPT = f"""#!{sys.executable}
import json, pathlib, sys
files = [pathlib.Path(after).read_text() for flag, after in zip(sys.argv, sys.argv[1:]) if flag == "--params-file"]
pathlib.Path(sys.argv[0] + ".json").write_text(json.dumps([sys.argv[1:], files]))
"""


def include(name, **arguments):
    source = PythonLaunchDescriptionSource(str(Path(__file__).parents[2] / "launch" / f"{name}.launch.py"))
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())


@pytest.fixture
def params_file(tmp_path):
    (tmp_path / "robot.yaml").write_text("/**: {ros__parameters: {sensors: [front, rear]}}")
    return str(tmp_path / "robot.yaml")


@pytest.fixture
def bring_up(tmp_path, monkeypatch):
    """Gives each program's namespace and parameters."""
    index, programs = tmp_path / "share/ament_index/resource_index/packages", tmp_path / "lib/fastcal_ros"
    for folder in (index, programs):
        folder.mkdir(parents=True)
    (index / "fastcal_ros").touch()
    for name in (NODE, CAMERA, "ros2"):
        (programs / name).write_text(SCRIPT)
        (programs / name).chmod(0o755)
    for name, folder in (("AMENT_PREFIX_PATH", tmp_path), ("PATH", programs)):
        monkeypatch.setenv(name, str(folder), prepend=os.pathsep)
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path))

    def run(*actions):
        service, started = LaunchService(), {}
        service.include_launch_description(LaunchDescription(actions))
        assert service.run() == 0
        for record in programs.glob("fastcal*.json"):
            arguments, files = json.loads(record.read_text())
            nodes = [node for text in files for node in yaml.safe_load(text).values()]
            started[record.stem] = {key: value for node in nodes for key, value in node["ros__parameters"].items()}
            started[record.stem].update(each.split(":=") for each in arguments if each.startswith("__ns:=/r"))
        return started

    return run


def test_each_of_two_files_takes_only_its_own(bring_up, params_file):
    first = include("fastcal", params_file=params_file, namespace="r1", use_sim_time="true")
    assert bring_up(first, include("intrinsics", topic="/image", model="fov")) == {
        NODE: {"sensors": ["front", "rear"], "use_sim_time": True, "__ns": "/r1"},
        CAMERA: {"topic": "/image", "model": "fov"},
    }


def test_both_may_be_given_the_same(bring_up, params_file):
    started = bring_up(*(include(name, params_file=params_file, namespace="r1") for name in ("intrinsics", "fastcal")))
    assert started[NODE] == started[CAMERA] == {"sensors": ["front", "rear"], "__ns": "/r1"}


def test_a_parent_keeps_its_own_arguments_and_shares_its_clock(bring_up):
    seen = {}
    started = bring_up(
        DeclareLaunchArgument("model", default_value="burger"),
        DeclareLaunchArgument("use_sim_time", default_value="true"),
        include("intrinsics", topic="/image"),
        DeclareLaunchArgument("params_file", default_value="nav2.yaml"),
        OpaqueFunction(function=lambda context: seen.update(context.launch_configurations)),
    )
    assert started == {CAMERA: {"topic": "/image", "use_sim_time": True}}
    assert (seen["model"], seen["params_file"]) == ("burger", "nav2.yaml")


def test_a_replay_hands_its_arguments_to_its_own_node_alone(bring_up, params_file):
    replay = include("replay", bag="run1", params_file=params_file, namespace="r1")
    assert bring_up(replay, include("intrinsics", topic="/image")) == {
        NODE: {"sensors": ["front", "rear"], "use_sim_time": True, "__ns": "/r1"},
        CAMERA: {"topic": "/image"},
    }
