"""The state of a pair with an IMU."""

import hashlib
from pathlib import Path

import pytest

from benchmarks.rigs import mount_of, with_imu
from fastcal_ros.documents.state_file import UnusableStateError, decode
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.parameters import Config
from fastcal_ros.ros.node.state_keeper import StateKeeper
from fastcal_ros.sensors.kinds import IMU, ODOMETRY
from fastcal_ros.simulation.rig import SimulatedImu, messages

# Never write this sample again: it stands for the files that robots already have.
SAMPLE = (Path(__file__).parent / "samples" / "format_1_imu.state").read_bytes()
BODY = SAMPLE.partition(b"\n")[2]


def keeper_of(path, sensors=("imu", "camera")):
    config = Config.from_parameters({"sensors": list(sensors), "state_file": str(path)})
    return StateKeeper(config, {sensor.name: sensor.topic_name for sensor in config.sensors}), config


def fed(engine, rows):
    for _, name, stamp, sample in rows:
        engine.add(name, stamp, sample, None, IMU if name == "imu" else ODOMETRY)
    engine.flush()
    [result] = engine.result().sensors.values()
    return result


def test_the_sample_stays_readable(tmp_path):
    (tmp_path / "state").write_bytes(SAMPLE)
    result = keeper_of(tmp_path / "state")[0].restore().result().sensors["camera"]
    assert result.usable and result.imu == "imu"
    assert max(result.pose.distance_to(mount_of(0))) < 0.03
    assert result.gyro_bias == pytest.approx(SimulatedImu.biases[:3], abs=0.003)


@pytest.mark.parametrize("imu_first", [True, False])
def test_a_restored_pair_carries_on(tmp_path, imu_first):
    streams = with_imu(1, duration=60.0, imu_first=imu_first)
    rows = list(messages(streams))
    keeper, config = keeper_of(tmp_path / "state", streams)
    before = fed(engine := Calibrator(config), [row for row in rows if row[0] < 25.0])
    assert keeper.save(engine, ()) is None

    restored = keeper_of(tmp_path / "state", streams)[0].restore()
    assert before.gyro_bias and fed(restored, []) == before
    after = fed(restored, [row for row in rows if row[0] > 28.0])
    assert (after.status, after.changes, after.warnings) == ("converged", [], [])
    assert after.queue_solves > before.queue_solves
    assert max(after.pose.distance_to(mount_of(1))) < 0.02
    assert after.gyro_bias == pytest.approx(SimulatedImu.biases[:3], abs=0.002)


@pytest.mark.parametrize(
    ("old", "new"), [(b'"imu":"imu"', b'"imu":"other"'), (b'"biases":[', b'"biases":[0,'), (b"per_force", b"x")]
)
def test_damage_is_named(old, new):
    body = BODY.replace(old, new)
    with pytest.raises(UnusableStateError, match="damaged"):
        decode(f"fastcal-state 1 sha256:{hashlib.sha256(body).hexdigest()}\n".encode() + body)


@pytest.mark.parametrize(("sensor", "kind"), [("imu", ODOMETRY), ("camera", IMU)])
def test_another_kind_of_sensor_means_another_rig(tmp_path, sensor, kind):
    (tmp_path / "state").write_bytes(SAMPLE)
    keeper, _ = keeper_of(tmp_path / "state")
    assert keeper.restore() and not keeper.confirm_kind(sensor, kind)
    assert f"another rig: {sensor} was an" in keeper.notices[0]["text"]
    assert (tmp_path / "state.kept-1").read_bytes() == SAMPLE
    assert keeper.confirm_kind(sensor, kind)


def test_a_sensor_that_was_never_heard_may_be_of_either_kind(tmp_path):
    keeper, config = keeper_of(tmp_path / "state")
    assert keeper.save(Calibrator(config), ()) is None
    keeper, _ = keeper_of(tmp_path / "state")
    assert keeper.restore() and keeper.confirm_kind("imu", IMU) and keeper.notices == []
