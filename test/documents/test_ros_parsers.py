"""What we export, read by ROS's own parsers."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml

from fastcal_ros.cli.main import main
from fastcal_ros.simulation import motions
from fastcal_ros.simulation.scene import EXAMPLE_LENSES, Scene, feature_tracks

SAMPLES = Path(__file__).with_name("samples")
CONVERT = Path("/usr/lib/camera_calibration_parsers/convert")
PART = """
  <link name="{frame}"/>
  <joint name="{frame}_joint" type="fixed"><parent link="base_link"/><child link="{frame}"/></joint>
"""


@pytest.mark.skipif(not shutil.which("check_urdf"), reason="needs liburdfdom-tools")
def test_check_urdf_reads_a_corrected_robot(tmp_path):
    result, robot, corrected = SAMPLES / "result_format_1.yaml", tmp_path / "robot.urdf", tmp_path / "new.urdf"
    sensors = yaml.safe_load(result.read_text())["sensors"].values()
    frames = {sensor[key] for sensor in sensors for key in ("parent_frame", "child_frame")}
    parts = "".join(PART.format(frame=frame) for frame in frames)
    robot.write_text(f'<robot name="r"><link name="base_link"/>{parts}</robot>')
    options = ["--to", "urdf", "--sensor", "rear", "--urdf", str(robot), "-o", str(corrected)]
    assert main(["export", str(result), *options]) == 0
    assert "<origin" in corrected.read_text()
    assert f"base_link has {len(frames)} child" in subprocess.check_output(["check_urdf", corrected], text=True)


@pytest.mark.skipif(not CONVERT.is_file(), reason="needs Debian's camera-calibration-parsers-tools")
@pytest.mark.parametrize("model", ["fov", "pinhole"])
def test_the_camera_info_parser_reads_a_calibration_and_a_result(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    views = feature_tracks(EXAMPLE_LENSES[model], motions.free(np.random.default_rng(1)), 5.0, 1, Scene(features=60))
    rows = [np.column_stack([np.full(len(view[0]), frame), *view]) for frame, view in enumerate(views)]
    np.savetxt("tracks.txt", np.concatenate(rows), "%d %d %.2f %.2f")
    outputs = ["-o", "result.yaml", "--camera-info", "camera.yaml"]
    assert main(["intrinsics", "tracks.txt", "--size", "640x480", "--model", model, *outputs]) == 0
    ours = yaml.safe_load(Path("camera.yaml").read_text())
    for name in ("camera.yaml", "result.yaml"):
        subprocess.run([CONVERT, name, f"read-{name}"], check=True)
        theirs = yaml.safe_load(Path(f"read-{name}").read_text())
        assert (theirs["image_width"], theirs["distortion_model"]) == (640, ours["distortion_model"])
        for key in ("camera_matrix", "distortion_coefficients", "projection_matrix"):
            assert np.allclose(np.array(theirs[key]["data"], float), ours[key]["data"])
