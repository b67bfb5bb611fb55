"""`export --urdf` on small descriptions that are shaped as real robots' are."""

import json
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from export_helpers import from_urdf, matrix, sensor, truth
from scipy.spatial.transform import Rotation

from fastcal_ros.cli.main import main
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.known_frames import KnownFrames
from fastcal_ros.messages.samples import Edge

SHAPE = '<visual><geometry><box size="1 1 1"/></geometry></visual>'
HEIGHT = {"unobservable": [[0, 0, 1, 0, 0, 0]], "covariance": np.diag([1e-6, 1e-6, 9, 1e-6, 1e-6, 1e-6]).tolist()}


def part(name, parent, *, body=False, kind="fixed", xyz="0.1 0 0.2", rpy="0 0 0"):
    return (
        f'<link name="{name}">{SHAPE * body}</link>\n<joint name="{name}_joint" type="{kind}">'
        f'<parent link="{parent}"/><child link="{name}"/><origin xyz="{xyz}" rpy="{rpy}"/></joint>\n'
    )


def robot(*parts):
    return f'<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">\n{"".join(parts)}</robot>\n'


BASE = (
    '<link name="base_footprint"/>\n'
    + part("base_link", "base_footprint")
    + part("chassis", "base_link", body=True)
    + part("wheel", "chassis", body=True, kind="continuous")
)
CAMERA = (
    part("screw", "chassis")
    + part("camera", "screw", body=True)
    + part("plug", "camera", body=True)
    + part("colour", "camera")
)
ROVER = robot(
    BASE,
    CAMERA,
    part("imu", "base_link"),
    part("gps_mount", "chassis") + part("gps", "gps_mount"),
    part("bracket", "chassis", body=True) + part("puck", "bracket", body=True) + part("laser", "puck"),
    part("rail", "chassis") + part("sonar", "rail", body=True) + part("flag", "rail"),
    part("turret", "chassis", body=True) + part("eye", "turret") + part("arm", "turret", kind="continuous"),
    part("flipped", "chassis", rpy="2.5 0.4 0"),
)
LIDAR_MACRO = f'<xacro:macro name="lidar" params="z">{part("laser", "chassis", xyz="0 0 ${z}")}</xacro:macro>'


def on_base(frame, **changes):
    return sensor((0.01, -0.02, 0.3), **{"parent_frame": "base_footprint", "child_frame": frame, **changes})


def edge(parent, child, xyz=(0.0, 0.015, 0.0), rpy=(-np.pi / 2, 0.0, -np.pi / 2)):
    rotation = Rotation.from_euler("xyz", rpy).as_quat().tolist()
    return {"parent_frame": parent, "child_frame": child, "translation": list(xyz), "rotation_xyzw": rotation}


def changed(before, after):
    old, new = (
        {joint.get("name"): joint.find("origin").attrib for joint in ElementTree.fromstring(text).findall("joint")}
        for text in (before, after)
    )
    assert old.keys() == new.keys()
    return [name for name in old if old[name] != new[name]]


@pytest.fixture
def export(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, *options, status=0, static_tf=None, file="robot.xml", to="urdf", **sensors):
        (tmp_path / file).write_text(text)
        result = {"format": 1, "reference": "wheels", "sensors": sensors, "static_tf": static_tf}
        (tmp_path / "result.json").write_text(json.dumps(result))
        assert main(["export", "result.json", "--to", to, "--urdf", file, *options]) == status
        return capsys.readouterr()

    return run


@pytest.fixture
def xacro():
    return pytest.importorskip("xacro")


@pytest.mark.parametrize(
    ("frame", "joint", "along"),
    [
        ("imu", "imu_joint", None),
        ("gps", "gps_mount_joint", "gps_mount"),
        ("colour", "screw_joint", "screw, camera, plug"),
        ("laser", "puck_joint", "puck"),
        ("sonar", "sonar_joint", None),
        ("eye", "eye_joint", None),
    ],
)
def test_the_sensor_moves_and_nothing_else(frame, joint, along, export):
    out, err = export(ROVER, it=on_base(frame))
    assert changed(ROVER, out) == [joint]
    np.testing.assert_allclose(from_urdf(out, "base_footprint", frame), truth(on_base(frame)), atol=1e-8)
    assert f"move along: {along}." in err if along else "move along" not in err
    [origin] = [line.strip() for line in err.splitlines() if line.strip().startswith("<origin")]
    assert origin in out


