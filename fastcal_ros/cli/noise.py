"""`fastcal noise`."""

from __future__ import annotations

import argparse
from pathlib import Path

from fastcal_ros.cli import offline
from fastcal_ros.report.text import printable

EXAMPLES = """\
examples:
  fastcal noise lidar=lidar.txt                               a recording in which the robot stops a few times
  fastcal noise run.mcap lidar=/lidar/odom -o noise.yaml      then: fastcal coplanar run.mcap --noise noise.yaml

exit status:
    0  every sensor was measured
    2  bad usage, unreadable input, no pauses, or a stream that is constant in them, as wheel odometry is
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    offline.add_input_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print only the noise, as JSON")
    parser.add_argument("-o", "--output", type=Path, metavar="NOISE.yaml", help="write it for 'coplanar --noise'")


def run(args: argparse.Namespace) -> int:
    from fastcal_ros.coplanar.rig import measure_floors
    from fastcal_ros.documents.files import check_output
    from fastcal_ros.documents.noise_file import noise_values
    from fastcal_ros.documents.parameter_files import load_parameters
    from fastcal_ros.documents.results import to_json, write_values
    from fastcal_ros.recordings.collector import Collector
    from fastcal_ros.recordings.sources import open_recording
    from fastcal_ros.report.terminal.progress import ProgressBar
    from fastcal_ros.report.terminal.table import entry, planar_cells

    parameters = load_parameters(args.params_file, args.param, args.node)
    with ProgressBar("opening") as bar, open_recording(args.inputs, parameters.values, fewest=1) as recording:
        inputs = [*recording.files, *args.params_file]
        if args.output:
            check_output(args.output, inputs)
        bar.follow("reading", lambda: recording.progress)
        collector = Collector(recording, parameters.notices)
        floors = measure_floors(collector.read_raw())
    offline.tell(notice for name in floors for notice in collector.notices(name))
    if args.output:
        write_values(noise_values(floors), args.output, inputs)
    if args.json:
        print(to_json(noise_values(floors)), end="")
        return 0
    for name, floor in floors.items():
        x, y, yaw = planar_cells((floor.covariance.diagonal() ** 0.5).tolist())
        print(f"{printable(name)}: {floor.poses} poses in {floor.pauses} pause{'s' * (floor.pauses != 1)}")
        print(entry("jitter", f"x {x} mm, y {y} mm, yaw {yaw} deg  (sigma at rest; a floor for the noise in motion)"))
    return 0
