"""Watch the real node find a simulated robot's mount, over ROS 2."""

from __future__ import annotations

import argparse
import json
import math
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING, Any, TextIO

from fastcal_ros.errors import InputError
from fastcal_ros.ros.environment import private_network, require_ros

if TYPE_CHECKING:
    from fastcal_ros.geometry.pose import Pose
    from fastcal_ros.ros.clients.observer import Observer

EXAMPLES = """\
examples:
  fastcal demo                      about 25 s, on this machine's loopback only
  fastcal demo --seed 7 --speed 15  another path, sooner
"""

MOTION_SECONDS = 90.0
# The node takes up to two seconds of silence for the end, and one more to report.
SETTLING_SECONDS = 3.0
ROWS = 12
HEADING = (
    f"{'motion':>7}{'x mm':>9}{'y mm':>9}{'z mm':>9}{'roll':>9}{'pitch':>9}{'yaw deg':>9}{'off by mm':>12}{'deg':>7}"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--speed", type=float, default=5.0, help="times faster than life, from 1 to 20 (default 5)")
    parser.add_argument("--seed", type=int, default=0, help="chooses the motion and the noise (default 0)")
    parser.add_argument("--json", action="store_true", help="put only the outcome on standard output, as JSON")


def run(args: argparse.Namespace) -> int:
    if not 1.0 <= args.speed <= 20.0:
        raise InputError(f"--speed is {args.speed:g}: give a number from 1 to 20")
    if args.seed < 0:
        raise InputError(f"--seed is {args.seed}: give 0 or more")
    require_ros()
    from fastcal_ros.ros.clients.observer import Observer
    from fastcal_ros.simulation.rig import example_rig

    front, rear = example_rig()
    parent, child = front.frame, f"{rear.frame}_calibrated"
    screen = sys.stderr if args.json else sys.stdout
    print(
        f"A simulated robot moves for {MOTION_SECONDS:g} s, played {args.speed:g} times faster than life. Its two\n"
        f"sensors publish drifting odometry on /{front.name}/odom and /{rear.name}/odom. The fastcal node, another\n"
        f"process, has no guess of where {rear.name} is mounted. This is its answer on /tf_static,\n"
        f"parent {parent}, child {child}:\n\n{HEADING}",
        file=screen,
        flush=True,
    )
    with ExitStack() as stack:
        stack.enter_context(private_network())
        observer = stack.enter_context(closing(Observer()))
        sensors = f"sensors:=[{front.name},{rear.name}]"
        node = stack.enter_context(_process("node.main", "--ros-args", "-p", sensors, "--log-level", "error"))
        motion = (f"--duration={MOTION_SECONDS}", f"--speed={args.speed}", f"--seed={args.seed}")
        robot = stack.enter_context(_process("clients.simulated_robot", *motion))
        _watch(observer, node, robot, args.speed, screen)
        estimate = observer.static.lookup(parent, child)
        status = observer.values(rear.name).get("status", "waiting")

    if estimate is None:
        print("\nNothing reached TF. DDS needs UDP on 127.0.0.1: check that no firewall blocks it.", file=sys.stderr)
    else:
        _conclude(estimate, rear.mount, status, screen)
    if args.json:
        outcome = {"status": status, "parent_frame": parent, "child_frame": child}
        print(json.dumps({**outcome, **_comparison(estimate, rear.mount)}))
    return 0 if estimate is not None and status != "inconsistent" else 1


@contextmanager
def _process(module: str, *arguments: str) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", f"fastcal_ros.ros.{module}", *arguments]
    process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGTERM)
        try:
            process.wait(timeout=5.0)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _watch(
    observer: Observer, node: subprocess.Popen[bytes], robot: subprocess.Popen[bytes], speed: float, screen: TextIO
) -> None:
    """Prints TF's edge now and then, until the robot has stopped or either process has failed."""
    from fastcal_ros.simulation.rig import example_rig

    front, rear = example_rig()

    def has_ended() -> bool:
        return node.poll() is not None or robot.poll() is not None

    observer.listen(math.inf, until=lambda: has_ended() or observer.node.count_publishers(f"/{rear.name}/odom"))
    observer.listen(math.inf, until=lambda: has_ended() or observer.node.count_subscribers(f"/{rear.name}/odom"))
    start = time.monotonic()
    while not observer.listen(MOTION_SECONDS / speed / ROWS, until=has_ended):
        label = f"{min((time.monotonic() - start) * speed, MOTION_SECONDS):.0f} s"
        estimate = observer.static.lookup(front.frame, f"{rear.frame}_calibrated")
        row = f"{label:>7}  waiting for enough motion" if estimate is None else _row(label, estimate, rear.mount)
        print(row, file=screen, flush=True)
    if node.poll() is not None or robot.returncode != 0:
        raise InputError("the node or the simulated robot stopped early: see its message above")
    observer.listen(SETTLING_SECONDS)


def _row(label: str, pose: Pose, truth: Pose | None = None) -> str:
    from fastcal_ros.geometry import rotations

    row = f"{label:>7}" + "".join(f"{1000 * metres:9.1f}" for metres in pose.translation)
    row += "".join(f"{math.degrees(angle):9.2f}" for angle in rotations.to_rpy(pose.quaternion))
    if truth is None:
        return row
    metres, radians = pose.distance_to(truth)
    return f"{row}{1000 * metres:12.1f}{math.degrees(radians):7.2f}"


def _conclude(estimate: Pose, truth: Pose, status: str, screen: TextIO) -> None:
    metres, radians = estimate.distance_to(truth)
    print(
        f"\n{_row('final', estimate, truth)}\n{_row('truth', truth)}\n\n"
        f"Status {status}: {1000 * metres:.1f} mm and {math.degrees(radians):.2f} degrees from the true mount.\n"
        "Next: `fastcal calibrate BAG` for a recording of your own, or docs/robot.md for a live robot.",
        file=screen,
    )


def _comparison(estimate: Pose | None, truth: Pose) -> dict[str, Any]:
    metres, radians = (None, None) if estimate is None else estimate.distance_to(truth)
    return {
        "estimate": None if estimate is None else estimate.values().tolist(),
        "truth": truth.values().tolist(),
        "translation_error": metres,
        "rotation_error": radians,
    }