@pytest.mark.parametrize("prefix", ["", "robot1/"])
def test_base_link_stays_though_the_urdf_has_no_wheels_or_geometry(prefix, export):
    text = robot(part(f"{prefix}base_link", f"{prefix}base_footprint"), part(f"{prefix}laser", f"{prefix}base_link"))
    assert changed(text, export(text, it=on_base("laser")).out) == [f"{prefix}laser_joint"]


@pytest.mark.parametrize("frame", ["base_link", "chassis", "turret"])
def test_a_joint_that_carries_more_must_be_named(frame, export):
    assert "with --joint" in export(ROVER, status=2, it=on_base(frame)).err
    assert changed(ROVER, export(ROVER, "--joint", f"{frame}_joint", it=on_base(frame)).out) == [f"{frame}_joint"]


def test_a_body_with_the_reference_or_another_sensor_on_it_stays(export):
    assert changed(ROVER, export(ROVER, it=on_base("colour", parent_frame="plug")).out) == ["colour_joint"]
    out = export(ROVER, "--sensor", "it", it=on_base("colour"), other=on_base("plug")).out
    assert changed(ROVER, out) == ["colour_joint"]


@pytest.mark.parametrize(
    ("changes", "options", "height"),
    [
        (HEIGHT, [], 1.0),
        (HEIGHT, ["--no-keep-held"], 0.25),
        ({**HEIGHT, "guess": [0, 0, 0.25, 0, 0, 0, 1], "covariance": (0.0025 * np.eye(6)).tolist()}, [], 0.25),
        ({**HEIGHT, "guess": [0, 0, 0.25, 0, 0, 0, 1]}, ["--keep-held"], 1.0),
        ({"covariance": (0.0006 * np.eye(6)).tolist()}, ["--keep-held"], 0.25),  # From the floor, so not held.
    ],
)
def test_only_a_placeholder_keeps_the_urdf_s_value_by_default(changes, options, height, export):
    out, err = export(ROVER, *options, it=on_base("laser", **changes))
    np.testing.assert_allclose(from_urdf(out, "base_footprint", "laser")[:3, 3], [-0.8, 0, height], atol=1e-6)
    assert ("kept the URDF's values" in err) == (height == 1.0)


def test_what_earlier_motion_showed_is_no_placeholder(export):
    held = {"unobservable": np.eye(6)[[0, 2]].tolist(), "covariance": HEIGHT["covariance"]}
    out = export(ROVER, it=on_base("laser", **held)).out
    np.testing.assert_allclose(from_urdf(out, "base_footprint", "laser")[:3, 3], [-0.8, 0, 1.0], atol=1e-6)


def test_a_large_placeholder_of_rotation_is_kept_whole(export):
    drawn = Rotation.from_euler("xyz", [2.5, 0.4, 0.0])
    held = {"unobservable": [[0, 0, 0, 0, 0, 1]], "covariance": np.diag([1e-6] * 5 + [3.24]).tolist()}
    turned = (Rotation.from_euler("z", 2.0) * drawn).as_quat().tolist()
    out = export(ROVER, it=on_base("flipped", rotation_xyzw=turned, **held)).out
    np.testing.assert_allclose(from_urdf(out, "base_footprint", "flipped")[:3, :3], drawn.as_matrix(), atol=1e-7)


@pytest.mark.parametrize("prefix", ["", "robot1/", "/fleet/robot1/"])
def test_an_optical_frame_that_only_the_driver_publishes(prefix, export):
    inner = prefix.removeprefix("/")
    edges = [edge(f"{inner}camera", f"{inner}rgb", rpy=(0, 0, 0.1)), edge(f"{inner}rgb", f"{inner}optical")]
    it = on_base(f"{prefix}optical", parent_frame=f"{prefix}base_footprint")
    out, err = export(ROVER, static_tf=edges, it=it)
    assert changed(ROVER, out) == ["screw_joint"] and "fixes it to the link 'camera'" in err
    reached = from_urdf(out, "base_footprint", "camera") @ truth(edges[0]) @ truth(edges[1])
    np.testing.assert_allclose(reached, truth(it), atol=1e-8)
    assert "/tf_static" in export(ROVER, status=2, it=it).err


