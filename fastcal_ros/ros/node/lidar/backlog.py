"""The sweeps that wait for a worker."""

from __future__ import annotations

from collections import deque

from fastcal_ros.ros.node.lidar.worker import Job

# The seconds are of message time: enough for a worker to start while a bag plays at ten times its speed,
# and well inside the engine's history of the other sensors.
MAX_JOBS, MAX_POINTS, MAX_SECONDS = 1000, 600_000, 45.0


class Backlog:
    """The oldest go first, so that a slow worker gets evenly spaced sweeps and never falls further behind."""

    def __init__(self) -> None:
        self._jobs: deque[Job] = deque()
        self._points = 0

    def __len__(self) -> int:
        return len(self._jobs)

    def add(self, job: Job) -> int:
        """Returns how many sweeps had to go for it."""
        self._jobs.append(job)
        self._points += _size(job)
        skipped = 0
        while len(self._jobs) > 1 and (
            len(self._jobs) > MAX_JOBS or self._points > MAX_POINTS or self._seconds() > MAX_SECONDS
        ):
            skipped += self.take().sweep is not None
        return skipped

    def take(self) -> Job:
        job = self._jobs.popleft()
        self._points -= _size(job)
        return job

    def _seconds(self) -> float:
        """By the last two, so that one wild stamp does not empty it."""
        return min(self._jobs[-1].stamp, self._jobs[-2].stamp) - self._jobs[0].stamp


def _size(job: Job) -> int:
    return 0 if job.sweep is None else len(job.sweep.points)
