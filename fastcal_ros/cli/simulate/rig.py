"""`fastcal simulate` for a rig that the flags describe, with white noise."""

from __future__ import annotations

import argparse
import re
import shlex
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from fastcal_ros.cli.simulate import bag
from fastcal_ros.errors import InputError
from fastcal_ros.parameters import Parameter, checked_sensor_names
from fastcal_ros.report.text import printable

if TYPE_CHECKING:
    from fastcal_ros.messages.samples import Edge
    from fastcal_ros.simulation.rig import SimulatedSensor

_DEFAULTS = {"motion": "free", "sensors": "front,rear", "duration": 90.0}
GUESS_ERROR = (0.03, 0.03)  # Metres and radians, on each axis.

_PER_SENSOR = (
    Parameter(
        "mount",
        "reals",
        None,
        "pose in the reference's frame: x,y,z,roll,pitch,yaw or x,y,z,qx,qy,qz,qw",
        limits=(-1000.0, 1000.0),
        lengths=(6, 7),
    ),
    Parameter("time_offset", "real", 0.0, "seconds by which its clock is behind", limits=(-1e8, 1e8)),
    Parameter("scale", "real", 1.0, "metres per unit of its odometry", limits=(1e-3, 1e3)),
    Parameter("rate", "real", 20.0, "its messages per second", limits=(1.0, 1000.0)),
)


def add_arguments(parser: argparse._ArgumentGroup) -> None:
    parser.add_argument("--motion", help="free (default), planar, straight, circle or still")
    parser.add_argument("--sensors", metavar="NAME,NAME", help="the reference first; default: front,rear")
    parser.add_argument(
        "--imu",
        action="append",
        default=[],
        metavar="NAME",
        help="make this sensor an IMU on /NAME/data, at 200 Hz; a new name joins --sensors",
    )
    for option in _PER_SENSOR:
        parser.add_argument(_flag(option), action="append", default=[], metavar="NAME=VALUE", help=option.description)


def flags_given(args: argparse.Namespace) -> list[str]:
    names = ("motion", "sensors", "imu", *(option.name for option in _PER_SENSOR))
    return ["--" + name.replace("_", "-") for name in names if getattr(args, name) not in (None, [])]


def run(args: argparse.Namespace) -> int:
    from fastcal_ros.documents.results import to_json
    from fastcal_ros.simulation.motions import MOTIONS
    from fastcal_ros.simulation.rig import simulate

    args = argparse.Namespace(
        **{**vars(args), **{key: value for key, value in _DEFAULTS.items() if getattr(args, key) is None}}
    )
    if args.motion not in MOTIONS:
        raise InputError(f"--motion is {args.motion!r:.40}: choose one of {', '.join(MOTIONS)}")
    rig = _rig(args)
    if args.duration * sum(sensor.rate for sensor in rig) > bag.MAX_MESSAGES:
        raise InputError(f"that is more than the limit of {bag.MAX_MESSAGES} messages: lower --duration or --rate")
    streams = simulate(rig, args.motion, args.duration, args.seed)
    frames = {sensor.name: sensor.frame for sensor in rig}
    bag.write(args, streams, _topics(args, rig), frames, _rough_mounts(rig, args.seed))
    print(to_json(_truth(args, rig)) if args.json else _truth_table(args, rig), end="")
    return 0


def _topics(args: argparse.Namespace, rig: list[SimulatedSensor]) -> dict[str, str]:
    return {each.name: f"/{each.name}/{'data' if each.name in args.imu else 'odom'}" for each in rig}


def _flag(option: Parameter) -> str:
    return "--" + option.name.replace("_", "-")


def _rig(args: argparse.Namespace) -> list[SimulatedSensor]:
    """The example rig under the given names, and a random mount for each further sensor."""
    import numpy as np

    from fastcal_ros.geometry.pose import Pose
    from fastcal_ros.simulation.rig import SimulatedImu, SimulatedSensor, example_rig, random_mount

    names = [name.strip() for name in args.sensors.split(",")]
    names = checked_sensor_names(names + [name for name in dict.fromkeys(args.imu) if name not in names])
    if bad := [name for name in names if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name)]:
        flag = "--imu" if bad[0] in args.imu else "--sensors"
        raise InputError(f"{flag} has {bad[0]!r:.40}, which no ROS topic can hold: use letters, digits and _")
    rng = np.random.default_rng([args.seed, 1])
    rig = {name: replace(sensor, name=name) for name, sensor in zip(names, example_rig(), strict=False)}
    rig.update({name: SimulatedSensor(name, random_mount(rng)) for name in names if name not in rig})
    rig.update({name: SimulatedImu(name, rig[name].mount) for name in args.imu})
    for option in _PER_SENSOR:
        for assignment in getattr(args, option.name):
            name, value = _assigned(option, assignment, names)
            if option.name == "scale" and name in args.imu:
                raise InputError(f"--scale names the IMU '{name}', which has no scale: name an odometry")
            change: dict[str, Any] = {option.name: Pose.from_values(value) if option.lengths else value}
            rig[name] = replace(rig[name], **change)
    return list(rig.values())


