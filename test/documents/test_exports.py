"""Each export is read back by a parser that shares no code with the product."""

import ast
import json
import subprocess

import numpy as np
import pytest
import yaml
from export_helpers import from_urdf, matrix, sensor, truth
from scipy.spatial.transform import Rotation

from fastcal_ros.cli.main import main
from fastcal_ros.documents.parameter_files import load_parameters
from fastcal_ros.documents.results import read_result

HOSTILE = """a<b>&"c" 'd' $(touch x) ${1+1} `e` [red] -->"""
ROBOT = """<?xml version="1.0"?>
<!-- Größe -->
<robot name="r">
  <joint name="wheel" type="continuous"><parent link="base"/><child link="tyre"/></joint>
  <joint name="front_joint" type="fixed">
    <parent link="base"/><child link="front_link"/><origin xyz="0.4 0 0.2" rpy="0 0.1 0"/>
  </joint>
  <joint name="mast_joint" type="fixed">
    <origin xyz="-0.3 0 0.5" rpy="0 0 3.1"></origin>
    <parent link="base"/><child link="mast"/>
  </joint>
  <joint name="body_joint" type="fixed">
    <parent link="mast"/><child link="rear_body"/>
  </joint>
  <joint name="optical_joint" type="fixed">
    <parent link="rear_body"/><child link="rear_link"/><origin rpy='-1.5708 0 -1.5708' xyz='0 0.02 0' />
  </joint>
  <joint name="lidar_joint" type="fixed"><parent link="mast"/><child link="lidar"/><origin xyz="0 0 0.3"/></joint>
  <transmission><joint name="mast_joint"><origin xyz="9 9 9"/></joint></transmission>
</robot>
"""


def from_flags(words, parent, child):
    flags = dict(zip(words[::2], words[1::2], strict=True))
    assert (flags["--frame-id"], flags["--child-frame-id"]) == (parent, child)
    numbers = [float(flags[f"--{name}"]) for name in ("x", "y", "z", "qx", "qy", "qz", "qw")]
    return matrix(numbers[:3], Rotation.from_quat(numbers[3:]))


def from_xacro(text, parent, child):
    xacro = pytest.importorskip("xacro")
    document = xacro.parse(text)
    xacro.process_doc(document)
    return from_urdf(document.toxml(), parent, child)


def from_shell(text, parent, child):
    script = "ros2() { printf '%s\\n' \"$@\"; }\n" + text
    words = subprocess.run(["sh", "-c", script], capture_output=True, text=True, check=True).stdout.splitlines()
    assert words[:3] == ["run", "tf2_ros", "static_transform_publisher"]
    return from_flags(words[3:], parent, child)


def from_launch(text, parent, child):
    [arguments] = [n.value for n in ast.walk(ast.parse(text)) if isinstance(n, ast.keyword) and n.arg == "arguments"]
    return from_flags(ast.literal_eval(arguments), parent, child)


def from_params(text, parent, child):
    values = yaml.safe_load(text)["/**"]["ros__parameters"]
    assert (values["front"]["frame"], values["rear"]["frame"]) == (parent, child)
    assert all(isinstance(value, float) for value in values["rear"]["initial_guess"])
    return matrix(values["rear"]["initial_guess"][:3], Rotation.from_quat(values["rear"]["initial_guess"][3:]))


def from_kalibr(text, parent, child):
    return np.linalg.inv(yaml.safe_load(text)["cam1"]["T_cn_cnm1"])


READERS = {
    "urdf": from_urdf,
    "xacro": from_xacro,
    "static-tf": from_shell,
    "launch": from_launch,
    "params": from_params,
    "kalibr": from_kalibr,
}


@pytest.fixture
def export(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "robot.urdf").write_text(ROBOT)

    def run(*options, status=0, **sensors):
        (tmp_path / "result.json").write_text(json.dumps({"format": 1, "reference": "front", "sensors": sensors}))
        assert main(["export", "result.json", *options]) == status
        return capsys.readouterr()

    return run


@pytest.mark.parametrize("rpy", [(0.3, -0.4, 2.5), (0.7, np.pi / 2, -1.0), (0.2, -np.pi / 2, 0.0), (0.0, 0.0, np.pi)])
@pytest.mark.parametrize("form", READERS)
def test_every_form_reads_back_with_hostile_names(form, rpy, export, tmp_path):
    rear = sensor(rpy, child_frame=HOSTILE)
    read = READERS[form](export("--to", form, rear=rear).out, "front_link", HOSTILE)
    np.testing.assert_allclose(read, truth(rear), atol=1e-8)
    assert not (tmp_path / "x").exists()


@pytest.mark.parametrize("imu", ["front", "rear"])
def test_kalibr_s_imu_conventions(imu, export):
    camera = yaml.safe_load(export("--to", "kalibr", "--imu", imu, rear=sensor()).out)["cam0"]
    T_front_rear = truth(sensor())
    np.testing.assert_allclose(
        camera["T_cam_imu"], np.linalg.inv(T_front_rear) if imu == "front" else T_front_rear, atol=1e-9
    )
    # t_front = t_rear + 0.012, and Kalibr has t_imu = t_cam + shift.
    assert camera["timeshift_cam_imu"] == (0.012 if imu == "front" else -0.012)


def test_lines_can_be_added_to_each_camera_of_a_kalibr_chain(export):
    text = export("--to", "kalibr", rear=sensor()).out.replace("cam1:", "  rostopic: /a\ncam1:") + "  rostopic: /b\n"
    assert [camera["rostopic"] for camera in yaml.safe_load(text).values()] == ["/a", "/b"]


def changed_lines(text):
    return [line for line in text.splitlines() if line not in ROBOT.splitlines()]


