import random

import pytest

from fastcal_ros.documents.parameter_files import load_parameters
from fastcal_ros.documents.yaml_files import MAX_CHARACTERS
from fastcal_ros.errors import InputError
from fastcal_ros.parameters import Config

CLEAN = """\
# Caméra
/**:
  ros__parameters:
    sensors: [front, rear]
    min_update: 1e-05
    front: {topic: /front/odom}
    rear:
      estimate_scale: true
      time_offset: 0.25
      initial_guess: [-0.8, 0.0, 0.05, 0.0, 0.0, 3.14]
"""
VALUES = {
    "sensors": ["front", "rear"],
    "min_update": 1e-05,
    "front.topic": "/front/odom",
    "rear.estimate_scale": True,
    "rear.time_offset": 0.25,
    "rear.initial_guess": [-0.8, 0.0, 0.05, 0.0, 0.0, 3.14],
}


@pytest.fixture
def load(tmp_path):
    def load(content, *assignments, node=None):
        (tmp_path / "robot.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_parameters([tmp_path / "robot.yaml"], assignments, node)

    return load


def section(node, line):
    return f"{node}:\n  ros__parameters:\n    {line}\n"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        *(CLEAN.replace("/**", key) for key in ("fastcal", "/fastcal", "/r1/fastcal", "/**/fastcal", "/r1/*", "/*")),
        CLEAN.replace("\n  ", "\n    ").replace("/**:", "r1:\n  fastcal:"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("true", "On"),
        CLEAN + section("/other_node", "min_update: 1.0"),
    ],
)
def test_forms_that_mean_the_same(load, content):
    parameters = load(content)
    assert (parameters.values, parameters.notices) == (VALUES, [])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.replace("0.0, 0.0,", "0, 0,"), "write [-0.8, 0.0, 0.05, 0.0, 0.0, 3.14]"),
        (CLEAN.replace("0.25", "0,25"), "write 0.25"),
        (CLEAN.replace("true", "'true'"), "write true"),
        (CLEAN.replace("time_offset", "Time_Offset").replace("rear:", "REAR:"), "write 'rear."),
        (CLEAN.replace("0.0, 0.0,", "&zero 0.0, *zero,"), "line 10: ROS refuses aliases"),
        (CLEAN + "      frame:\n", "'rear.frame' with no value"),
        (CLEAN + "    rear: {time_offset: 0.25}\n", "'rear' is given twice"),
        (CLEAN.replace("/**:\n  ros__parameters:\n", ""), "ROS needs the parameters under"),
        (CLEAN.replace("/**", "calibrator"), "node named /calibrator"),
    ],
)
def test_what_ros_would_not_take_is_read_with_a_warning(load, content, warning):
    parameters = load(content)
    assert parameters.values == VALUES
    assert warning in parameters.notices[0]["text"]


def test_later_sections_win_and_assignments_win_over_all(load):
    content = CLEAN + section("fastcal", "min_update: 0.5")
    assert load(content).values["min_update"] == 0.5
    values = load(content, "min_update:=2e-3", "rear.frame:='7'", "sensors:=[rear, front]", "front.topic:=").values
    assert values == {**VALUES, "min_update": 0.002, "rear.frame": "7", "sensors": ["rear", "front"], "front.topic": ""}


def test_a_file_for_two_robots_needs_the_node_and_topics_follow_its_namespace(load):
    content = CLEAN + section("/r1/fastcal", "rear.topic: odom") + section("/r2/fastcal", "rear.topic: vio")
    with pytest.raises(InputError, match="/r1/fastcal, /r2/fastcal: choose one with --node"):
        load(content)
    assert load(content, node="/r2/fastcal").values["rear.topic"] == "/r2/vio"


REFUSED = {
    "line 5: indent with spaces": CLEAN.replace("    min", "\tmin"),
    "decimal comma": CLEAN.replace("[-0.8, 0.0, 0.05, 0.0, 0.0, 3.14]", "[-0,8, 0, 0, 0, 0, 1]"),
    "'rear.time_offset' is '1,250'": CLEAN.replace("0.25", "1,250"),
    "did you mean 'min_update'": CLEAN.replace("min_update", "min_updat"),
    "two underscores": CLEAN.replace("ros__", "ros_"),
    "save the file as UTF-8": (CLEAN + "      frame: caméra\n").encode("cp1252"),
    "nothing for the node /fastcal": section("/other", "rate: 1"),
    "holds no parameters": "",
    "2 YAML documents": f"{CLEAN}---\n{CLEAN}",
    "longer than the limit": CLEAN + "#" * MAX_CHARACTERS,
    "line 1: nested deeper": "[" * 5000,
    "line 20: nested deeper": "a0: &a0 {k: 1}\n" + "".join(f"a{i + 1}: &a{i + 1} {{k: *a{i}}}\n" for i in range(2000)),
    "aliases expanded": "a0: &a0 1\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)),
    "no complete anchor": "a: &loop [*loop]",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_file_is_refused_with_its_cause(load, message):
    with pytest.raises(InputError, match=message):
        Config.from_parameters(load(REFUSED[message]).values)


def test_a_python_tag_runs_nothing(load, tmp_path):
    with pytest.raises(InputError, match=r"rear\.frame"):
        Config.from_parameters(load(f"{CLEAN}      frame: !!python/object/apply:os.mkdir [{tmp_path}/made]\n").values)
    assert not (tmp_path / "made").exists()


def test_fuzzed_files_are_read_or_refused(load):
    rng = random.Random(0)
    pieces = [
        *"\0\t\n :,-[]{}#'\"|>?!%.*/",
        "",
        "&a ",
        "*a",
        "<<: ",
        "---\n",
        "1e999",
        "9" * 5000,
        '"\\U99999999"',
        "~",
    ]
    accepted = 0
    for _ in range(800):
        characters = list(CLEAN)
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(characters))
            characters[start : start + rng.choice([0, 1, 8])] = rng.choice(pieces)
        try:
            config = Config.from_parameters(load("".join(characters)).values)
        except InputError:
            continue
        assert len(config.sensors) >= 2
        accepted += 1
    assert 10 < accepted < 800
