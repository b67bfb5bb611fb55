"""`fastcal intrinsics`."""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from fastcal_ros.cli import offline
from fastcal_ros.cli.interrupts import stopping_on_ctrl_c
from fastcal_ros.cli.numbers import as_parameter
from fastcal_ros.errors import InputError
from fastcal_ros.parameters import INTRINSICS_PARAMETERS, IntrinsicsConfig, Parameter

if TYPE_CHECKING:
    from fastcal_ros.intrinsic.result import IntrinsicsResult

EXAMPLES = """\
examples:
  fastcal intrinsics images/ --camera-info camera.yaml        the file that camera_info_manager loads
  fastcal intrinsics walk.mp4 --model fov --report page.html  a fisheye
  fastcal intrinsics run.mcap --topic /camera/image_raw -o result.yaml
  fastcal intrinsics tracks.txt --size 1280x720 --json        rows of 'frame track u v'

Film a still scene with texture. Turn the camera about all three axes while it moves.

exit status:
    0  there is an estimate
    1  waiting or inconsistent, or --camera-info was refused; the result is still printed
    2  bad usage or unreadable input
  130  Ctrl-C; the result so far is printed and written
"""

_ROWS = {row.name: row for row in INTRINSICS_PARAMETERS}
# The parameters that are options too, each with its placeholder in the help.
_TUNING = {"field_of_view": "DEG", "w": "W", "queue_size": "N", "segment_length": "N"}
_HISTORY_ROWS = 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="a folder of images, a video, a bag, or a file of feature tracks")
    add("--model", choices=_ROWS["model"].choices, default=_ROWS["model"].default, help=_help(_ROWS["model"]))
    add("--size", type=_size, metavar="WxH", help="the image's size in pixels, for a file of tracks")
    add("--topic", help="the bag's Image or CompressedImage topic, if it has several")
    add("--batch", action="store_true", help="keep every segment instead of the queue's best")
    offline.add_result_arguments(parser)
    add("--camera-info", type=Path, metavar="CAMERA.yaml", help="also write the file that camera_info_manager loads")
    add("--camera-name", default="camera", metavar="NAME", help="the driver's name for it (default: camera)")
    add = parser.add_argument_group("tuning").add_argument
    for name, metavar in _TUNING.items():
        add("--" + name.replace("_", "-"), type=as_parameter(_ROWS[name]), metavar=metavar, help=_help(_ROWS[name]))


def _help(row: Parameter) -> str:
    return f"{row.description[0].lower()}{row.description[1:].removesuffix('.')} (default: {row.default})"


def run(args: argparse.Namespace) -> int:
    import numpy as np

    from fastcal_ros.intrinsic.lens import DISTORTION_NAMES
    from fastcal_ros.recordings.camera.opening import open_footage
    from fastcal_ros.recordings.camera.playback import Playback
    from fastcal_ros.recordings.thinning import Thinned
    from fastcal_ros.report.terminal.progress import ProgressBar

    if args.w is not None and args.model != "fov":
        raise InputError(f"the {args.model} model has no w: add --model fov, or leave out --w")
    history = Thinned(1 + 2 * (4 + len(DISTORTION_NAMES[args.model])), _HISTORY_ROWS)

    def record(solved: IntrinsicsResult) -> None:
        if solved.usable and solved.lens and solved.sigmas:
            history.extend(np.array([[solved.frames, *solved.lens.values, *solved.sigmas]]))

    def page() -> str:
        from fastcal_ros.report.html.intrinsics_page import intrinsics_page

        bundles = [segment.data for segment in playback.calibrator.queue.segments]
        record(result)
        return intrinsics_page(result, history.rows, bundles, str(args.input))

    with ProgressBar("opening") as bar, ExitStack() as unread:
        footage = open_footage(args.input, args.size, args.topic)
        unread.callback(footage.close)
        _check_outputs(args, footage.files)
        unread.pop_all()
        playback = Playback(footage, lambda size: _config(args, size), record if args.report else None)
        bar.follow("calibrating", lambda: footage.progress)
        with stopping_on_ctrl_c(playback.stop):
            result = playback.run()
    status = _deliver(args, result, footage.files, page)
    if playback.interrupted:
        raise KeyboardInterrupt
    return status


def _config(args: argparse.Namespace, size: tuple[int, int]) -> IntrinsicsConfig:
    given = {name: getattr(args, name) for name in _TUNING if getattr(args, name) is not None}
    return IntrinsicsConfig(args.model, args.size or size, batch=args.batch, **given)


def _check_outputs(args: argparse.Namespace, inputs: list[Path]) -> None:
    from fastcal_ros.documents.files import check_output

    offline.check_outputs(args, inputs)
    if args.camera_info:
        check_output(args.camera_info, inputs)
        if os.path.realpath(args.camera_info) in map(os.path.realpath, filter(None, [args.output, args.report])):
            raise InputError(f"two outputs name '{args.camera_info}': give each a file of its own")
        if args.camera_info.suffix.lower() not in (".yaml", ".yml"):
            raise InputError(f"camera_info_manager would not read '{args.camera_info}' as YAML: end its name in .yaml")


def _deliver(args: argparse.Namespace, result: IntrinsicsResult, inputs: list[Path], page: Callable[[], str]) -> int:
    from fastcal_ros.documents import camera_info
    from fastcal_ros.documents.files import write_atomically
    from fastcal_ros.documents.results import to_json, write_values
    from fastcal_ros.report.terminal.intrinsics_table import print_intrinsics

    values, lens = camera_info.result_values(result, args.camera_name), camera_info.trusted_lens(result)
    with ExitStack() as copies:  # Neither a closed pipe nor a full disk may cost another copy of the result.
        if args.report:
            copies.callback(lambda: write_atomically(args.report, page(), inputs))
        if args.output:
            copies.callback(write_values, values, args.output, inputs)
        if args.camera_info and lens:
            copies.callback(
                write_values, camera_info.camera_info_values(lens, args.camera_name), args.camera_info, inputs
            )
        if args.json:
            offline.tell(result.notices)
            print(to_json(values), end="")
        else:
            print_intrinsics(result, sys.stdout)
    reason = camera_info.why_no_camera_info(result)
    if reason and args.output:
        offline.warn(f"'{args.output}' holds the result but no camera_info, since {reason}")
    if reason and args.camera_info:
        offline.warn(f"'{args.camera_info}' is not written, since {reason}. {result.advice}")
        return 1
    return 0 if result.usable else 1


def _size(text: str) -> tuple[int, int]:
    from fastcal_ros.recordings.camera.footage import LEAST_SIDE, MAX_SIDE

    found = re.fullmatch(r"\s*(\d{1,9})\s*[xX\u00d7,*]\s*(\d{1,9})\s*", text)
    if not found or not all(LEAST_SIDE <= int(side) <= MAX_SIDE for side in found.groups()):
        raise argparse.ArgumentTypeError(
            f"{text!r:.40} is no size such as 1280x720, with sides of {LEAST_SIDE} to {MAX_SIDE}"
        )
    return int(found[1]), int(found[2])
