"""`fastcal simulate --robot NAME --carrying scan` or `cloud`."""

from __future__ import annotations

import argparse
import heapq

from fastcal_ros.cli.simulate import bag
from fastcal_ros.errors import InputError
from fastcal_ros.messages.samples import Edge, Sample
from fastcal_ros.recordings.bags.writer import LidarSample, write_bag
from fastcal_ros.simulation.drives import Drive
from fastcal_ros.simulation.instruments import Instrument
from fastcal_ros.simulation.lidar_runs import LIDAR, lidar_run
from fastcal_ros.simulation.lidars import Scanner, Spinner
from fastcal_ros.simulation.rig import START_STAMP, messages

# The clouds are thin, so that two minutes take 30 MB.
_LIDARS: dict[str, Scanner | Spinner] = {"scan": Scanner(), "cloud": Spinner(rate=4.0, columns=240)}
_ROBOTS = ("diff-drive", "skid-steer", "car")
_DURATION, _LONGEST = 120.0, 3600.0


def write(args: argparse.Namespace) -> Drive:
    """Writes the bag, and gives its truth."""
    if args.robot not in _ROBOTS:
        raise InputError(f"--carrying {args.carrying} needs a robot on wheels: choose one of {', '.join(_ROBOTS)}")
    if args.fault is not None:
        raise InputError(f"--fault does not go with --carrying {args.carrying}: leave it out, or carry lidar")
    if args.duration is not None and args.duration > _LONGEST:
        raise InputError(f"the limit with --carrying {args.carrying} is {_LONGEST:g} s: lower --duration")
    lidar = _LIDARS[args.carrying]
    run = lidar_run(lidar, args.robot, seed=args.seed, duration=args.duration or _DURATION)
    base, streams = run.base, {run.base.name: run.odometry}
    poses = (
        (START_STAMP + time, base.topic, Sample(stamp, pose, None, base.frame, run.odometry.kind))
        for time, _, stamp, pose in messages(streams)
    )
    # A driver sends a sweep once it is complete.
    sweeps = ((each.stamp + 0.1, lidar.topic, LidarSample(each, lidar.frame)) for each in run.messages())
    guesses = [Edge(base.frame, lidar.frame, run.guess)] if args.tf_guess else []
    write_bag(args.bag, heapq.merge(poses, sweeps, key=lambda each: each[0]), guesses, bag.storage(args))
    carried = Instrument(LIDAR, lidar.frame, lidar.topic, base.record)
    return Drive(streams, {}, base, carried, run.mount, run.guess, run.wheels, [], run.duration, 1.0)
