"""Recordings as one stream of events, in the order in which a node would have received them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from fastcal_ros.errors import InputError
from fastcal_ros.messages.cdr import sample_decoder
from fastcal_ros.messages.samples import LIDAR_TYPES, TF_MESSAGE, Edge, Sample, to_edges, to_sample
from fastcal_ros.messages.tf_odometry import TfOdometry
from fastcal_ros.notices import Notice
from fastcal_ros.parameters import Config, SensorConfig, flatten
from fastcal_ros.recordings.bags.reader import Bag
from fastcal_ros.recordings.bags.storage import Topic
from fastcal_ros.recordings.sensors import (
    Input,
    configure_bag,
    configure_files,
    find_topics,
    is_static_tf,
    parse_inputs,
)
from fastcal_ros.recordings.survey.choice import choose_in_bag
from fastcal_ros.recordings.survey.findings import Choice
from fastcal_ros.streams.clock import arrival_order

# A sensor's name with one of its samples, or an edge of the static TF tree.
Event = tuple[str, Sample] | Edge

_ROWS_AT_A_TIME = 256


class Recording(Protocol):
    config: Config
    files: list[Path]  # Everything that is read, so that no output overwrites it.
    lidars: set[str]  # The sensors whose samples are sweeps.

    @property
    def progress(self) -> float:
        """The share of the events that has been read."""

    def events(self) -> Iterator[Event]: ...

    def notices(self, sensor: str) -> list[Notice]:
        """Those that bear on this sensor's estimate. Complete once the events have been read."""


@contextmanager
def open_recording(
    inputs: Sequence[Input], parameters: Mapping[str, Any] | None = None, fewest: int = 2
) -> Iterator[Recording]:
    """`inputs` as on the command line; `parameters` nested or with dotted keys; `fewest` sensors will do."""
    given, values = parse_inputs(inputs), flatten(parameters or {})
    if given.bags:
        with closing(Bag(given.bags)) as bag:
            yield BagRecording(bag, given.sources, values, partial(_choose, given.bags, fewest), fewest)
    else:
        yield FileRecording(given.sources, values, fewest)


def _choose(paths: Sequence[Path], fewest: int) -> Choice:
    with closing(Bag(paths)) as bag:  # A reader of its own, so that no damage is counted twice.
        return choose_in_bag(bag, fewest)


class BagRecording:
    def __init__(
        self,
        bag: Bag,
        topics: Mapping[str, str],
        values: Mapping[str, Any],
        choose: Callable[[], Choice],
        fewest: int = 2,
    ) -> None:
        self._bag = bag
        self._notices: list[Notice] = []
        self.files = bag.files
        self.config = configure_bag(bag, topics, values, self._notices, choose, fewest)
        self._sensors: dict[Topic, str] = {}
        self._on_tf: dict[SensorConfig, list[Topic]] = {}
        readers: dict[str, str] = {}
        for sensor in self.config.sensors:
            found = find_topics(bag, sensor)
            source = found[0].name + (f":{sensor.odom_frame}:{sensor.frame}" if sensor.odom_frame else "")
            if (other := readers.setdefault(source, sensor.name)) != sensor.name:
                raise InputError(f"sensors '{other}' and '{sensor.name}' both read {source}: give each its own")
            if sensor.odom_frame:
                self._on_tf[sensor] = found
            else:
                self._sensors.update(dict.fromkeys(found, sensor.name))
        self.lidars = {name for topic, name in self._sensors.items() if topic.type in LIDAR_TYPES}

    def events(self) -> Iterator[Event]:
        static = {topic for topic in self._bag.counts if is_static_tf(topic)}
        on_tf = {TfOdometry(sensor): topics for sensor, topics in self._on_tf.items()}
        unconnected = list(on_tf)
        weighted = {sensor.name for sensor in self.config.sensors if sensor.use_message_covariance}
        shortcuts = {
            topic: sample_decoder(topic.type, with_covariance=name in weighted).decode
            for topic, name in self._sensors.items()
            if topic.encoding == "cdr"
        }
        for topic, message in self._bag.messages(static.union(self._sensors, *on_tf.values()), shortcuts):
            if topic.type != TF_MESSAGE:
                yield self._sensors[topic], message if type(message) is Sample else to_sample(message)
                continue
            if is_static := topic in static:
                yield from to_edges(message)
            for odometry, topics in on_tf.items():
                if is_static or topic in topics:
                    yield from ((odometry.sensor.name, sample) for sample in odometry.add(message, is_static))
            unconnected = [odometry for odometry in unconnected if not odometry.connected]
        if unconnected:
            raise InputError(unconnected[0].trouble())

    @property
    def progress(self) -> float:
        return self._bag.progress

    def notices(self, sensor: str) -> list[Notice]:
        return self._notices + self._bag.notices


class FileRecording:
    def __init__(self, files: Mapping[str, str], values: Mapping[str, Any], fewest: int = 2) -> None:
        from fastcal_ros.recordings.trajectories import read_trajectory  # A bag is read without the tables' code.

        self._notices: list[Notice] = []
        self.config = configure_files(files, values, self._notices, fewest)
        self._files = {each.name: read_trajectory(Path(files[each.name]), each) for each in self.config.sensors}
        self.files = [file for each in self._files.values() for file in each.files]
        self.lidars: set[str] = set()
        self.progress = 0.0

    def events(self) -> Iterator[Event]:
        names, files = list(self._files), list(self._files.values())
        order = arrival_order([(each.stamps, each.poses, each.kind.rough_poses) for each in files], self.config.sensors)
        owners = np.repeat(np.arange(len(files)), [len(each.stamps) for each in files])
        stamps, kinds = np.concatenate([each.stamps for each in files]), [each.kind for each in files]
        width = max(kind.width for kind in kinds)
        samples = np.concatenate([np.pad(each.poses, ((0, 0), (0, width - each.kind.width))) for each in files])
        for start in range(0, len(order), _ROWS_AT_A_TIME):
            rows, self.progress = order[start : start + _ROWS_AT_A_TIME], start / len(order)
            for owner, stamp, values in zip(
                owners[rows].tolist(), stamps[rows].tolist(), samples[rows].tolist(), strict=True
            ):
                yield names[owner], Sample(stamp, values[: kinds[owner].width], None, None, kinds[owner])

    def notices(self, sensor: str) -> list[Notice]:
        return self._notices + self._files[self.config.reference.name].notices + self._files[sensor].notices
