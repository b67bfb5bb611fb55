"""The commands with only rosdep's packages. This Python writes the bags, and `FASTCAL_APT_PYTHON` reads them if set."""

import json
import os
import shlex
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2

from fastcal_ros import extras
from fastcal_ros.cli.main import main
from fastcal_ros.errors import InputError
from fastcal_ros.recordings.bags import library

SCAN, CLOUD = (f"--robot diff-drive --tf-guess --carrying {kind}" for kind in ("scan", "cloud --duration 3"))
IMU = "--sensors camera,imu --imu imu --tf-guess"
HIDDEN = ("rosbags", "backports", "compression.zstd", "lz4", "zstandard", "small_gicp")
MAIN = (
    f"import sys; sys.modules.update(dict.fromkeys({HIDDEN})); from fastcal_ros.cli.main import main; sys.exit(main())"
)


def fastcal(*arguments):
    python = shlex.split(os.environ.get("FASTCAL_APT_PYTHON", "")) or [sys.executable]
    command = [*python, "-c", MAIN, *map(str, arguments)]
    return subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=False)


def here(capsys, *arguments):
    capsys.readouterr()
    main(list(map(str, arguments)))
    return capsys.readouterr().out


def repacked(source, target, storage, mode):
    writer = rosbag2.Writer(target, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    with rosbag2.Reader(source) as reader, writer:
        store = library.typestore("cdr")
        new = {each.id: writer.add_connection(each.topic, each.msgtype, typestore=store) for each in reader.connections}
        for connection, time, data in reader.messages():
            writer.write(new[connection.id], time, data)
    return target


def assert_same_mounts(found, expected):
    found, expected = json.loads(found)["sensors"], json.loads(expected)["sensors"]
    assert list(found) == list(expected)
    for name, sensor in expected.items():
        assert (found[name]["status"], found[name]["dropped"]) == (sensor["status"], sensor["dropped"])
        assert np.allclose(found[name]["translation"], sensor["translation"], atol=2e-3)


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    path = tmp_path_factory.mktemp("bags") / "rig"
    assert main(["simulate", str(path), "--duration", "40"]) == 0
    return path


@pytest.mark.parametrize("packing", ["MCAP STORAGE", "MCAP FILE", "SQLITE3 FILE", "SQLITE3 MESSAGE"])
def test_compressed_bags_are_calibrated(rig, packing, tmp_path, capsys):
    found = fastcal("calibrate", repacked(rig, tmp_path / "run", *packing.split()), "--json")
    assert found.returncode == 0, found.stderr
    assert_same_mounts(found.stdout, here(capsys, "calibrate", rig, "--json"))


@pytest.mark.parametrize(("name", "options"), [("run.mcap", SCAN), ("run.db3", IMU)])
def test_a_bag_goes_from_inspect_to_a_report(name, options, tmp_path, capsys):
    bag, params, page = tmp_path / name, tmp_path / "robot.yaml", tmp_path / "page.html"
    assert main(["simulate", str(bag), "--duration", "40", *options.split()]) == 0
    inspected = fastcal("inspect", bag, "-o", params)
    assert inspected.returncode == 0, inspected.stderr
    found = fastcal("calibrate", bag, "--params-file", params, "--json", "--report", page)
    assert found.returncode == 0, found.stderr
    assert_same_mounts(found.stdout, here(capsys, "calibrate", bag, "--params-file", params, "--json"))
    assert "<img" in page.read_text()


def test_clouds_are_inspected_and_their_matcher_is_named(tmp_path):
    assert main(["simulate", str(tmp_path / "run"), *CLOUD.split()]) == 0
    inspected = fastcal("inspect", tmp_path / "run", "--json")
    assert "PointCloud2" in inspected.stdout and "could not be decoded" not in inspected.stdout
    refused = fastcal("calibrate", tmp_path / "run")
    assert refused.returncode == 2 and "pip install" in refused.stderr and "small_gicp" in refused.stderr


def test_the_rest_names_the_command_that_installs_rosbags(tmp_path):
    with rosbag1.Writer(tmp_path / "old.bag") as writer:
        for topic in ("/a/odom", "/b/odom"):
            writer.write(
                writer.add_connection(topic, "nav_msgs/msg/Odometry", typestore=library.typestore("ros1")), 1, b""
            )
    for arguments in (("calibrate", tmp_path / "old.bag"), ("simulate", tmp_path / "new", "--duration", "5")):
        refused = fastcal(*arguments)
        [line] = refused.stderr.splitlines()
        assert refused.returncode == 2 and "-m pip install" in line and "'rosbags>=" in line


def test_an_older_rosbags_is_named(monkeypatch):
    assert f"rosbags>={library.OLDEST_ROSBAGS}" in (Path(__file__).parents[1] / "setup.py").read_text()
    monkeypatch.setattr(metadata, "version", lambda _: "0.9.23")
    with pytest.raises(InputError, match=r"rosbags 0\.11\.9 or newer, not 0\.9\.23"):
        library.require_rosbags("writing a bag")


def test_the_command_suits_the_python(monkeypatch, tmp_path):
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path))
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    assert extras.pip_command("a").endswith(" -m pip install --user a")
    (tmp_path / "EXTERNALLY-MANAGED").touch()
    assert extras.pip_command("a").endswith(" -m pip install --user --break-system-packages a")
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    assert extras.pip_command("a").endswith(" -m pip install a")
