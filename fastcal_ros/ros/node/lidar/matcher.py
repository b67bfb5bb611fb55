"""One lidar's sweeps on their way to a worker and back. A thread does the waiting, so no call here blocks."""

from __future__ import annotations

import math
import threading
import time
from collections import Counter
from contextlib import closing, suppress

from fastcal_ros.errors import InputError
from fastcal_ros.messages.lidar.intake import Intake
from fastcal_ros.messages.samples import Sample
from fastcal_ros.notices import Notice, error, note, warning
from fastcal_ros.ros.node.lidar.backlog import Backlog
from fastcal_ros.ros.node.lidar.worker import Job, Worker, WorkerDiedError
from fastcal_ros.sensors.front_end import Tracked
from fastcal_ros.sensors.kind import SensorKind

_RESTART_SECONDS = 1.0  # Between looks at an idle worker, and before the next is started.
_HUNG_SECONDS = 60.0
_ALERT_SECONDS = 60.0  # For which a restart raises the level.


class Matcher:
    def __init__(self, sensor: str, kind: SensorKind) -> None:
        self.kind = kind
        self._sensor = sensor
        self._intake = Intake(sensor)
        self._unflushed_stamp: float | None = None
        self._closed = threading.Event()
        self._changed = threading.Condition()  # Guards all that follows.
        self._backlog = Backlog()
        self._tracked: list[Tracked] = []
        self._epoch = self._skipped = 0
        self._has_skipped = False
        self._worker: Worker | None = None
        self._busy_since: float | None = None
        self._died_at = -math.inf
        self._refusal = ""
        self._thread = threading.Thread(target=self._keep_a_worker, name=f"{sensor} matcher", daemon=True)
        self._thread.start()

    def add(self, sample: Sample) -> bool:
        """False if it is malformed."""
        if not self._intake.admits(sample):
            return False
        self._unflushed_stamp = sample.stamp
        self._queue(Job(self._epoch, sample.stamp, sample.values))
        return True

    def flush(self) -> bool:
        """Asks for the poses that are held back. True once the next `take` will have all there are."""
        if self._unflushed_stamp is not None:
            self._queue(Job(self._epoch, self._unflushed_stamp, None))
            self._unflushed_stamp = None
        with self._changed:
            return bool(self._refusal) or not (self._backlog or self._busy_since)

    def take(self) -> tuple[list[Tracked], Counter[str]]:
        """Since the last call: what was tracked, and by reason the messages that never got that far."""
        dropped, self._intake.dropped = self._intake.dropped, Counter()
        with self._changed:
            tracked, self._tracked = self._tracked, []
            dropped["skipped"], self._skipped = self._skipped, 0
            if self._worker and self._busy_since and time.monotonic() - self._busy_since > _HUNG_SECONDS:
                self._worker.process.kill()
        return tracked, +dropped

    def reset(self) -> None:
        self._intake, self._unflushed_stamp = Intake(self._sensor), None
        with self._changed:
            self._backlog, self._tracked, self._skipped, self._has_skipped = Backlog(), [], 0, False
            self._epoch, self._died_at = self._epoch + 1, -math.inf

    def notices(self) -> list[Notice]:
        name, notices = self._sensor, self._intake.notices()
        if self._refusal:
            notices.append(error("no_front_end", f"{name} is not used: {self._refusal}. Then restart the node."))
        if self._died_at > -math.inf:
            text = f"The process that matches the sweeps of {name} died, and was started again"
            if time.monotonic() - self._died_at < _ALERT_SECONDS:
                notices.append(warning("worker_restarted", f"{text}: if this recurs, see the log and the free memory."))
            else:
                notices.append(note("worker_restarted", f"{text}."))
        if self._has_skipped:
            text = f"Matching fell behind {name}, and skipped sweeps: if many, lower its rate or play the bag slower."
            notices.append(note("skipped_sweeps", text))
        return notices

    def close(self) -> None:
        with self._changed:
            self._closed.set()
            self._changed.notify()
            if self._worker:
                self._worker.process.kill()
        self._thread.join()

    def _queue(self, job: Job) -> None:
        with self._changed:
            if not self._refusal:
                skipped = self._backlog.add(job)
                self._skipped += skipped
                self._has_skipped |= skipped > 0
                self._changed.notify()

    def _keep_a_worker(self) -> None:
        while not self._closed.is_set():
            try:
                with suppress(WorkerDiedError, OSError), closing(Worker(self.kind.name)) as worker:
                    self._feed(worker)
            except InputError as refusal:
                with self._changed:
                    self._refusal, self._backlog, self._has_skipped = str(refusal).rstrip("."), Backlog(), False
                return
            with self._changed:
                self._worker, self._busy_since, self._died_at = None, None, time.monotonic()
            self._closed.wait(_RESTART_SECONDS)

    def _feed(self, worker: Worker) -> None:
        """Until it dies, or this is closed."""
        with self._changed:
            self._worker, self._busy_since = worker, time.monotonic()
        if not self._closed.is_set():
            worker.await_ready()
        while job := self._next_job(worker):
            tracked = None
            try:
                tracked = worker.run(job)
            finally:
                with self._changed:
                    if job.epoch == self._epoch:
                        self._tracked += tracked or []
                        self._skipped += tracked is None and job.sweep is not None

    def _next_job(self, worker: Worker) -> Job | None:
        with self._changed:
            self._busy_since = None
            while not self._closed.is_set() and worker.process.poll() is None:
                if self._backlog:
                    self._busy_since = time.monotonic()
                    return self._backlog.take()
                self._changed.wait(_RESTART_SECONDS)
        return None
