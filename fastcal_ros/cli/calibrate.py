"""`fastcal calibrate`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from fastcal_ros.cli import offline
from fastcal_ros.cli.interrupts import stopping_on_ctrl_c

if TYPE_CHECKING:
    from fastcal_ros.estimation.result import Result
    from fastcal_ros.recordings.recorder import Recorder
    from fastcal_ros.recordings.replay import Replay

EXAMPLES = """\
examples:
  fastcal calibrate run.mcap                                   the sensors that inspect would choose
  fastcal calibrate run.mcap front=/front/odom rear=/rear/odom the first is the reference
  fastcal calibrate run.mcap imu=/imu/data camera=/vo/odom     an IMU or a lidar serves too
  fastcal calibrate run1 --params-file robot.yaml -o result.yaml --report page.html
  fastcal calibrate lidar.txt camera.txt -p camera.estimate_scale:=true --json

exit status:
    0  every sensor has an estimate
    1  a sensor is waiting or inconsistent; the result is still printed
    2  bad usage or unreadable input
  130  Ctrl-C; the result so far is printed and written
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    offline.add_input_arguments(parser)
    parser.add_argument("--batch", action="store_true", help="solve over all the motion instead of the queue")
    offline.add_result_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from fastcal_ros.documents.parameter_files import load_parameters
    from fastcal_ros.recordings.replay import Replay
    from fastcal_ros.recordings.sources import open_recording
    from fastcal_ros.report.terminal.progress import ProgressBar

    parameters = load_parameters(args.params_file, args.param, args.node)
    watcher = on_sweep = None
    if args.report:
        from fastcal_ros.recordings.recorder import Recorder

        recorder = Recorder()
        watcher, on_sweep = recorder.see, recorder.see_sweep
    with ProgressBar("opening") as bar, open_recording(args.inputs, parameters.values) as recording:
        inputs = [*recording.files, *args.params_file]
        offline.check_outputs(args, inputs)
        replay = Replay(recording, batch=args.batch, notices=parameters.notices, watcher=watcher, on_sweep=on_sweep)
        bar.follow("calibrating", lambda: recording.progress)
        with stopping_on_ctrl_c(replay.stop):
            result = replay.run()
    status = offline.deliver(args, result, inputs, lambda: _page(args, result, recorder, replay))
    if replay.interrupted:
        raise KeyboardInterrupt
    return status


def _page(args: argparse.Namespace, result: Result, recorder: Recorder, replay: Replay) -> str:
    from fastcal_ros.report.terminal.progress import ProgressBar

    with ProgressBar("drawing the report") as bar:
        from fastcal_ros.report.html.extrinsic_page import extrinsic_page

        return extrinsic_page(result, recorder.story(replay.calibrator), " ".join(args.inputs), bar.reach)
