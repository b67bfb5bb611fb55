"""Clean keyframes on one clock, for the baselines, which can neither clean nor align their input."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.parameters import Config
from fastcal_ros.sensors.odometry.model import OdometryModel
from fastcal_ros.sensors.odometry.motions import RigidMotions
from fastcal_ros.simulation.rig import Odometry
from fastcal_ros.streams.stream import Stream

Message = tuple[str, float, Sequence[float], Sequence[float] | None]  # Sensor, stamp, pose, covariance.


def keyframed_motions(config: Config, messages: Iterable[Message], time_offset: float) -> RigidMotions:
    """By the engine's own cleaning and keyframing, at a known time offset."""
    streams = {sensor.name: Stream(sensor) for sensor in config.sensors}
    keyframer = OdometryModel(offset=False, scale=False).keyframer(config)

    def advance(final: bool) -> RigidMotions:
        for stream in streams.values():
            stream.release(4.0, final)
        return keyframer.motions(*(stream.trajectory for stream in streams.values()), time_offset)

    parts = [advance(final=False) for sensor, *sample in messages if streams[sensor].add(*sample)]
    return RigidMotions.join([*parts, advance(final=True)])


def chained(motions: Array, scale: float = 1.0) -> Pose:
    """The poses that the motions lead through. Jumps and gaps between motions drop out."""
    poses = [Pose.identity()]
    for motion in motions:
        poses.append(poses[-1] @ Pose(scale * motion[:3], rotations.exp(motion[3:])))
    return Pose.from_values([pose.values() for pose in poses])


def sampled(odometry: Odometry, times: Array) -> Pose:
    """Simulated odometry at true times."""
    index = odometry.times[1:-1].searchsorted(times)
    fraction = (times - odometry.times[index]) / (odometry.times[index + 1] - odometry.times[index])
    poses = Pose.from_values(odometry.poses)
    return poses[index].interpolate(poses[index + 1], fraction)
