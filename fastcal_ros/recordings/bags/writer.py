"""Writes odometry, IMU readings, scans and clouds as a ROS 2 bag."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastcal_ros.documents.files import creating
from fastcal_ros.messages.samples import TF_MESSAGE, Edge, Sample
from fastcal_ros.recordings.bags import library
from fastcal_ros.sensors import kinds

if TYPE_CHECKING:
    from fastcal_ros.simulation.lidars import CloudMessage, ScanMessage

SUFFIXES = {"mcap": ".mcap", "sqlite3": ".db3"}
_FLOAT32 = 7  # A PointField's datatype.


class LidarSample(NamedTuple):
    message: ScanMessage | CloudMessage
    frame: str


def write_bag(
    path: Path,
    samples: Iterable[tuple[float, str, Sample | LidarSample]],
    static_edges: Sequence[Edge] = (),
    storage: str = "mcap",
) -> None:
    """From `(log time, topic, sample)` in order. A folder, or a lone file if `path` has the storage's suffix."""
    library.require_rosbags("writing a bag")
    with creating(path) as draft:
        if path.suffix == SUFFIXES[storage]:
            folder = draft.with_name("parts")
            _write_folder(folder, samples, static_edges, storage)
            next(folder.glob(f"*{path.suffix}")).rename(draft)
        else:
            _write_folder(draft, samples, static_edges, storage)


def _write_folder(
    folder: Path, samples: Iterable[tuple[float, str, Sample | LidarSample]], static_edges: Sequence[Edge], storage: str
) -> None:
    from rosbags.rosbag2 import StoragePlugin, Writer

    store = library.typestore("cdr")
    # Format 8 is the newest that ROS 2 Humble plays.
    with Writer(folder, version=8, storage_plugin=StoragePlugin[storage.upper()]) as writer:
        connections: dict[str, Any] = {}
        for log_time, topic, sample in samples:
            if static_edges and not connections:
                tf = writer.add_connection("/tf_static", TF_MESSAGE, typestore=store, offered_qos_profiles=[_latched()])
                writer.write(tf, round(log_time * 1e9), store.serialize_cdr(_tf(static_edges, log_time), TF_MESSAGE))
            message = _message(sample, topic)
            type_name = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, type_name, typestore=store)
            writer.write(connections[topic], round(log_time * 1e9), store.serialize_cdr(message, type_name))


def _message(sample: Sample | LidarSample, topic: str) -> Any:
    if isinstance(sample, LidarSample):
        return (_scan if hasattr(sample.message, "ranges") else _cloud)(sample.message, sample.frame)
    return _imu(sample) if sample.kind is kinds.IMU else _odometry(sample, topic.strip("/").replace("/", "_"))


def _latched() -> Any:
    """The quality of service without which a TF listener does not hear the played bag."""
    from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime

    unset = QosTime(0, 0)
    reliable, kept = QosReliability.RELIABLE, QosDurability.TRANSIENT_LOCAL
    return Qos(QosHistory.KEEP_LAST, 1, reliable, kept, unset, unset, QosLiveliness.AUTOMATIC, unset, False)


def _new(type_name: str, *fields: Any) -> Any:
    return library.typestore("cdr").types[type_name.replace("/", "/msg/")](*fields)


def _header(stamp: float, frame: str) -> Any:
    seconds, fraction = divmod(stamp, 1.0)
    time = _new("builtin_interfaces/Time", int(seconds), min(round(fraction * 1e9), 999_999_999))
    return _new("std_msgs/Header", time, frame)


def _odometry(sample: Sample, world_frame: str) -> Any:
    position = _new("geometry_msgs/Point", *sample.values[:3])
    pose = _new("geometry_msgs/Pose", position, _new("geometry_msgs/Quaternion", *sample.values[3:]))
    covariance = np.zeros(36) if sample.covariance is None else np.array(sample.covariance, dtype=float)
    zero = _new("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
    return _new(
        "nav_msgs/Odometry",
        _header(sample.stamp, world_frame),
        sample.child_frame or "",
        _new("geometry_msgs/PoseWithCovariance", pose, covariance),
        _new("geometry_msgs/TwistWithCovariance", _new("geometry_msgs/Twist", zero, zero), np.zeros(36)),
    )


def _imu(sample: Sample) -> Any:
    no_orientation = _new("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0), np.array([-1.0, *[0.0] * 8])  # REP 145.
    rate, force = _new("geometry_msgs/Vector3", *sample.values[:3]), _new("geometry_msgs/Vector3", *sample.values[3:])
    header = _header(sample.stamp, sample.child_frame or "")
    return _new("sensor_msgs/Imu", header, *no_orientation, rate, np.zeros(9), force, np.zeros(9))


def _scan(scan: Any, frame: str) -> Any:
    angles = scan.angle_min, scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1), scan.angle_increment
    times, limits = (scan.time_increment, scan.time_increment * len(scan.ranges)), (scan.range_min, scan.range_max)
    ranges, intensities = scan.ranges.astype(np.float32), np.empty(0, np.float32)
    return _new("sensor_msgs/LaserScan", _header(scan.stamp, frame), *angles, *times, *limits, ranges, intensities)


def _cloud(cloud: Any, frame: str) -> Any:
    """With Velodyne's field `time`, in seconds from the stamp."""
    rows = (cloud.points if cloud.times is None else np.column_stack([cloud.points, cloud.times])).astype("<f4")
    names = ("x", "y", "z", "time")[: rows.shape[1]]
    fields = [_new("sensor_msgs/PointField", name, 4 * index, _FLOAT32, 1) for index, name in enumerate(names)]
    layout = 1, len(rows), fields, False, 4 * len(names), rows.nbytes
    return _new("sensor_msgs/PointCloud2", _header(cloud.stamp, frame), *layout, rows.ravel().view(np.uint8), True)


def _tf(edges: Sequence[Edge], stamp: float) -> Any:
    transforms = []
    for parent, child, pose in edges:
        shift, turn = (
            _new("geometry_msgs/Vector3", *pose.translation),
            _new("geometry_msgs/Quaternion", *pose.quaternion),
        )
        transform = _new("geometry_msgs/Transform", shift, turn)
        transforms.append(_new("geometry_msgs/TransformStamped", _header(stamp, parent), child, transform))
    return _new("tf2_msgs/TFMessage", transforms)
