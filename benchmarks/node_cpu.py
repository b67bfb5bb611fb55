"""The node's whole CPU time, beside an rclpy node whose callbacks do nothing: `python -m benchmarks.node_cpu`."""

from __future__ import annotations

import argparse
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

from benchmarks.processes import cpu_at_exit, cpu_so_far
from benchmarks.tables import print_table
from fastcal_ros.ros.environment import private_network, require_ros
from fastcal_ros.simulation.rig import SimulatedImu, SimulatedSensor, example_rig, messages, simulate

FRONT, REAR = example_rig()
RIGS = {
    "slow": ("30 + 20 Hz", [FRONT, REAR]),
    "fast": ("200 + 200 Hz", [replace(FRONT, rate=200.0), replace(REAR, rate=200.0)]),
    "imu": ("200 Hz IMU + 20 Hz", [SimulatedImu("front"), REAR]),
}
PATIENCE_SECONDS = 30.0
IDLE_LISTENER = """
import importlib
import sys

import rclpy
from rclpy.executors import ExternalShutdownException

rclpy.init()
node = rclpy.create_node("idle")
for topic, package, name in (argument.split(":") for argument in sys.argv[1:]):
    message_class = getattr(importlib.import_module(package + ".msg"), name)
    node.create_subscription(message_class, topic, lambda message: None, 4000)
try:
    rclpy.spin(node)
except (KeyboardInterrupt, ExternalShutdownException):
    pass
except Exception:
    if rclpy.ok():
        raise
"""
NODE_ARGUMENTS = ("--ros-args", "-p", "sensors:=[front,rear]")


@dataclass(frozen=True)
class Run:
    """CPU seconds, the node's and then the idle listener's."""

    start_up: list[float]
    steady: list[float]
    whole: list[float]
    sent: int
    received: int
    diagnostics: dict[str, str]

    @property
    def longest_callback(self) -> float:
        """Milliseconds."""
        return float(self.diagnostics["longest_callback_ms"])


def measure(rig: Sequence[SimulatedSensor], seconds: float, speed: float = 1.0, tree: Path | None = None) -> Run:
    """Both processes hear the same messages at the same time. The node's diagnostics and TF have a listener.

    The node is that of the source `tree`, if one is given.
    """
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import Imu

    from fastcal_ros.ros.clients.observer import Observer
    from fastcal_ros.ros.clients.simulated_robot import imu_message, odometry_message, paced

    imus = {sensor.name for sensor in rig if isinstance(sensor, SimulatedImu)}
    topics = [f"/{each.name}/odom:{'sensor_msgs:Imu' if each.name in imus else 'nav_msgs:Odometry'}" for each in rig]
    rows = list(messages(simulate(rig, duration=seconds)))
    sent = Counter(name for _, name, _, _ in rows)
    with private_network(), closing(Observer()) as observer, ExitStack() as stack:
        publishers = {
            name: observer.node.create_publisher(Imu if name in imus else Odometry, f"/{name}/odom", 4000)
            for name in sent
        }
        commands = ("-m", _node_module(tree), *NODE_ARGUMENTS), ("-c", IDLE_LISTENER, *topics)
        processes = [stack.enter_context(_python(command, tree)) for command in commands]

        def are_listening() -> bool:
            return all(each.get_subscription_count() == len(processes) for each in publishers.values())

        def received() -> int:
            return sum(int(observer.values(name).get("messages", 0)) for name in sent)

        if not observer.listen(PATIENCE_SECONDS, until=are_listening):
            raise RuntimeError("the node or the idle listener did not subscribe")
        observer.listen(0.5)
        start_up = [cpu_so_far(process) for process in processes]
        for _, name, stamp, pose in paced(rows, speed):
            if name in imus:
                publishers[name].publish(imu_message(stamp, pose, f"{name}_link"))
            else:
                publishers[name].publish(odometry_message(stamp, pose, f"{name}_odom", f"{name}_link"))
        steady = [cpu_so_far(process) - before for process, before in zip(processes, start_up, strict=True)]
        observer.listen(5.0, until=lambda: received() == len(rows))
        for process in processes:
            process.send_signal(signal.SIGINT)
        whole = [cpu_at_exit(process) for process in processes]
        return Run(start_up, steady, whole, len(rows), received(), observer.values("rear"))


def _node_module(tree: Path | None) -> str:
    is_first_release = tree is not None and (tree / "fastcal_ros/ros/main.py").exists()
    return "fastcal_ros.ros.main" if is_first_release else "fastcal_ros.ros.node.main"


@contextmanager
def _python(arguments: Sequence[str], tree: Path | None) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(
        [sys.executable, *arguments], cwd=tree, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def _compared(rounds: Sequence[list[float]]) -> str:
    ratios = [node / idle for node, idle in rounds]
    return f"{median(ratios):.2f}x ({min(ratios):.2f} to {max(ratios):.2f})"


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30.0, help="of messages in each round (default 30)")
    parser.add_argument("--rounds", type=int, default=3, help="for each rig (default 3)")
    parser.add_argument("--only", choices=RIGS, help="measure this rig alone")
    options = parser.parse_args(arguments)
    seconds = options.seconds
    require_ros()
    rigs = {
        label: [measure(rig, seconds) for _ in range(options.rounds)]
        for key, (label, rig) in RIGS.items()
        if options.only in (None, key)
    }
    print_table(
        f"The node's CPU time over an idle listener's on the stock executor: {options.rounds} rounds of {seconds:g} s",
        ["Topics", "Whole process", "Start-up", "While messages come", "Node's share of a core"],
        (
            [
                label,
                *(_compared([getattr(run, part) for run in runs]) for part in ("whole", "start_up", "steady")),
                f"{median(run.steady[0] for run in runs) / seconds:.1%}",
            ]
            for label, runs in rigs.items()
        ),
    )
    print_table(
        "Messages during solves, in all rounds",
        ["Topics", "Sent", "Lost", "Solves", "Longest callback", "Status"],
        (
            [
                label,
                sum(run.sent for run in runs),
                sum(run.sent - run.received for run in runs),
                sum(int(run.diagnostics["queue_solves"]) for run in runs),
                f"{max(run.longest_callback for run in runs):.0f} ms",
                ", ".join({run.diagnostics["status"] for run in runs}),
            ]
            for label, runs in rigs.items()
        ),
    )


if __name__ == "__main__":
    main(sys.argv[1:])
