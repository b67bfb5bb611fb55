"""Whatever arrives, the engine neither raises nor returns a malformed result, and it uses the good motion."""

import json
from dataclasses import replace

import numpy as np
import pytest
from rigs import assert_found, rear_of

from benchmarks.rigs import mount_of, two_streams
from fastcal_ros.simulation import trials

ODD_VALUES = [0.0, -1.0, 1e-300, 1e7, 1e27, 1.79e308, np.inf, -np.inf, np.nan]


def damaged(odometry, rng):
    rows = np.column_stack([odometry.stamps, odometry.poses])
    for _ in range(rng.integers(0, 5)):
        first = rng.integers(len(rows))
        part = rows[first : first + rng.choice([1, 3, 50, 5000])] if rng.random() < 0.8 else rows
        columns = [slice(0, 1), slice(1, 4), slice(4, 8), slice(1, 8), slice(2, 3)][rng.integers(5)]
        kind = rng.integers(6)
        with np.errstate(all="ignore"):
            if kind == 0:
                part[:, columns] = rng.choice(ODD_VALUES)
            elif kind == 1:
                part[:, columns] += 10.0 ** rng.uniform(-3, 5) * rng.normal(size=part[:, columns].shape)
            elif kind == 2:
                part[:, columns] += 10.0 ** rng.uniform(-2, 7) * rng.normal()
            elif kind == 3:
                part[:, columns] = part[0, columns] + (part[:, columns] - part[0, columns]) * 10.0 ** rng.uniform(-8, 6)
            elif kind == 4:
                part[:, columns] = part[0, columns]
            else:
                part[:] = part[::-1].copy()
    return replace(odometry, stamps=rows[:, 0], poses=rows[:, 1:])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [*range(40), 229])
def test_damaged_streams_and_extreme_parameters(seed):
    rng = np.random.default_rng(seed)
    noise = {"drift": [(0.003, 0.002), (0.0, 0.0), (0.05, 0.05)][rng.integers(3)]}
    motion = rng.choice(["free", "free", "planar", "straight", "circle"])
    streams = two_streams(seed, motion, 30.0, front=noise, rate=rng.choice([1.0, 10.0, 30.0]), **noise)
    streams = {name: damaged(odometry, rng) for name, odometry in streams.items()}
    options = {
        "queue_size": [1, 3, 60],
        "segment_length": [2, 10, 50],
        "svd_threshold": [0.0, 0.1, 1.0],
        "decay_rate": [0.0, 0.04, 100.0],
        "max_entropy": [15.0, 1000.0],
        "keyframe_translation": [0.01, 0.15, 0.15, 100.0],
        "rear.estimate_scale": [False, True],
        "rear.estimate_time_offset": [False, True, True],
        "rear.initial_guess": [[], [0.0, 0.0, 0.0, 0.0, 0.0, np.pi]],
    }
    parameters = {key: values[rng.integers(len(values))] for key, values in options.items()}
    calibrator = trials.calibrator_for(streams, batch=rng.random() < 0.2, **parameters)
    for _ in trials.updates(calibrator, streams):
        result = calibrator.result()
        json.dumps(result.to_dict(), allow_nan=False)
        sensor = result.sensors["rear"]
        assert sensor.warnings == [notice["text"] for notice in sensor.notices]
        assert (sensor.status == "inconsistent") == any(notice["level"] == "error" for notice in sensor.notices)
        assert (sensor.status == "waiting") == (sensor.covariance is None)
        assert sensor.covariance is None or np.linalg.eigvalsh(sensor.covariance).min() > 0.0


@pytest.mark.parametrize("seed", range(16))
def test_damage_to_a_few_seconds_leaves_the_right_mount(seed):
    rng = np.random.default_rng(seed)
    streams = two_streams(seed, duration=60.0)
    for name, whole in streams.items():
        first = int(rng.integers(len(whole.stamps) // 4, len(whole.stamps) // 2))
        rows = slice(first, first + 60)
        part = damaged(replace(whole, stamps=whole.stamps[rows], poses=whole.poses[rows]), rng)
        streams[name].poses[rows] = part.poses
    result = rear_of(streams)
    assert_found(result, mount_of(seed))
    assert result.changes == []
