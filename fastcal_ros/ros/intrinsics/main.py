"""The `fastcal_intrinsics_node` command. It imports ROS and OpenCV late, so that it can say what is missing."""

from __future__ import annotations

import sys
from contextlib import AbstractContextManager, closing

from fastcal_ros.ros.process import run_node

USAGE = """\
usage: fastcal_intrinsics_node --ros-args [--params-file CAMERA.yaml] [-p KEY:=VALUE]...

Calibrates a moving camera's lens from its images, with no target, and publishes it on ~/camera_info.

example: fastcal_intrinsics_node --ros-args -p topic:=/camera/image_raw -p model:=radtan"""

# The tracker gives up the GIL at each of its many calls to OpenCV, and would wait 5 ms for the solver each time.
SWITCH_SECONDS = 0.0005


def main() -> int:
    return run_node("fastcal_intrinsics_node", USAGE, _open_node)


def _open_node() -> AbstractContextManager[object]:
    from fastcal_ros.intrinsic.tracker import opencv
    from fastcal_ros.ros.intrinsics.node import IntrinsicsNode

    opencv()
    sys.setswitchinterval(SWITCH_SECONDS)
    return closing(IntrinsicsNode())


if __name__ == "__main__":
    sys.exit(main())
