"""`fastcal guide --simulate` and `--train`, which need no ROS."""

from __future__ import annotations

import argparse
import threading
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from fastcal_ros.cli.guide.display import Display
from fastcal_ros.cli.guide.outcome import deliver
from fastcal_ros.cli.guide.strategy import chosen_strategy
from fastcal_ros.cli.interrupts import stopping_on_ctrl_c
from fastcal_ros.documents.files import check_output
from fastcal_ros.documents.policies import write_policy
from fastcal_ros.documents.results import to_json
from fastcal_ros.documents.yaml_files import load_yaml
from fastcal_ros.errors import InputError
from fastcal_ros.estimation.result import Result
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.guide import learning
from fastcal_ros.guide.guide import Guide
from fastcal_ros.guide.rehearsal import Rehearsal, Setup
from fastcal_ros.intrinsic.lens import DISTORTION_NAMES, Lens
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.recordings.camera.footage import LEAST_SIDE, MAX_SIDE
from fastcal_ros.report.terminal.guide_view import Ending, axes_line, ending_of, stop_lines
from fastcal_ros.report.terminal.progress import ProgressBar
from fastcal_ros.report.text import printable

# Those of the shipped policies: hand-held, and on the ground.
_EPISODES = {"odometry": (400, 100), "imu": (200, 60), "intrinsics": (60, 24)}
_READING_SECONDS = 2.0


def simulate(args: argparse.Namespace) -> int:
    setup, _ = _setup(args)
    strategy, rehearsal = chosen_strategy(args, setup.task), Rehearsal(setup, args.seed or 0)
    first = rehearsal.result()
    guide, stop = Guide(first, setup.ground, strategy, args.tolerance or 1.0), threading.Event()
    subject, frame = ("camera", "") if isinstance(first, IntrinsicsResult) else ("second", first.parent_frame)
    axes = axes_line(frame, isinstance(first, IntrinsicsResult))
    with closing(Display(args.json)) as display, stopping_on_ctrl_c(stop.set):
        pause = _READING_SECONDS if display.stream.isatty() else 0.0
        display.show(guide, subject, axes, None)
        if not stop.wait(pause):
            for _move, verdict in rehearsal.play(guide):
                display.show(guide, subject, axes, verdict)
                if guide.move is None or stop.wait(pause):
                    break
        ending: Ending = "interrupted" if stop.is_set() else ending_of(guide)
        display.stop(guide, subject, stop_lines(guide, ending))
    last = guide.result
    result = last if isinstance(last, IntrinsicsResult) else Result("first", {subject: last})
    return deliver(
        guide, ending, result, args.json, task=setup.task, seconds=rehearsal.seconds, error=rehearsal.error()
    )


def train(args: argparse.Namespace) -> int:
    setup, own_rig = _setup(args)
    check_output(args.train, filter(None, [args.lens]))
    episodes = args.episodes or _EPISODES[setup.task][setup.ground]
    with ProgressBar("training") as bar:
        policy = learning.train(setup, episodes, args.seed or 0, lambda done: bar.reach(done / episodes))
    policy.training.update(own_rig)
    write_policy(policy, args.train)
    if args.json:
        print(to_json({"policy": str(args.train), "states": len(policy.values), "training": policy.training}), end="")
    else:
        print(printable(f"Wrote '{args.train}': {len(policy.values)} states from {episodes} episodes."))
    return 0


def _setup(args: argparse.Namespace) -> tuple[Setup, dict[str, Any]]:
    """And what it knows of the user's own rig, in plain types."""
    task = args.task or ("intrinsics" if args.lens else "odometry")
    given: dict[str, Any] = {}
    record: dict[str, Any] = {}
    if args.mount:
        if task == "intrinsics":
            raise InputError("a lens has no mount: leave out --mount, or choose --task odometry or imu")
        given["mount"], record["mount"] = Pose.from_values(args.mount), args.mount
    if args.lens:
        if task != "intrinsics":
            raise InputError(f"--task {task} has no lens: leave out --lens, or choose --task intrinsics")
        given["lens"] = lens = _read_lens(args.lens)
        record["lens"] = {"model": lens.model, "size": list(lens.size), "values": lens.values.tolist()}
    if args.noise:
        given["noise"] = record["noise"] = args.noise
    return Setup(task, args.ground, **given), record


def _read_lens(path: Path) -> Lens:
    tree: Any = load_yaml(path).value
    try:
        values = np.array([*(tree[name] for name in ("fx", "fy", "cx", "cy")), *tree["distortion"]], dtype=float)
        lens = Lens(tree["model"], (int(tree["width"]), int(tree["height"])), values)
        whole = values.shape == (4 + len(DISTORTION_NAMES[lens.model]),) and np.isfinite(values).all()
        if whole and values[:2].min() > 0.0 and LEAST_SIDE <= min(lens.size) <= max(lens.size) <= MAX_SIDE:
            return lens
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"'{path}' holds no lens: write one with 'fastcal intrinsics -o'")
