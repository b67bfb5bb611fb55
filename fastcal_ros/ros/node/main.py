"""The `fastcal_node` command. It imports ROS late, so that it can say what is missing."""

from __future__ import annotations

import sys
from contextlib import AbstractContextManager, closing

from fastcal_ros.ros.process import run_node

USAGE = """\
usage: fastcal_node --ros-args --params-file ROBOT.yaml [-p KEY:=VALUE]...

Calibrates sensors against each other from their odometry, and publishes the result on TF.

example: fastcal_node --ros-args -p sensors:=[front,rear] -p rear.topic:=/rear/odometry"""


def main() -> int:
    return run_node("fastcal_node", USAGE, _open_node)


def _open_node() -> AbstractContextManager[object]:
    from fastcal_ros.ros.node.node import FastCalNode

    return closing(FastCalNode())


if __name__ == "__main__":
    sys.exit(main())
