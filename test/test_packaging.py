"""What pip and rosdep make of the package."""

import ast
import json
import os
import shutil
import subprocess
import sys
import venv
import zipfile
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

import fastcal_ros
from fastcal_ros.parameters import Config

ROOT = Path(__file__).parents[1]
MANIFEST = ElementTree.parse(ROOT / "package.xml")
ROSDEP_KEYS = {
    "PIL": "python3-pil",
    "cv2": "python3-opencv",
    "matplotlib": "python3-matplotlib",
    "rich": "python3-rich",
    "numpy": "python3-numpy",
    "scipy": "python3-scipy",
    "tf2_ros": "tf2_ros_py",
    "yaml": "python3-yaml",
}
# rosdep has no key for these. ROS 2 bags are read without them.
PIP_ONLY = {"rosbags", "backports", "compression", "lz4", "small_gicp"}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]


def run(*command):
    # A sourced ROS, or the wheels' mark that they are set up, must not reach the other environment.
    hidden = ("PYTHONPATH", "LD_LIBRARY_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
    env = {key: value for key, value in os.environ.items() if key not in hidden}
    return subprocess.run(command, env=env, cwd="/", capture_output=True, text=True, check=False)


def test_package_xml_names_everything_that_is_imported():
    sources = [*ROOT.glob("fastcal_ros/**/*.py"), *ROOT.glob("launch/*.py")]
    imported = {name for path in sources for name in imports_of(path)}
    needed = imported - sys.stdlib_module_names - PIP_ONLY - {"fastcal_ros"}
    assert {ROSDEP_KEYS.get(name, name) for name in needed} <= {item.text for item in MANIFEST.iter("exec_depend")}


def test_package_xml_names_what_is_loaded_without_an_import():
    """Humble's `ros2 bag play` comes without the MCAP plugin."""
    loaded = {"rosbag2_storage_mcap", "rosbag2_storage_default_plugins", "libzstd-dev", "liblz4-dev", "xacro"}
    assert loaded <= {item.text for item in MANIFEST.iter("exec_depend")}


def test_a_sourced_environment_keeps_the_system_s_numpy_and_pytest():
    record = Path(sys.prefix, ".ros")
    if not record.is_file() or record.read_text().strip() != "sourced":
        pytest.skip("needs `make env` in a shell that has sourced ROS 2")
    system = [Path(sys.base_prefix, "bin", f"python3.{sys.version_info.minor}"), ROOT / "tools" / "system_pins.py"]
    assert run(*system).stdout == run(sys.executable, system[1]).stdout != ""


def test_the_example_config_is_valid_with_every_suggestion_switched_on():
    text = (ROOT / "config" / "example.yaml").read_text()
    for key in ("frame", "initial_guess", "estimate_scale", "tf_"):
        text = text.replace(f"# {key}", key)
    config = Config.from_parameters(yaml.safe_load(text)["/**"]["ros__parameters"])
    assert (config.sensors[1].tf_parent_frame, config.tf_rate) == ("base_link", 10.0)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a copy, since a build leaves files in its source."""
    if not (find_spec("pip") and find_spec("ensurepip")):
        pytest.skip("needs pip and venv")
    if not find_spec("rosbags"):
        pytest.skip("needs PyPI, which a build from rosdep's packages may not reach")
    folder = tmp_path_factory.mktemp("wheel")
    leftovers = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log")
    source = shutil.copytree(ROOT, folder / "source", ignore=leftovers)
    built = run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, source)
    assert built.returncode == 0, built.stderr
    return next(folder.glob("*.whl"))


def test_the_wheel_has_the_ament_files_and_the_one_version(wheel):
    assert wheel.name.split("-")[1] == MANIFEST.findtext("version") == fastcal_ros.__version__
    shared = {name.partition("/share/")[2] for name in zipfile.ZipFile(wheel).namelist()}
    assert shared >= {
        "ament_index/resource_index/packages/fastcal_ros",
        "fastcal_ros/package.xml",
        "fastcal_ros/config/example.yaml",
        "fastcal_ros/launch/fastcal.launch.py",
        "fastcal_ros/launch/replay.launch.py",
    }


def test_the_wheel_calibrates_a_bag_with_no_ros(wheel, tmp_path):
    venv.create(tmp_path / "env", with_pip=True, symlinks=True)
    commands, bag = tmp_path / "env" / "bin", tmp_path / "run"
    installed = run(commands / "pip", "install", "--no-compile", wheel)
    assert installed.returncode == 0, installed.stderr

    assert run(commands / "fastcal", "simulate", bag).returncode == 0
    calibrated = run(commands / "fastcal", "calibrate", bag, "--json")
    assert json.loads(calibrated.stdout)["sensors"]["rear"]["status"] == "converged"

    for command in ([commands / "fastcal_node"], [commands / "fastcal", "demo"]):
        refused = run(*command)
        [line] = refused.stderr.splitlines()
        assert refused.returncode == 2
        assert "rclpy" in line
        assert "make env" in line
