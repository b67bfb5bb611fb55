"""The bag that `fastcal simulate` writes."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from fastcal_ros.errors import InputError

if TYPE_CHECKING:
    from fastcal_ros.messages.samples import Edge
    from fastcal_ros.simulation.rig import Odometry

MAX_MESSAGES = 10_000_000


def storage(args: argparse.Namespace) -> str:
    by_name = {".mcap": "mcap", ".db3": "sqlite3"}.get(args.bag.suffix)
    if args.bag.suffix == ".bag" or (by_name and args.storage not in (None, by_name)):
        raise InputError(f"'{args.bag}' does not suit the storage: end it in .mcap, in .db3 for sqlite3, or in neither")
    return str(args.storage or by_name or "mcap")


def write(
    args: argparse.Namespace,
    streams: Mapping[str, Odometry],
    topics: Mapping[str, str],
    frames: Mapping[str, str],
    guesses: Sequence[Edge],
) -> None:
    from fastcal_ros.messages.samples import Sample
    from fastcal_ros.recordings.bags.writer import write_bag
    from fastcal_ros.simulation.rig import START_STAMP, messages

    samples = (
        (START_STAMP + time, topics[name], Sample(stamp, pose, None, frames[name], streams[name].kind))
        for time, name, stamp, pose in messages(streams)
    )
    write_bag(args.bag, samples, guesses if args.tf_guess else (), storage(args))
