"""`fastcal coplanar`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

from fastcal_ros.cli import offline
from fastcal_ros.cli.interrupts import stopping_on_ctrl_c

EXAMPLES = """\
examples:
  fastcal coplanar wheels=wheels.txt lidar=lidar.txt          rows of 't x y yaw', or any trajectory file
  fastcal coplanar run.mcap wheels=/tf:odom:base_link lidar=/lidar/odom
  fastcal coplanar run.mcap --noise noise.yaml -o result.yaml --report page.html

For a tilted sensor, or motion that leaves the plane, use 'fastcal calibrate'.

exit status:
    0  every sensor has an estimate
    1  a sensor is waiting or inconsistent; the result is still printed
    2  bad usage or unreadable input
  130  Ctrl-C; if it came while reading, the result so far is printed and written
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    offline.add_input_arguments(parser)
    parser.add_argument("--noise", type=Path, metavar="NOISE.yaml", help="the jitter that 'fastcal noise' measured")
    offline.add_result_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from fastcal_ros.coplanar.rig import calibrate_rig, check_metric
    from fastcal_ros.documents.noise_file import read_floors
    from fastcal_ros.documents.parameter_files import load_parameters
    from fastcal_ros.recordings.collector import Collector
    from fastcal_ros.recordings.sources import open_recording
    from fastcal_ros.report.terminal.progress import ProgressBar

    parameters = load_parameters(args.params_file, args.param, args.node)
    with ProgressBar("opening") as bar, open_recording(args.inputs, parameters.values) as recording:
        inputs = [*recording.files, *args.params_file, *filter(None, [args.noise])]
        offline.check_outputs(args, inputs)
        check_metric(recording.config)
        names, notices = [sensor.name for sensor in recording.config.sensors], list(parameters.notices)
        floors = read_floors(args.noise, names, notices) if args.noise else {}
        collector = Collector(recording, notices)
        bar.follow("reading", lambda: recording.progress)
        with stopping_on_ctrl_c(collector.stop):
            recorded = collector.read()
        solved = calibrate_rig(recording.config, recorded, floors)

    def page() -> str:
        from fastcal_ros.report.html.coplanar_page import coplanar_page

        return coplanar_page(solved, recording.config.svd_threshold, " ".join(args.inputs))

    result = replace(solved.result, static_tf=collector.frames.static_edges(solved.result.frames))
    status = offline.deliver(args, result, inputs, page)
    if collector.interrupted:
        raise KeyboardInterrupt
    return status
