"""Bags with TF, IMU and odometry, as a robot would record them."""

from dataclasses import replace

import numpy as np
from rosbags.rosbag2 import Writer

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.samples import Edge, Sample
from fastcal_ros.recordings.bags import library, writer
from fastcal_ros.sensors.position.wgs84 import earth_centred
from fastcal_ros.simulation.antennas import Antenna, drive_with
from fastcal_ros.simulation.rig import START_STAMP, example_rig, messages, simulate

MOUNT = example_rig()[1].mount


def tf(stamp, *edges):
    """From `(parent, child, x y z qx qy qz qw)`, valid or not."""
    return writer._tf([Edge(parent, child, Pose(values[:3], values[3:])) for parent, child, values in edges], stamp)


def odometry(stamp, pose, world, frame):
    return writer._odometry(Sample(stamp, pose, None, frame), world)


def imu(stamp, frame):
    zeros, vector = np.zeros(9), writer._new("geometry_msgs/Vector3", 0.0, 0.0, 9.8)
    level = writer._new("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
    return writer._new("sensor_msgs/Imu", writer._header(stamp, frame), level, zeros, vector, zeros, vector, zeros)


def fix(stamp, latitude, longitude, altitude, status=2):
    state = writer._new("sensor_msgs/NavSatStatus", status, 1)
    header = writer._header(stamp, "antenna")
    return writer._new("sensor_msgs/NavSatFix", header, state, latitude, longitude, altitude, np.zeros(9), 0)


def drone_with_fixes(duration=50.0):
    """Rows of `(time, sensor, stamp, values)`, with fixes as latitude, longitude and altitude, and the lever arm."""
    streams, lever_arm = drive_with(Antenna(), "drone", duration=duration)
    place = np.array([47.4, 8.5, 450.0])
    origin = np.array(earth_centred(*place))
    slopes = np.array([earth_centred(*(place + step)) - origin for step in 1e-5 * np.eye(3)]) / 1e-5
    fixes = place + (streams["gnss"].poses - streams["gnss"].poses[0]) @ np.linalg.inv(slopes)
    return list(messages({**streams, "gnss": replace(streams["gnss"], poses=fixes)})), lever_arm


def write(path, rows):
    """From `(log time, topic, message)` in order."""
    store, connections = library.typestore("cdr"), {}
    with Writer(path, version=8) as bag:
        for time, topic, message in rows:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = bag.add_connection(topic, kind, typestore=store)
            bag.write(connections[topic], round(time * 1e9), store.serialize_cdr(message, kind))
    return str(path)


def rig_on_tf(rear="rear_link", duration=40.0):
    """Both odometries on /tf, under a map frame, with a wheel that turns and a camera below the rear sensor."""
    yield START_STAMP, "/tf_static", tf(START_STAMP, (rear, "rear_optical", [0, 0, 0.1, 0, 0, 0, 1]))
    for index, (time, name, stamp, pose) in enumerate(messages(simulate(example_rig(), duration=duration))):
        edges = [("odom", "base_link", pose)] if name == "front" else [("rear_odom", rear, pose)]
        if index % 10 == 0:
            wheel = Pose.from_values([0, 0.2, 0, 0, time, 0]).values()
            edges += [("map", "odom", [5, 0, 0, 0, 0, 0.6, 0.8]), ("base_link", "wheel", wheel)]
        yield START_STAMP + time, "/tf", tf(stamp, *edges)
