"""The `fastcal` node: it feeds the engine, and publishes what the engine finds."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.clock import Clock, ClockType
from rclpy.publisher import Publisher
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from fastcal_ros.estimation.result import Result, SensorResult
from fastcal_ros.extrinsic.calibrator import Calibrator
from fastcal_ros.messages.samples import Sample
from fastcal_ros.parameters import SensorConfig
from fastcal_ros.ros.conversions import extrinsic_message
from fastcal_ros.ros.declarations import ConfiguredNode, declare_config
from fastcal_ros.ros.lazy_clock import LazyClock
from fastcal_ros.ros.node.owned_edges import OwnedEdges, Plan
from fastcal_ros.ros.node.reporter import Reporter
from fastcal_ros.ros.node.sensor_input import SensorInput
from fastcal_ros.ros.node.state_keeper import StateKeeper
from fastcal_ros.ros.node.tf_input import TfInput
from fastcal_ros.ros.node.tf_link import TfLink
from fastcal_ros.ros.qos import latched
from fastcal_ros.sensors.kind import SensorKind

DISCOVERY_SECONDS = 0.1
FLUSH_AFTER_SECONDS = 1.0
SAVE_POLL_SECONDS = 0.02


class FastCalNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("fastcal")
        self._config = config = declare_config(self)
        self._has_pending = False
        self._longest_timer = 0.0
        # The timer that repeats our edges on /tf needs every tick of simulated time.
        self._lazy_clock = None if config.tf_rate else LazyClock(self)

        self._tf = TfLink(self, config.tf_rate, self._on_static_edges)
        self._inputs = [self._input(sensor) for sensor in config.sensors]
        self._tf_inputs = [source for source in self._inputs if isinstance(source, TfInput)]
        origins = {source.sensor.name: source.origin for source in self._inputs}
        self._state = StateKeeper(config, origins, ThreadPoolExecutor(max_workers=1))
        self._awaiting_save: tuple[Result, list[str]] | None = None
        restored = self._state.restore()
        self._calibrator = restored or Calibrator(config)
        self._heard_frames: dict[str, str] = {}
        self._heard_kinds: dict[str, SensorKind] = {}
        # Until a sensor's frame is known, an edge for it could be misnamed, and /tf_static never forgets.
        self._framed = {sensor.name for sensor in config.sensors if sensor.frame} | set(self._state.restored_frames)
        self._guessed: set[str] = set()

        self._owned_edges = OwnedEdges(config, self._tf.frames, self._state.last_converged)
        self._plan = Plan()
        self._extrinsics = {sensor.name: self._extrinsic_publisher(sensor.name) for sensor in config.sensors[1:]}
        self._published = Result(config.reference.name, {})
        self._reporter = Reporter(self, config)

        # Simulated time stands still when a bag is paused or absent, which is when diagnostics matter.
        wall = Clock(clock_type=ClockType.STEADY_TIME)
        self._discovery = self.create_timer(DISCOVERY_SECONDS, self._follow_publishers, clock=wall)
        self.create_timer(1.0, self._timed(self._each_second), clock=wall)
        self._save_poll = self.create_timer(SAVE_POLL_SECONDS, self._timed(self._publish), clock=wall)
        self.create_service(Trigger, "~/save", self._on_save)
        self.create_service(Trigger, "~/reset", self._on_reset)

        reference, *others = (f"{source.sensor.name} ({source.origin})" for source in self._inputs)
        self.get_logger().info(f"Calibrating {', '.join(others)} against {reference}")
        if restored:
            self.get_logger().info(f"Restored the state from {config.state_file}")
        self._publish()

    def close(self) -> None:
        for source in self._inputs:
            source.close()

    def _timed(self, callback: Callable[[], None]) -> Callable[[], None]:
        def timed() -> None:
            start = time.monotonic()
            callback()
            self._longest_timer = max(self._longest_timer, time.monotonic() - start)

        return timed

    def _input(self, sensor: SensorConfig) -> SensorInput:
        if sensor.odom_frame:
            return TfInput(self, sensor, self._on_sample, self._tf.without_own)
        return SensorInput(self, sensor, self._on_sample, self._on_sweep)

    def _extrinsic_publisher(self, name: str) -> Publisher:
        return self.create_publisher(PoseWithCovarianceStamped, f"~/{name}/extrinsic", latched())

    def _on_sample(self, source: SensorInput, sample: Sample) -> None:
        name = source.sensor.name
        if self._heard_kinds.get(name) is not sample.kind:
            self._meet(name, name if sample.child_frame is None else sample.child_frame, sample.kind)
            self._on_new_frames()
        self._has_pending = True
        if self._calibrator.add(name, sample.stamp, sample.values, sample.covariance, sample.kind):
            self._publish()

    def _on_sweep(self, source: SensorInput, sample: Sample) -> None:
        assert source.matcher
        name = source.sensor.name
        if source.matcher.add(sample):
            self._has_pending = True
            if self._heard_kinds.get(name) is not sample.kind:
                self._meet(name, sample.child_frame or name, sample.kind)
                self._on_new_frames()
        if self._take_tracked(source):
            self._publish()

    def _take_tracked(self, source: SensorInput) -> bool:
        """Gives the engine what a lidar's worker has done meanwhile. True when there is a new result."""
        if source.matcher is None:
            return False
        name, (tracked, dropped) = source.sensor.name, source.matcher.take()
        if tracked and self._calibrator.kind(name) is None:  # The engine counts anew once it knows the kind.
            dropped.update(self._calibrator.dropped(name))
        changes = [self._calibrator.add_tracked(name, each, source.matcher.kind) for each in tracked]
        for reason, count in dropped.items():
            self._calibrator.count_dropped(name, reason, count)
        return any(changes)

    def _meet(self, name: str, frame: str, kind: SensorKind) -> None:
        """At a sensor's first sample, and at the first after its topic has changed to another kind."""
        self._heard_frames[name], self._heard_kinds[name] = frame, kind
        self._calibrator.set_frame(name, frame)
        self._framed.add(name)
        if self._state.confirm_kind(name, kind) and self._state.confirm_frame(name, self._calibrator.frame(name)):
            return
        # The other rig's frames and guesses go too, which a reset would keep.
        self._calibrator, self._guessed = Calibrator(self._config), set()
        for heard, its_frame in self._heard_frames.items():
            self._calibrator.set_frame(heard, its_frame)
        self._framed = {sensor.name for sensor in self._config.sensors if sensor.frame} | set(self._heard_frames)
        self._withdraw_estimates()

    def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        failure = self._state.save(self._calibrator, self._framed)
        response.success, response.message = not failure, failure or f"saved to {self._config.state_file}"
        return response

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._calibrator.reset()
        for source in self._inputs:
            if source.matcher:
                source.matcher.reset()
        self._state.forget()
        self._withdraw_estimates()
        failure = self._state.save(self._calibrator, self._framed) if self._state.file else None
        self._publish()
        response.success = not failure
        response.message = "forgot all motion and every estimate" + (f", but {failure}" if failure else "")
        self.get_logger().info(f"Reset: {response.message}")
        return response

    def _withdraw_estimates(self) -> None:
        self._awaiting_save = None
        self._owned_edges = OwnedEdges(self._config, self._tf.frames)
        # A latched message goes only with its publisher.
        for name, publisher in list(self._extrinsics.items()):
            self.destroy_publisher(publisher)
            self._extrinsics[name] = self._extrinsic_publisher(name)

    def _on_static_edges(self, message: TFMessage) -> None:
        for source in self._tf_inputs:
            source.add_static(message)
        self._on_new_frames()

    def _on_new_frames(self) -> None:
        self._take_guesses(self._placeable())
        for name in self._framed:
            if (footprint := self._tf.frames.footprint(self._calibrator.frame(name))) is not None:
                self._calibrator.set_footprint(name, footprint)
        self._publish()

    def _each_second(self) -> None:
        self._follow_publishers()
        has_ended = self._has_pending and all(source.silence >= FLUSH_AFTER_SECONDS for source in self._inputs)
        flushed = [source.matcher.flush() for source in self._inputs if has_ended and source.matcher]
        for source in self._inputs:
            self._take_tracked(source)
        if has_ended and all(flushed):
            # The end of a bag looks like this, and replay flushes there too.
            self._has_pending = False
            self._calibrator.flush()
            for name, result in self._calibrator.result().sensors.items():
                self._reporter.log_estimate(name, result)
        self._take_guesses([name for name in self._placeable() if name not in self._guessed])
        self._publish()
        self._report(self._published)

    def _follow_publishers(self) -> None:
        subscribed = [source.follow_publishers() for source in self._inputs]
        if all(subscribed):
            self._discovery.cancel()
        else:
            self._discovery.reset()

    def _placeable(self) -> list[str]:
        """The sensors whose frame is known, provided that the reference's is."""
        if self._config.reference.name not in self._framed:
            return []
        return [name for name in self._extrinsics if name in self._framed]

    def _take_guesses(self, names: list[str]) -> None:
        reference = self._calibrator.frame(self._config.reference.name)
        worlds = {source.world_frame for source in self._inputs}
        paths = [(source.world_frame, source.frame) for source in self._tf_inputs]
        for name in names:
            if (guess := self._tf.frames.guess(reference, self._calibrator.frame(name), worlds, paths)) is not None:
                self._guessed.add(name)
                self._calibrator.set_guess(name, guess)

    def _publish(self) -> None:
        """A result goes out once it is saved, so that a crash cannot lose what a listener has already seen.

        Messages are taken meanwhile, and `_save_poll` calls again.
        """
        if self._lazy_clock:
            self._lazy_clock.catch_up()
        if self._state.is_saving:
            return
        if self._awaiting_save:
            self._send(*self._awaiting_save)
        rig = self._calibrator.result()
        self._state.follow(self._calibrator, rig.sensors, self._framed)
        if self._state.is_saving:
            self._awaiting_save = rig, self._placeable()
            self._save_poll.reset()
        else:
            self._awaiting_save = None
            self._save_poll.cancel()
            self._send(rig, self._placeable())

    def _send(self, rig: Result, placeable: list[str]) -> None:
        """What is new goes on the pose topics and TF."""
        self._reporter.log_new("state_file", self._state.notices)
        solved = False
        for name, result in rig.sensors.items():
            before = self._published.sensors.get(name)
            if before and before.status != result.status:
                self._reporter.log_estimate(name, result)
            if result.usable and (before is None or _estimate(before) != _estimate(result)):
                self._extrinsics[name].publish(extrinsic_message(result, self.get_clock().now().to_msg()))
                solved = True
        self._published = rig
        self._plan = self._owned_edges.plan({name: rig.sensors[name] for name in placeable})
        self._tf.publish(list(self._plan.edges.values()), solved=solved)

    def _report(self, rig: Result) -> None:
        statuses = []
        longest = max(self._longest_timer, *(source.longest_callback for source in self._inputs))
        for source in self._inputs:
            name = source.sensor.name
            dropped, tf_notices = self._calibrator.dropped(name), self._plan.notices.get(name, ())
            static_tf = [] if name in rig.sensors else self._tf.frames.static_edges(rig.frames)  # With the reference.
            statuses.append(
                self._reporter.status(source, rig, static_tf, dropped, tf_notices, self._state.notices, longest)
            )
        self._reporter.send(statuses)
        if (reference := self._config.reference.name) in self._framed:
            self._reporter.draw(self._calibrator.frame(reference), rig.sensors)


def _estimate(result: SensorResult) -> tuple[object, ...]:
    return (result.queue_solves, result.status, result.translation, result.rotation_xyzw)
