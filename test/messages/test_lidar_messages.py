from dataclasses import replace

import numpy as np
import pytest
from lidar_messages import DATATYPES, XYZ, cloud_message, scan_message, serialized

from fastcal_ros.messages.cdr import sample_decoder
from fastcal_ros.messages.lidar.decoding import Refusal
from fastcal_ros.messages.samples import to_sample
from fastcal_ros.recordings.bags import library
from fastcal_ros.sensors.lidar.kind import CLOUD, SCAN

STAMP = 1_700_000_000.0
POINTS = np.random.default_rng(0).integers(1, 100, (60, 3)).astype(float)
COLUMNS = dict(zip("xyz", POINTS.T, strict=True))
TIMES = np.linspace(0.0, 0.1, len(POINTS))


def decoded(message, **options):
    return sample_decoder(message.__msgtype__, False).decode(serialized(message, **options))


@pytest.mark.parametrize("little_endian", [True, False])
def test_a_scan_keeps_its_valid_beams(little_endian):
    message = scan_message(STAMP, [2.0, np.nan, np.inf, 0.0, 31.0, -1.0, 3.0])
    for sample in (decoded(message, little_endian=little_endian), to_sample(message)):
        assert (sample.stamp, sample.child_frame, sample.kind) == (STAMP, "laser", SCAN)
        points = sample.values.points @ [1, 1j]
        assert points == pytest.approx([-2.0, -3.0 * np.exp(1j * np.radians(12))], abs=1e-5)


def test_clouds_in_any_layout():
    rng = np.random.default_rng(1)
    for _ in range(200):
        layout = [(str(name), str(rng.choice(DATATYPES))) for name in rng.permutation([*"xyz", "intensity", "ring"])]
        valid = (rng.random(len(POINTS)) > 0.2) | (dict(layout)["y"][0] != "f")
        columns = {**COLUMNS, "y": np.where(valid, COLUMNS["y"], np.nan)}
        height, gap, row_gap, letters = rng.integers(1, 7), *rng.integers(0, 6, 3).tolist()
        shape = {"height": int(height), "gap": gap, "row_gap": row_gap, "order": str(rng.choice(["<", ">"]))}
        message = cloud_message(STAMP, columns, layout, frame="f" * letters, **shape)
        for sample in (decoded(message, little_endian=rng.random() < 0.5), to_sample(message)):
            assert (sample.stamp, sample.child_frame, sample.kind) == (STAMP, "f" * letters, CLOUD)
            assert np.array_equal(sample.values.points, POINTS[valid]) and sample.values.times is None


@pytest.mark.parametrize(
    ("field", "values", "expected"),
    [
        pytest.param(("time", "f4"), TIMES - 0.1, TIMES - 0.1, id="velodyne"),
        pytest.param(("t", "u4"), TIMES * 1e9, TIMES, id="ouster"),
        pytest.param(("timestamp", "f8"), STAMP + TIMES, TIMES, id="hesai"),
        pytest.param(("timestamp", "f8"), (STAMP + TIMES) * 1e9, TIMES, id="livox"),
        pytest.param(("timestamp", "f8"), STAMP + TIMES - 0.1, TIMES - 0.1, id="stamped at the end"),
        pytest.param(("timestamp", "f8"), 5000.0 + TIMES, TIMES, id="another clock"),
        pytest.param(("timestamp", "f8"), (STAMP + 37.0 + TIMES) * 1e9, TIMES, id="another clock, in ns"),
        pytest.param(("timestamp", "f4"), STAMP + 63.7 + TIMES, None, id="too coarse"),
        pytest.param(("time", "f4"), 0.0 * TIMES, None, id="unset"),
        pytest.param(("time", "f4"), np.nan * TIMES, None, id="NaN"),
    ],
)
def test_point_times_become_seconds_from_the_stamp(field, values, expected):
    # The first point has no return, and no time.
    columns = {name: np.r_[0.0, column] for name, column in {**COLUMNS, field[0]: values}.items()}
    times = decoded(cloud_message(STAMP, columns, [*XYZ, field])).values.times
    assert times is None if expected is None else times == pytest.approx(expected, abs=2e-6)


def test_a_malformed_message_is_refused_with_its_cause():
    good = cloud_message(STAMP, COLUMNS)
    for cause, message in {
        "do not add up": replace(good, width=61),
        "x, y and z": replace(good, fields=good.fields[:2]),
        "limit is 5000000": replace(good, height=2**31),
        "outside its point_step": replace(good, fields=[*good.fields[:2], replace(good.fields[2], offset=9)]),
        "unknown datatype": replace(good, fields=[*good.fields[:2], replace(good.fields[2], datatype=0)]),
        "at most 100000": scan_message(STAMP, np.ones(100_001)),
        "angle_increment": replace(scan_message(STAMP, [1.0, 2.0]), angle_increment=np.nan),
    }.items():
        assert cause in decoded(message).values.cause and cause in to_sample(message).values.cause
    assert len(decoded(replace(good, row_step=0)).values.points) == len(POINTS)
    assert len(decoded(replace(good, width=0, fields=[], data=good.data[:0])).values.points) == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "message",
    [
        scan_message(STAMP, POINTS[:20, 0] / 10),
        cloud_message(STAMP, {**COLUMNS, "time": TIMES}, [*XYZ, ("time", "f4")], height=4, row_gap=3),
    ],
    ids=["scan", "cloud"],
)
def test_damaged_bytes_give_what_the_full_decoder_finds_or_nothing(message):
    rng, whole, compared = np.random.default_rng(2), serialized(message), 0
    decode = sample_decoder(message.__msgtype__, False).decode
    assert all(isinstance(decode(whole[:size]).values, Refusal) for size in range(4, len(whole)))
    for _ in range(2000):
        data = bytearray(whole)
        for at in rng.integers(0, min(len(data), rng.choice([160, 10_000])), rng.integers(1, 4)):
            data[at] = rng.choice([0, 1, 127, 255, rng.integers(256)])
        if (sample := decode(bytes(data))) is None or isinstance(sample.values, Refusal):
            continue
        assert np.isfinite(sample.values.points).all()
        full = to_sample(library.typestore("cdr").deserialize_cdr(bytes(data), message.__msgtype__))
        np.testing.assert_equal(tuple(sample[:4]), tuple(full[:4]))
        compared += 1
    assert compared > 500
