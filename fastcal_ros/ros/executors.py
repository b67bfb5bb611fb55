"""The cheapest executor that this ROS has."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress

import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor

from fastcal_ros.errors import InputError

SETTING = "FASTCAL_EXECUTOR"


def best_executor() -> Executor:
    """The events executor, which Humble lacks. The stock one rebuilds its wait set in Python for every message."""
    wanted = os.environ.get(SETTING) or "events"
    if wanted not in ("events", "stock"):
        raise InputError(f"{SETTING} is {wanted!r:.40}: set it to events or stock, or unset it")
    if wanted == "events":
        with suppress(ImportError):
            from rclpy.experimental.events_executor import EventsExecutor

            return EventsExecutor()
    return SingleThreadedExecutor()


def spin(executor: Executor, until: Callable[[], bool], check_seconds: float) -> None:
    """Runs callbacks until ROS shuts down, or `until` holds.

    On the events executor `spin` misses a signal, and `spin_until_future_complete` leaks 32 bytes in each call.
    """
    while rclpy.ok() and not until():
        executor.spin_once(timeout_sec=check_seconds)
