import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from fastcal_ros.cli.main import main
from fastcal_ros.intrinsic.calibrator import IntrinsicsCalibrator
from fastcal_ros.simulation import motions
from fastcal_ros.simulation.scene import EXAMPLE_LENSES, Scene, feature_tracks

SAMPLE = Path(__file__).parents[1] / "documents/samples/intrinsics_result_format_1.yaml"
LENS = EXAMPLE_LENSES["fov"]
OPTIONS = ["--size", "640x480", "--model", "fov"]


def write_tracks(path, motion, seconds):
    views = feature_tracks(LENS, motion(np.random.default_rng(1)), seconds, 1, Scene(features=60))
    rows = [np.column_stack([np.full(len(view[0]), frame), *view]) for frame, view in enumerate(views)]
    np.savetxt(path, np.concatenate(rows), "%d %d %.2f %.2f")
    return str(path)


@pytest.fixture(scope="module")
def tracks(tmp_path_factory):
    return write_tracks(tmp_path_factory.mktemp("tracks") / "<b>.txt", motions.free, 5.0)


def test_tracks_give_every_output(tracks, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    monkeypatch.chdir(tmp_path)
    outputs = ["-o", "result.yaml", "--camera-info", "camera.yaml", "--camera-name", "007", "--report", "page.html"]
    assert main(["intrinsics", tracks, *OPTIONS, "--json", *outputs]) == 0
    result, info = json.loads(capsys.readouterr().out), yaml.safe_load(Path("camera.yaml").read_text())
    values = [result["fx"], result["fy"], result["cx"], result["cy"], *result["distortion"]]
    assert (np.abs(values - LENS.values) < 3.5 * np.sqrt(np.diagonal(result["covariance"]))).all()
    assert result == yaml.safe_load(Path("result.yaml").read_text())
    assert len(info) == 8 and all(result[key] == value for key, value in info.items())
    assert (info["camera_name"], info["distortion_model"]) == ("007", "equidistant")
    for key in ("camera_matrix", "distortion_coefficients", "rectification_matrix", "projection_matrix"):
        assert len(info[key]["data"]) == info[key]["rows"] * info[key]["cols"]
    for key, stored in yaml.safe_load(SAMPLE.read_text()).items():
        assert type(result[key]) is type(stored), key
    page = Path("page.html").read_text()
    assert page.count("<img") == 5 and "&lt;b&gt;.txt" in page and "<b>.txt" not in page


@pytest.mark.parametrize("motion", [motions.still, motions.straight])
def test_a_guess_never_becomes_camera_info(motion, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("camera.yaml").write_text("old")
    outputs = ["-o", "result.yaml", "--camera-info", "camera.yaml", "--report", "page.html"]
    path = write_tracks("tracks.txt", motion, 6.0)
    assert main(["intrinsics", path, "--size", "640x480", "--model", "fov", *outputs]) == 1
    assert "is not written" in capsys.readouterr().err and Path("camera.yaml").read_text() == "old"
    assert "camera_matrix" not in yaml.safe_load(Path("result.yaml").read_text())
    assert "No calibration" in Path("page.html").read_text()


def test_ctrl_c_prints_the_result_so_far(tracks, capsys):
    def interrupt_at_frame_60(frame, *_):
        if frame.f_code is IntrinsicsCalibrator.add.__code__ and frame.f_locals["self"].frames == 59:
            signal.raise_signal(signal.SIGINT)

    usual, tracer = signal.signal(signal.SIGINT, signal.default_int_handler), sys.gettrace()
    sys.settrace(interrupt_at_frame_60)
    try:
        assert main(["intrinsics", tracks, *OPTIONS]) == 130
    finally:
        sys.settrace(tracer)
        signal.signal(signal.SIGINT, usual)
    table = capsys.readouterr().out
    assert "first 60 frames" in table and "fx" in table and "fitted by equidistant" in table


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "--size 1280x720"),
        (["--size", "640"], "no size"),
        (["--field-of-view", "nan"], "from 5 to 170"),
        (["--w", "1"], "--model fov"),
        (["--topic", "/image"], "not a bag"),
        ([*OPTIONS, "-o", "INPUT"], "never overwritten"),
        ([*OPTIONS, "--camera-info", "INPUT"], "never overwritten"),
        ([*OPTIONS, "--camera-info", "a.yaml", "-o", "a.yaml"], "a file of its own"),
    ],
)
def test_bad_usage_is_one_line(options, words, tracks, capsys):
    assert main(["intrinsics", tracks, *(tracks if each == "INPUT" else each for each in options)]) == 2
    error = capsys.readouterr().err
    assert words in error and error.count("\n") == 1


def test_images_without_opencv_say_how_to_install_it(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    (tmp_path / "1.png").touch()
    assert main(["intrinsics", str(tmp_path)]) == 2
    assert "pip install opencv" in capsys.readouterr().err


def test_the_command_imports_nothing_heavy_for_its_help():
    code = "import sys, fastcal_ros.cli.intrinsics; print({'numpy', 'cv2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
