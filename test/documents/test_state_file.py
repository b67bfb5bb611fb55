import hashlib
import json
import os
import random
from pathlib import Path

import numpy as np
import pytest

from fastcal_ros.documents.state_file import MAX_BYTES, UnusableStateError, decode, encode
from fastcal_ros.notices import texts
from fastcal_ros.parameters import Config
from fastcal_ros.ros.node.state_keeper import StateKeeper
from fastcal_ros.simulation.rig import example_rig

# Never write the samples again: they stand for the files that robots already have.
SAMPLE = (Path(__file__).parent / "samples" / "format_1.state").read_bytes()
BODY = SAMPLE.partition(b"\n")[2]


def sealed(body, version=1):
    return f"fastcal-state {version} sha256:{hashlib.sha256(body).hexdigest()}\n".encode() + body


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
    assert keeper.notices == []


@pytest.mark.parametrize("name", ["format_1.state", "format_1_imu.state"])
def test_nothing_of_format_1_is_lost_on_the_way(name):
    content = (Path(__file__).parent / "samples" / name).read_bytes()
    today = encode(decode(content))
    assert encode(decode(today)) == today
    old, new = (json.loads(each.partition(b"\n")[2])["sensors"][1] for each in (content, today))
    pairs = old.pop("calibration"), new.pop("calibration")
    estimates = pairs[0].pop("estimate"), pairs[1].pop("estimate")
    for (before, after), moved in zip(
        ((old, new), pairs, estimates),
        (
            set(),
            {"kind", "imu", "trouble", "columns"},
            {"offset", "offset_sigma", "scale", "scale_sigma", "biases", "bias_sigmas"},
        ),
        strict=True,
    ):
        assert all(after[key] == value for key, value in before.items() if key not in moved)
    assert pairs[1]["columns"].items() >= pairs[0]["columns"].items()
    before, blocks = estimates[0], estimates[1]["blocks"]
    assert blocks["time_offset"] == {"values": [before["offset"]], "sigmas": [before["offset_sigma"]], "held": [False]}
    assert np.exp(blocks["scale"]["values"]) == pytest.approx([before["scale"]])
    for key, old_key in (("values", "biases"), ("sigmas", "bias_sigmas")):
        biases = [value for name in ("gyro_bias", "accel_bias") if name in blocks for value in blocks[name][key]]
        assert biases == before.get(old_key, [])


@pytest.mark.parametrize(
    ("name", "parameters", "translation"),
    [
        ("format_2_wheels_cloud.state", {"wheels.height": 0.0}, [0.1184, -0.0475, 0.4214]),
        ("format_2_position.state", {}, [-0.0716, -0.1972, 0.0631]),
        ("format_2_links.state", {"base.estimate_scale": True}, [0.2343, -0.9693, -0.6178]),
        ("format_2_imu.state", {}, [0.0549, 0.213, -0.0581]),
    ],
)
def test_format_2_stays_readable(tmp_path, name, parameters, translation):
    content = (Path(__file__).parent / "samples" / name).read_bytes()
    names = [sensor.name for sensor in decode(content)]
    keeper = keeper_of(tmp_path / "state", content, sensors=names, **parameters)
    result = keeper.restore().result().sensors[names[1]]
    assert result.usable and result.translation == pytest.approx(translation, abs=1e-4)
    assert keeper.notices == []


UNUSABLE = {
    "empty": (b"", {}, "damaged"),
    "cut": (SAMPLE[:-500], {}, "checksum"),
    "nested": (sealed(b"[" * 100_000), {}, "damaged"),
    "crowded": (sealed(b"[" + b"[]," * 1_100_000 + b"[]]"), {}, "limit"),
    "format": (SAMPLE.replace(b"state 1", b"state 99"), {}, "newer format 99"),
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
    [warning] = texts(keeper.notices)
    assert words in warning and "state.kept-2" in warning
    assert (tmp_path / "state.kept-1").read_text() == "earlier"
    assert (tmp_path / "state.kept-2").read_bytes() == content


def test_a_huge_file_is_refused(tmp_path):
    keeper = keeper_of(tmp_path / "state", SAMPLE)
    os.truncate(tmp_path / "state", 2 * MAX_BYTES)
    assert keeper.restore() is None
    assert "limit" in keeper.notices[0]["text"]


@pytest.fixture
def engine(tmp_path_factory):
    return keeper_of(tmp_path_factory.mktemp("sample") / "state", SAMPLE).restore()


def test_a_file_that_cannot_be_moved_is_never_overwritten(tmp_path, engine):
    path = tmp_path / ("s" * 248)  # Leaves room in a name for the draft, and none for the tenth file aside.
    for number in range(1, 10):
        path.with_name(f"{path.name}.kept-{number}").touch()
    keeper = keeper_of(path, b"precious")
    assert keeper.restore() is None
    assert "cannot be moved aside" in keeper.notices[0]["text"]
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
    assert keeper.notices == []
    assert os.listdir(tmp_path / "folder") == ["state"]


def test_fuzz_any_changed_byte_is_noticed():
    rng = random.Random(0)
    for _ in range(300):
        content = bytearray(SAMPLE)
        content[rng.randrange(rng.choice([100, len(content)]))] ^= rng.randrange(1, 256)
        with pytest.raises(UnusableStateError):
            decode(bytes(content))


@pytest.mark.parametrize("version", [1, 2])
def test_fuzz_wrong_values_under_a_right_checksum(version, tmp_path):
    body = BODY if version == 1 else encode(decode(SAMPLE)).partition(b"\n")[2]
    rng = random.Random(0)
    junk = [None, True, -1, 0, 10**400, 1e59, -1e59, float("nan"), "", "AAAA", "\ud800", [], {}, [[]], [0.0] * 7]
    refused = 0
    for number in range(200):
        document = json.loads(body)
        holder, key = document["sensors"], 1
        while isinstance(holder[key], (dict, list)) and holder[key] and rng.random() < 0.9:
            holder = holder[key]
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            key = "calibration" if "calibration" in holder and rng.random() < 0.8 else key
        holder[key] = rng.choice(junk)
        keeper = keeper_of(tmp_path / str(number), sealed(json.dumps(document).encode(), version))
        if (calibrator := keeper.restore()) is None:
            refused += 1
            assert len(keeper.notices[0]["text"].splitlines()) == 1
        elif (result := calibrator.result().sensors["rear"]).usable:
            assert np.isfinite(result.pose.values()).all() and np.linalg.eigvalsh(result.covariance).min() > 0.0
    assert 100 < refused < 200
