"""The life of a node's process: its start, its signals and its exit status."""

from __future__ import annotations

import gc
import signal
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from fastcal_ros.errors import InputError
from fastcal_ros.estimation.blas import use_one_blas_thread
from fastcal_ros.ros.environment import require_ros

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
SIGNAL_CHECK_SECONDS = 0.5


def run_node(command: str, usage: str, open_node: Callable[[], AbstractContextManager[Any]]) -> int:
    """`open_node` is called once ROS is known to be there, and should import it no earlier."""
    if {"-h", "--help"} & set(sys.argv[1:]):
        print(usage)
        return 0
    # Noted instead of raised: under `ros2 launch` one Ctrl-C arrives twice, and may land anywhere.
    received: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, _: received.append(number))
    use_one_blas_thread()
    gc.disable()  # Imports make many objects and little garbage.
    try:
        require_ros()
        _spin(open_node, until=lambda: bool(received))
    except InputError as error:
        print(f"{command}: {error}", file=sys.stderr)
        return 2
    finally:
        gc.enable()
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    return 0


def _spin(open_node: Callable[[], AbstractContextManager[Any]], until: Callable[[], bool]) -> None:
    import rclpy

    from fastcal_ros.ros.executors import best_executor, spin

    try:
        rclpy.init()
    except RuntimeError as error:
        reason = " ".join(str(error).split())
        raise InputError(f"ROS refuses its arguments or the parameter file; correct this: {reason}") from error
    try:
        executor = best_executor()
        with open_node() as node:
            executor.add_node(node)
            gc.freeze()  # No later collection need walk through all that was imported.
            gc.enable()
            spin(executor, until, SIGNAL_CHECK_SECONDS)
    except Exception:
        # A signal shuts ROS down from another thread, and whichever call is under way then fails.
        if rclpy.ok():
            raise
    finally:
        rclpy.try_shutdown()