@pytest.mark.parametrize("joint", [None, "body_joint", "optical_joint", "front_joint"])
def test_one_joint_of_the_robot_changes(joint, export):
    output = export("--to", "urdf", "--urdf", "robot.urdf", *(["--joint", joint] if joint else []), rear=sensor())
    np.testing.assert_allclose(from_urdf(output.out, "front_link", "rear_link"), truth(sensor()), atol=1e-8)
    assert len(changed_lines(output.out)) == 1
    assert f"changed joint '{joint or 'mast_joint'}'" in output.err


def test_a_joint_that_two_calibrated_sensors_share_is_left_alone(export):
    sensors = {"rear": sensor(), "lidar": sensor((0.0, 0.0, 0.1), child_frame="lidar")}
    output = export("--to", "urdf", "--urdf", "robot.urdf", **sensors)
    for values in sensors.values():
        np.testing.assert_allclose(from_urdf(output.out, "front_link", values["child_frame"]), truth(values), atol=1e-8)
    assert "body_joint" in output.err and "lidar_joint" in output.err and "mast_joint" not in output.err


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("iso-8859-1", "\n")])
def test_other_encodings_and_line_endings_of_the_robot(encoding, ending, export, tmp_path):
    text = ROBOT.replace('"1.0"', f'"1.0" encoding="{encoding.removesuffix("-sig")}"').replace("\n", ending)
    (tmp_path / "other.urdf").write_bytes(text.encode(encoding))
    export("--to", "urdf", "--urdf", "other.urdf", "-o", "new.urdf", rear=sensor())
    written = (tmp_path / "new.urdf").read_bytes()
    np.testing.assert_allclose(from_urdf(written, "front_link", "rear_link"), truth(sensor()), atol=1e-8)
    assert f"Größe -->{ending}".encode() in written


def test_held_directions_are_named_and_placeholders_keep_the_urdf_s_values(export):
    rear = sensor(unobservable=[[0, 0, 1, 0, 0, 0]], covariance=np.diag([1e-6, 1e-6, 9, 1e-6, 1e-6, 1e-6]).tolist())
    plain, kept = (export("--to", "urdf", "--urdf", "robot.urdf", *flag, rear=rear) for flag in ([], ["--keep-held"]))
    assert "only held at the guess" in plain.err and "height" in plain.err and plain.out == kept.out
    assert "placeholders: measure them" in export("--to", "static-tf", rear=rear).err
    expected = truth(rear)
    expected[2, 3] = from_urdf(ROBOT, "front_link", "rear_link")[2, 3]
    np.testing.assert_allclose(from_urdf(kept.out, "front_link", "rear_link"), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("options", "changes", "words"),
    [
        ([], {"status": "inconsistent"}, "is inconsistent"),
        ([], {"status": "waiting", "translation": None, "rotation_xyzw": None, "covariance": None}, "is waiting"),
        ([], {"child_frame": "front_link"}, "rear.frame"),
        ([], {"child_frame": "a\nb"}, "control character"),
        ([], {"rotation_xyzw": [0, 0, 0, 0]}, "rotation_xyzw"),
        ([], {"unobservable": [[1, 2]]}, "unobservable"),
        ([], {"time_offset": "soon"}, "time_offset"),
        (["-o", "result.json"], {}, "never overwritten"),
        (["--urdf", "robot.urdf", "-o", "robot.urdf"], {}, "never overwritten"),
        (["--urdf", "result.json"], {}, "not well-formed XML"),
        (["--urdf", "robot.urdf"], {"child_frame": "rear_lnk"}, "nearest is 'rear_link'"),
        (["--urdf", "robot.urdf"], {"child_frame": "tyre"}, "continuous joint 'wheel'"),
        (["--urdf", "robot.urdf"], {"child_frame": "base"}, "choose among front_joint"),
        (["--urdf", "robot.urdf", "--joint", "lidar_joint"], {}, "not needed between"),
        (["--joint", "mast_joint"], {}, "add --urdf"),
    ],
)
def test_refusals(options, changes, words, export, tmp_path):
    output = export("--to", "urdf", *options, status=2, rear=sensor(**changes))
    assert words in output.err and output.out == "" and output.err.count("\n") == 1
    assert (tmp_path / "robot.urdf").read_text() == ROBOT


@pytest.mark.parametrize(("command", "motion"), [("calibrate", []), ("coplanar", ["--motion", "planar"])])
def test_a_bag_s_static_edges_reach_the_result(command, motion, export, tmp_path):
    assert main(["simulate", "run1", "--duration", "20", "--tf-guess", *motion]) == 0
    main([command, "run1", "-o", "result.yaml"])
    assert "rear_link" in [edge["child_frame"] for edge in read_result(tmp_path / "result.yaml").static_tf]


def test_from_a_simulated_bag_to_a_corrected_urdf(export, tmp_path, capsys):
    assert main(["simulate", "run1", "--duration", "40", "--json"]) == 0
    mount = truth(json.loads(capsys.readouterr().out)["sensors"]["rear"])
    assert main(["inspect", "run1", "-o", "robot.yaml"]) == 0
    assert main(["calibrate", "run1", "--params-file", "robot.yaml", "-o", "result.yaml"]) == 0
    assert main(["export", "result.yaml", "--to", "urdf", "--urdf", "robot.urdf", "-o", "new.urdf"]) == 0
    np.testing.assert_allclose(
        from_urdf((tmp_path / "new.urdf").read_text(), "front_link", "rear_link"), mount, atol=0.01
    )
    assert main(["export", "result.yaml", "--to", "params", "-o", "guess.yaml"]) == 0
    assert load_parameters([tmp_path / "guess.yaml"], [], None).notices == []
    assert main(["calibrate", "run1", "--params-file", "robot.yaml", "--params-file", "guess.yaml"]) == 0
