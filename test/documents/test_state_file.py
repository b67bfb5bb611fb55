import hashlib
import json
import os
import random
from pathlib import Path

import numpy as np
import pytest

from fastcal_ros.documents.state_file import MAX_BYTES, UnusableStateError, decode, encode
from fastcal_ros.documents.state_format import COLUMNS
from fastcal_ros.parameters import Config
from fastcal_ros.ros.node.state_keeper import StateKeeper
from fastcal_ros.sensors.odometry.motions import Motions
from fastcal_ros.simulation.rig import example_rig

# Never write this sample again: it stands for the files that robots already have.
SAMPLE = (Path(__file__).parent / "samples" / "format_1.state").read_bytes()
BODY = SAMPLE.partition(b"\n")[2]


def sealed(body):
    return f"fastcal-state 1 sha256:{hashlib.sha256(body).hexdigest()}\n".encode() + body


def keeper_of(path, content=None, **parameters):
    if content is not None:
        path.write_bytes(content)
    config = Config.from_parameters({"sensors": ["front", "rear"], "state_file": str(path), **parameters})
    return StateKeeper(config, {sensor.name: sensor.topic_name for sensor in config.sensors})


def test_format_1_stays_readable(tmp_path):
    keeper = keeper_of(tmp_path / "state", SAMPLE)
    result = keeper.restore().result().sensors["rear"]
    assert (result.status, result.parent_frame, result.child_frame) == ("converged", "front_link", "rear_link")
    assert max(result.pose.distance_to(example_rig()[1].mount)) < 0.015
    assert keeper.last_converged["rear"].values() == pytest.approx(result.pose.values())
    assert keeper.warnings == []


def test_nothing_is_lost_on_the_way():
    assert json.loads(encode(decode(SAMPLE)).partition(b"\n")[2]) == json.loads(BODY)
    assert sum(getattr(Motions.blank(1), name).size for name in COLUMNS) == Motions.COLUMNS


UNUSABLE = {
    "empty": (b"", {}, "damaged"),
    "cut": (SAMPLE[:-500], {}, "checksum"),
    "nested": (sealed(b"[" * 100_000), {}, "damaged"),
    "crowded": (sealed(b"[" + b"[]," * 1_100_000 + b"[]]"), {}, "limit"),
    "format": (SAMPLE.replace(b"state 1", b"state 2"), {}, "newer format 2"),
    "kind": (sealed(BODY.replace(b"odometry_pair", b"sonar")), {}, "newer release"),
    "order": (SAMPLE, {"sensors": ["rear", "front"]}, "another rig: its sensors"),
    "topic": (SAMPLE, {"rear.topic": "/other"}, "another rig: the topic of rear"),
    "frame": (SAMPLE, {"front.frame": "base"}, "another rig: the frame of front"),
    "scale": (SAMPLE, {"rear.estimate_scale": True}, "another rig: rear.estimate_scale"),
}


@pytest.mark.parametrize("case", UNUSABLE)
def test_an_unusable_file_is_kept_aside_and_named(tmp_path, case):
    content, parameters, words = UNUSABLE[case]
    (tmp_path / "state.kept-1").write_text("earlier")
    keeper = keeper_of(tmp_path / "state", content, **parameters)
    assert keeper.restore() is None
    [warning] = keeper.warnings
    assert words in warning and "state.kept-2" in warning
    assert (tmp_path / "state.kept-1").read_text() == "earlier"
    assert (tmp_path / "state.kept-2").read_bytes() == content


def test_a_huge_file_is_refused(tmp_path):
    keeper = keeper_of(tmp_path / "state", SAMPLE)
    os.truncate(tmp_path / "state", 2 * MAX_BYTES)
    assert keeper.restore() is None
    assert "limit" in keeper.warnings[0]


@pytest.fixture
def engine(tmp_path_factory):
    return keeper_of(tmp_path_factory.mktemp("sample") / "state", SAMPLE).restore()


def test_a_file_that_cannot_be_moved_is_never_overwritten(tmp_path, engine):
    path = tmp_path / ("s" * 248)  # Leaves room in a name for the draft, and none for the tenth file aside.
    for number in range(1, 10):
        path.with_name(f"{path.name}.kept-{number}").touch()
    keeper = keeper_of(path, b"precious")
    assert keeper.restore() is None
    assert "cannot be moved aside" in keeper.warnings[0]
    assert "not this node's" in keeper.save(engine, ())
    assert path.read_bytes() == b"precious"


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo])
def test_what_is_no_file_is_left_alone(tmp_path, engine, make):
    make(tmp_path / "state")
    keeper = keeper_of(tmp_path / "state")
    assert keeper.restore() is None
    assert "not a regular file" in keeper.save(engine, ())
    assert os.listdir(tmp_path) == ["state"]


def test_saving_resumes_when_the_path_is_writable_again(tmp_path, engine):
    (tmp_path / "folder").touch()
    keeper = keeper_of(tmp_path / "folder" / "state")
    assert "cannot save" in keeper.save(engine, ())
    (tmp_path / "folder").unlink()
    assert keeper.save(engine, ()) is None
    assert keeper.warnings == []
    assert os.listdir(tmp_path / "folder") == ["state"]


def test_fuzz_any_changed_byte_is_noticed():
    rng = random.Random(0)
    for _ in range(300):
        content = bytearray(SAMPLE)
        content[rng.randrange(rng.choice([100, len(content)]))] ^= rng.randrange(1, 256)
        with pytest.raises(UnusableStateError):
            decode(bytes(content))


def test_fuzz_wrong_values_under_a_right_checksum(tmp_path):
    rng = random.Random(0)
    junk = [None, True, -1, 0, 10**400, 1e59, -1e59, float("nan"), "", "AAAA", "\ud800", [], {}, [[]], [0.0] * 7]
    refused = 0
    for number in range(300):
        document = json.loads(BODY)
        holder, key = document["sensors"], 1
        while isinstance(holder[key], (dict, list)) and holder[key] and rng.random() < 0.9:
            holder = holder[key]
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            key = "calibration" if "calibration" in holder and rng.random() < 0.8 else key
        holder[key] = rng.choice(junk)
        keeper = keeper_of(tmp_path / str(number), sealed(json.dumps(document).encode()))
        if (calibrator := keeper.restore()) is None:
            refused += 1
            assert len(keeper.warnings[0].splitlines()) == 1
        elif (result := calibrator.result().sensors["rear"]).usable:
            assert np.isfinite(result.pose.values()).all() and np.linalg.eigvalsh(result.covariance).min() > 0.0
    assert 150 < refused < 300