def _assigned(option: Parameter, assignment: str, names: list[str]) -> tuple[str, Any]:
    """With no NAME=, the value is the last sensor's."""
    name, _, text = assignment.rpartition("=")
    name = name or names[-1]
    allowed = names if option.name == "rate" else names[1:]  # The reference defines frame, clock and scale.
    if name not in allowed:
        raise InputError(f"{_flag(option)} names {name!r:.40}: choose one of {', '.join(allowed)}")
    try:
        numbers = [float(part) for part in text.strip("[] ").replace(",", " ").split()]
        value = option.checked(numbers[0] if len(numbers) == 1 else numbers, option.name)
    except ValueError:
        raise InputError(f"{_flag(option)} is {text!r:.80}: give {option.expectation()}") from None
    if len(numbers) == 7 and abs(sum(part * part for part in numbers[3:]) - 1.0) > 0.1:
        raise InputError(f"{_flag(option)} has a quaternion that is not of unit length: give x,y,z,qx,qy,qz,qw")
    return name, value


def _rough_mounts(rig: list[SimulatedSensor], seed: int) -> list[Edge]:
    import numpy as np

    from fastcal_ros.messages.samples import Edge

    rng = np.random.default_rng([seed, 2])
    errors = rng.choice([-1.0, 1.0], (len(rig) - 1, 6)) * np.repeat(GUESS_ERROR, 3)
    return [Edge(rig[0].frame, each.frame, each.mount.plus(error)) for each, error in zip(rig[1:], errors, strict=True)]


def _truth(args: argparse.Namespace, rig: list[SimulatedSensor]) -> dict[str, Any]:
    """Under the keys of a result, so that the two compare directly."""
    sensors = {
        sensor.name: {
            "parent_frame": rig[0].frame,
            "child_frame": sensor.frame,
            "translation": sensor.mount.translation,
            "rotation_xyzw": sensor.mount.quaternion,
            "time_offset": sensor.time_offset,
            "scale": sensor.scale,
        }
        for sensor in rig[1:]
    }
    setting = {"bag": str(args.bag), "motion": args.motion, "duration": args.duration, "seed": args.seed}
    return {**setting, "reference": rig[0].name, "sensors": sensors, "imus": _biases(rig)}


def _biases(rig: list[SimulatedSensor]) -> dict[str, dict[str, Any]]:
    """Each IMU's at the start, and how far they walk in a root second."""
    from fastcal_ros.simulation.rig import SimulatedImu

    return {
        each.name: {"gyro_bias": each.biases[:3], "accel_bias": each.biases[3:], "bias_walk": each.bias_walk}
        for each in rig
        if isinstance(each, SimulatedImu)
    }


def _truth_table(args: argparse.Namespace, rig: list[SimulatedSensor]) -> str:
    from fastcal_ros.report.terminal.table import bias_lines, entry, pose_lines

    topics = ", ".join(_topics(args, rig).values())
    lines = [f"Wrote '{args.bag}': {args.duration:g} s of {args.motion} motion on {topics}"]
    for sensor in rig[1:]:
        lines += ["", f"{sensor.name} against {rig[0].name}: the truth"]
        lines += pose_lines(rig[0].frame, sensor.frame, sensor.mount)
        lines += [entry("time offset", f"{1000 * sensor.time_offset:.1f} ms"), entry("scale", f"{sensor.scale:g}")]
    for name, imu in _biases(rig).items():
        lines += ["", f"{name}: the true biases at the start", *bias_lines(name, imu["gyro_bias"], imu["accel_bias"])]
        lines.append(entry("bias walk", "{:g} rad/s and {:g} m/s^2 per root second".format(*imu["bias_walk"])))
    if args.imu:
        named = [f"{name}={topic}" for name, topic in _topics(args, rig).items()]
        lines += ["", "To calibrate with the IMU: " + shlex.join(["fastcal", "calibrate", str(args.bag), *named])]
    return "".join(f"{printable(line)}\n" for line in lines)
