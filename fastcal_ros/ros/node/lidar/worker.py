"""A front end in a process of its own, since matching holds the GIL. Jobs and answers are pickles on its pipes."""

from __future__ import annotations

import ctypes
import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from typing import IO, Any, NamedTuple

from fastcal_ros.errors import InputError
from fastcal_ros.sensors.front_end import Sweep, Tracked
from fastcal_ros.sensors.kinds import kind_named

_PR_SET_PDEATHSIG = 1
# A new interpreter, since a fork would copy the locks of DDS's threads. It imports from where the node does.
_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(sys.argv[1])"


class Job(NamedTuple):
    epoch: int  # Another one calls for a new front end.
    stamp: float
    sweep: Sweep | None  # None flushes.


class WorkerDiedError(Exception):
    pass


class Worker:
    """The node's end. Its calls block, and the process ends with the thread that made it."""

    def __init__(self, kind: str) -> None:
        command = [sys.executable, "-c", _START, kind, *sys.path]
        # In a session of its own, so that Ctrl-C goes to the node alone.
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)

    def await_ready(self) -> None:
        """Raises InputError if the front end cannot be had."""
        if refusal := self._exchange(None):
            raise InputError(refusal)

    def run(self, job: Job) -> list[Tracked]:
        return list(self._exchange(job))

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()

    def _exchange(self, job: Job | None) -> Any:
        assert self.process.stdin and self.process.stdout
        try:
            if job is not None:
                _send(job, self.process.stdin)
            return pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError) as cause:
            raise WorkerDiedError from cause


def serve(kind_name: str) -> None:
    """The process's end."""
    # The node's death closes the pipes too, but a worker that hangs would never see that.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # What a library prints must not get among the answers.
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        _answer(kind_name, sys.stdin.buffer, answers)


def _answer(kind_name: str, jobs: IO[bytes], answers: IO[bytes]) -> None:
    kind = kind_named(kind_name)
    assert kind and kind.front_end
    try:
        front_end, epoch = kind.front_end(), 0
    except InputError as error:
        _send(str(error), answers)
        return
    _send("", answers)
    while True:
        job = pickle.load(jobs)
        if job.epoch != epoch:
            front_end, epoch = kind.front_end(), job.epoch
        _send(front_end.flush() if job.sweep is None else front_end.add(job.stamp, job.sweep), answers)


def _send(value: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(value))
    pipe.flush()