def test_frames_above_the_urdf_s_links_and_a_reference_that_it_lacks(export):
    edges = [edge("ground", "base_footprint"), edge("pose", "camera", xyz=(0.1, 0.2, 0.3))]
    it = on_base("pose", parent_frame="ground")
    out = export(ROVER, static_tf=edges, it=it).out
    reached = truth(edges[0]) @ from_urdf(out, "base_footprint", "camera") @ np.linalg.inv(truth(edges[1]))
    np.testing.assert_allclose(reached, truth(it), atol=1e-8)


def test_a_driver_s_prefix_is_not_dropped_where_tf_knows_the_way(export):
    out = export(ROVER, static_tf=[edge("camera", "oak/imu")], it=on_base("oak/imu")).out
    assert changed(ROVER, out) == ["screw_joint"]


def test_a_mount_that_another_node_publishes_is_refused_with_the_way_to_change_it(export):
    assert "--to static-tf" in export(ROVER, status=2, static_tf=[edge("base_link", "x")], it=on_base("x")).err


@pytest.mark.parametrize("edges", [3, [{}], [{**edge("a", "b"), "rotation_xyzw": [0] * 4}], [edge("a", "b", (1, 2))]])
def test_broken_edges_are_refused(edges, export):
    assert "bad static_tf" in export(ROVER, status=2, static_tf=edges, it=on_base("laser")).err


def test_a_result_keeps_only_the_static_edges_that_lead_from_its_frames():
    frames, pose = KnownFrames(), Pose.from_values([1, 2, 3, 0, 0, 0])
    for parent, child in [("base", "camera"), ("camera", "optical"), ("base", "bumper"), ("pose", "body")]:
        frames.add(Edge(parent, child, pose), static=True)
    frames.add(Edge("odom", "base", pose), static=False)
    edges = frames.static_edges(["base", "/optical", "pose", "unheard"])
    assert [each["child_frame"] for each in edges] == ["body", "camera", "optical"]
    np.testing.assert_allclose(truth(edges[0]), matrix([1, 2, 3], Rotation.identity()))


@pytest.mark.parametrize(("arguments", "height"), [([], 0.8), (["z:=0.5"], 0.9)])
def test_a_xacro_is_expanded_with_the_user_s_arguments(arguments, height, export, xacro, tmp_path):
    talk = "<xacro:property name='said' value='${xacro.message(1)}' lazy_eval='false'/>"
    text = robot('<xacro:arg name="z" default="0.4"/>', talk, BASE, LIDAR_MACRO, '<xacro:lidar z="$(arg z)"/>')
    out, err = export(text, *arguments, "zz:=1", it=on_base("laser", **HEIGHT))
    np.testing.assert_allclose(from_urdf(out, "base_footprint", "laser")[:3, 3], [-0.8, 0, height], atol=1e-6)
    assert "xacro:" not in out and "fastcal" not in out
    assert "paste" in err and "never uses the argument 'zz'" in err and "argument 'z'" not in err
    if shutil.which("check_urdf"):
        (tmp_path / "new.urdf").write_text(out)
        subprocess.run(["check_urdf", "new.urdf"], check=True, capture_output=True)


def test_a_joint_that_is_written_out_is_edited_in_place_knowing_what_macros_hang_on_it(export, xacro):
    macro = f'<xacro:macro name="arm">{part("arm", "mast", kind="continuous")}</xacro:macro><xacro:arm/>'
    text = robot(BASE, part("mast", "chassis", xyz="0 0 ${1/2}"), part("laser", "mast"), macro)
    out = export(text, it=on_base("laser", **HEIGHT)).out
    assert changed(text, out) == ["laser_joint"] and macro in out
    assert float(ElementTree.fromstring(out).find("*[@name='laser_joint']/origin").get("xyz").split()[2]) == 0.2


