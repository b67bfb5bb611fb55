"""A recording's sweeps through their front ends."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from fastcal_ros.messages.lidar.intake import Intake
from fastcal_ros.messages.samples import Sample
from fastcal_ros.sensors.front_end import FrontEnd, Sweep, Tracked


class Tracking:
    def __init__(self, lidars: Iterable[str], on_sweep: Callable[[str, float, Sweep], None] | None) -> None:
        self.intakes = {name: Intake(name) for name in lidars}
        self._on_sweep = on_sweep

    def samples(self, samples: Iterable[tuple[str, Sample]]) -> Iterator[tuple[str, Sample]]:
        """The same, but that a lidar's `values` are `Tracked`."""
        front_ends: dict[str, FrontEnd] = {}
        models: dict[str, Sample] = {}
        for name, sample in samples:
            if sample.kind.front_end is None:
                yield name, sample
            elif self.intakes[name].admits(sample):
                if name not in front_ends:
                    front_ends[name] = sample.kind.front_end()
                models[name] = sample
                if self._on_sweep:
                    self._on_sweep(name, sample.stamp, sample.values)
                yield from _like(name, sample, front_ends[name].add(sample.stamp, sample.values))
        for name, front_end in front_ends.items():
            yield from _like(name, models[name], front_end.flush())


def _like(name: str, sample: Sample, tracked: Iterable[Tracked]) -> Iterator[tuple[str, Sample]]:
    return ((name, sample._replace(stamp=each.stamp, values=each)) for each in tracked)
