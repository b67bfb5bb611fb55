"""How fast a bag replays, and how time and memory grow with it: `python -m benchmarks.replay`."""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer

from benchmarks.processes import cpu_at_exit
from benchmarks.tables import print_table
from fastcal_ros.messages.samples import Sample
from fastcal_ros.recordings.bags.library import typestore
from fastcal_ros.recordings.bags.reader import Bag
from fastcal_ros.recordings.bags.writer import write_bag
from fastcal_ros.recordings.replay import calibrate
from fastcal_ros.simulation.rig import START_STAMP, SimulatedImu, example_rig, messages, random_mount, simulate

IMAGE = "sensor_msgs/msg/Image"
IMAGE_HEIGHT, IMAGE_WIDTH, MESSAGES_PER_IMAGE = 480, 640, 10
# The child reports its own peak: the one in its resource usage starts from that of the process that forked it.
CALIBRATE = """
import sys
from fastcal_ros.cli.main import main

status = main(["calibrate", "--json", sys.argv[1]])
with open("/proc/self/status") as lines:
    print(next(line.split()[1] for line in lines if line.startswith("VmHWM")))
sys.exit(status)
"""


def simulated_bag(path: Path, seconds: float, sensors: int = 2, imu: bool = False) -> Path:
    """The reference at 30 Hz, or an IMU at 200 Hz, and the others at 20 Hz."""
    rng, rig = np.random.default_rng(0), example_rig()
    if imu:
        rig[0] = SimulatedImu("front")
    rig += [replace(rig[1], name=f"side{number}", mount=random_mount(rng)) for number in range(sensors - 2)]
    streams = simulate(rig, duration=seconds)
    samples = (
        (START_STAMP + at, f"/{name}/odom", Sample(stamp, pose, child_frame=f"{name}_link", kind=streams[name].kind))
        for at, name, stamp, pose in messages(streams)
    )
    write_bag(path, samples)
    return path


def with_images(source: Path, path: Path) -> Path:
    """The same messages, among those of a grey VGA camera at 5 Hz."""
    store = typestore("cdr")
    header = store.types["std_msgs/msg/Header"](store.types["builtin_interfaces/msg/Time"](0, 0), "camera")
    pixels = np.random.default_rng(0).integers(0, 256, IMAGE_HEIGHT * IMAGE_WIDTH, dtype=np.uint8)
    image = store.types[IMAGE](header, IMAGE_HEIGHT, IMAGE_WIDTH, "mono8", 0, IMAGE_WIDTH, pixels)
    image_data = store.serialize_cdr(image, IMAGE)
    with closing(Bag([source])) as bag, Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        connections = {topic: writer.add_connection(topic.name, topic.type, typestore=store) for topic in bag.counts}
        camera = writer.add_connection("/camera/image", IMAGE, typestore=store)
        for number, (log_time, topic, data) in enumerate(bag.records(bag.counts)):
            writer.write(connections[topic], log_time, data)
            if number % MESSAGES_PER_IMAGE == 0:
                writer.write(camera, log_time, image_data)
    return path


def read_with_rosbags(path: Path) -> None:
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            reader.deserialize(data, connection.msgtype)


def read_with_our_reader(path: Path, decoded: bool) -> None:
    with closing(Bag([path])) as bag:
        for _ in bag.messages(bag.counts) if decoded else bag.records(bag.counts):
            pass


def least_cpu(works: Mapping[str, Callable[[], object]], rounds: int = 9) -> dict[str, float]:
    """The works take turns, so that a slow spell of the machine cannot fall on one of them alone."""

    def once(work: Callable[[], object]) -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    times = np.array([[once(work) for work in works.values()] for _ in range(rounds)])
    return dict(zip(works, times.min(axis=0).tolist(), strict=True))


def command_cost(path: Path) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak resident MiB of `fastcal calibrate`, start-up included."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", CALIBRATE, str(path)], stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        cpu = cpu_at_exit(process)
    return time.perf_counter() - start, cpu, int(output.split()[-1]) / 1024


def print_speed(path: Path, seconds: float) -> None:
    costs = least_cpu(
        {
            "Replay: read, decode and calibrate": lambda: calibrate([str(path)]),
            "rosbags: read and decode": lambda: read_with_rosbags(path),
            "Our reader and our full decoder": lambda: read_with_our_reader(path, decoded=True),
            "Our reader, bytes only": lambda: read_with_our_reader(path, decoded=False),
        }
    )
    replay, *_ = costs.values()
    print_table(
        f"Replay of {seconds / 60:g} minutes at 30 + 20 Hz from MCAP, without imports; least CPU time of nine",
        ["Work", "CPU time", "Times real time", "Replay takes"],
        ([label, f"{cpu:.3f} s", f"{seconds / cpu:.0f}x", f"{replay / cpu:.2f}x"] for label, cpu in costs.items()),
    )


def print_imu_speed(path: Path, seconds: float) -> None:
    # An Imu topic joins only when it is named.
    inputs = [str(path), "front=/front/odom", "rear=/rear/odom"]
    costs = least_cpu({"200 Hz IMU + 20 Hz": lambda: calibrate(inputs)})
    print_table(
        f"Replay of {seconds / 60:g} minutes with an IMU from MCAP, without imports; least CPU time of nine",
        ["Topics", "CPU time", "Times real time"],
        ([label, f"{cpu:.3f} s", f"{seconds / cpu:.0f}x"] for label, cpu in costs.items()),
    )


def print_growth(bags: Sequence[tuple[str, Path, float]]) -> None:
    """Each bag with its label and its seconds. The others are compared with the first."""
    costs = [command_cost(path) for _, path, _ in bags]
    _, first_cpu, first_peak = costs[0]
    print_table(
        "`fastcal calibrate` as a process, start-up included",
        ["Bag", "Size", "Wall time", "Times real time", "CPU time", "Peak memory"],
        (
            [
                label,
                f"{sum(file.stat().st_size for file in path.iterdir()) / 2**20:.0f} MiB",
                f"{wall:.2f} s",
                f"{seconds / wall:.0f}x",
                f"{cpu:.2f} s ({cpu / first_cpu:.2f}x)",
                f"{peak:.0f} MiB ({peak / first_peak:.2f}x)",
            ]
            for (label, path, seconds), (wall, cpu, peak) in zip(bags, costs, strict=True)
        ),
    )


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10.0, help="of the short bag (default 10)")
    parser.add_argument("--only", choices=("odometry", "imu"), help="measure these bags alone")
    options = parser.parse_args(arguments)
    minutes = options.minutes
    seconds = 60.0 * minutes
    with tempfile.TemporaryDirectory(prefix="fastcal-") as scratch:
        folder = Path(scratch)
        if options.only != "odometry":
            print_imu_speed(simulated_bag(folder / "imu", seconds, imu=True), seconds)
        if options.only == "imu":
            return
        short = simulated_bag(folder / "short", seconds)
        print_speed(short, seconds)
        print_growth(
            [
                (f"{minutes:g} minutes, 2 sensors", short, seconds),
                (f"{10 * minutes:g} minutes, 2 sensors", simulated_bag(folder / "long", 10 * seconds), 10 * seconds),
                (f"{minutes:g} minutes, 8 sensors", simulated_bag(folder / "wide", seconds, sensors=8), seconds),
                (f"{minutes:g} minutes, 2 sensors and images", with_images(short, folder / "images"), seconds),
            ]
        )


if __name__ == "__main__":
    main(sys.argv[1:])