def test_a_joint_with_substitutions_is_edited_in_place_on_request(export, xacro):
    text = robot('<xacro:property name="ns" value=""/>', BASE, part("${ns}laser", "chassis"))
    out, err = export(text, it=on_base("laser"))
    assert "${" not in out and "use --to xacro" in err
    assert changed(text, export(text, to="xacro", it=on_base("laser")).out) == ["${ns}laser_joint"]


def test_packages_are_found_beside_the_file_or_where_the_user_says(export, xacro, tmp_path):
    for folder, name in [("ws/src/a/own", "own"), ("ws/src/b/c", "rover_base"), ("far/d", "rover_lidar")]:
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "package.xml").write_text(f"<package><name>{name}</name></package>")
    (tmp_path / "ws/src/b/c/x.xacro").write_text(robot(BASE))
    (tmp_path / "far/d/x.xacro").write_text(robot(LIDAR_MACRO))
    includes = [f'<xacro:include filename="$(find {name})/x.xacro"/>' for name in ("rover_base", "rover_lidar")]
    text, rest = robot(*includes, '<xacro:lidar z="1"/>'), {"file": "ws/src/a/own/r.xacro", "it": on_base("laser")}
    assert "no package 'rover_lidar'" in export(text, status=2, **rest).err
    assert "laser_joint" in export(text, "--packages", "far", **rest).out
    assert "never overwritten" in export(text, "--packages", "far", "-o", "far/d/x.xacro", status=2, **rest).err


def test_without_xacro_a_written_joint_is_still_edited(export, monkeypatch):
    monkeypatch.setitem(sys.modules, "xacro", None)
    text = robot(BASE, CAMERA, LIDAR_MACRO, '<xacro:lidar z="1"/>')
    assert changed(text, export(text, it=on_base("colour")).out) == ["screw_joint"]
    assert "apt install" in export(text, status=2, it=on_base("laser")).err


def test_a_chassis_stays_though_its_wheels_are_in_a_macro_that_cannot_be_expanded(export):
    wheels = '<xacro:include filename="$(find gone)/wheels.xacro"/><xacro:wheels parent="chassis"/>'
    text = robot(part("chassis", "base_footprint", body=True), part("imu", "chassis"), wheels)
    out, err = export(text, it=on_base("imu"))
    assert changed(text, out) == ["imu_joint"] and "not expanded" in err


@pytest.mark.parametrize(
    ("rest", "options", "words"),
    [
        (LIDAR_MACRO + '<xacro:lidar z="$(arg z)"/>', [], "add z:=VALUE"),
        (LIDAR_MACRO + '<xacro:lidar z="${1/0}"/>', [], "division by zero"),
        ("<xacro:lidar/>", [], "unknown macro"),
        ('<xacro:include filename="gone.xacro"/>', [], "gone.xacro"),
        (LIDAR_MACRO, [], "the nearest is"),
        (CAMERA, ["z:=1"], "takes no arguments"),
        (CAMERA, ["z=1"], "not NAME:=VALUE"),
        (CAMERA, ["--packages", "gone"], "no folder"),
    ],
)
def test_xacro_refusals(rest, options, words, export, xacro):
    out, err = export(robot(BASE, rest), *options, status=2, it=on_base("laser"))
    assert words in err and out == "" and err.count("\n") == 1


@pytest.mark.parametrize(
    ("drawn", "options", "roll_and_pitch"),
    [
        ("0.02 0.1 0.25", (), [0.02, 0.1]),
        ("0.02 0.1 0.25", ("--no-keep-held",), [0.0, 0.0]),
        ("3.1 0 0.25", (), [0.0, 0.0]),  # The motion shows which way up it is.
    ],
)
def test_a_tilt_that_was_only_assumed_does_not_replace_the_urdf_s(export, drawn, options, roll_and_pitch):
    laser = sensor((0.0, 0.0, 0.3), parent_frame="base_footprint", child_frame="laser", assumed_level=True)
    out, err = export(robot(BASE, part("laser", "chassis", rpy=drawn)), *options, laser=laser)
    angles = Rotation.from_matrix(from_urdf(out, "base_footprint", "laser")[:3, :3]).as_euler("xyz")
    assert angles == pytest.approx([*roll_and_pitch, 0.3], abs=0.006)
    assert ("kept the URDF's tilt" in err) == any(roll_and_pitch)
