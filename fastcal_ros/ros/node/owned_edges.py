"""Which edges the node puts on TF, and with what values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.known_frames import KnownFrames
from fastcal_ros.messages.samples import Edge
from fastcal_ros.notices import Notice, warning
from fastcal_ros.parameters import Config, SensorConfig

CALIBRATED = "_calibrated"


@dataclass
class Plan:
    """By sensor: the edge to publish, and what its owner should know."""

    edges: dict[str, Edge] = field(default_factory=dict)
    notices: dict[str, list[Notice]] = field(default_factory=dict)

    def warn(self, sensor: SensorConfig, code: str, text: str) -> None:
        self.notices.setdefault(sensor.name, []).append(warning(code, text))


class OwnedEdges:
    """Remembers each sensor's last estimate that `tf_publish` let through."""

    def __init__(self, config: Config, frames: KnownFrames, last_converged: Mapping[str, Pose] | None = None) -> None:
        self._config = config
        self._frames = frames
        self._accepted = dict(last_converged or {})

    def plan(self, results: Mapping[str, SensorResult]) -> Plan:
        """From the results of those sensors whose frames are known."""
        plan = Plan()
        if self._config.tf_publish == "never":
            return plan
        sensors = [sensor for sensor in self._config.sensors if sensor.name in results]
        from_reference: dict[str, Pose] = {}
        parents: dict[str, str] = {}
        for sensor in sensors:
            result = results[sensor.name]
            parent, child = _parent_of(sensor, result), _child_of(sensor, result)
            if (rival := self._frames.parent(child)) is not None:
                plan.warn(
                    sensor,
                    "tf_rival",
                    f"another node already publishes frame '{child}', under parent '{rival}', and in TF the last "
                    f"sender wins: stop it from publishing that edge, or change '{sensor.name}.tf_child_frame'",
                )
            if objection := self._objection(parent, child, _frame(result.parent_frame), parents):
                plan.warn(
                    sensor, "tf_refused", f"nothing goes to TF, as {objection}: change '{sensor.name}.tf_child_frame'"
                )
                continue
            parents[child] = parent
            T_reference_sensor = self._mount(sensor, result)
            T_sensor_child = self._child_in_sensor(sensor, result, plan)
            if T_reference_sensor is not None and T_sensor_child is not None:
                from_reference[child] = T_reference_sensor @ T_sensor_child
                plan.edges[sensor.name] = Edge(parent, child, from_reference[child])
        for sensor in sensors:
            self._hang_under_parent(sensor, results[sensor.name], from_reference, plan)
        return plan

    def _objection(self, parent: str, child: str, reference: str, own_parents: Mapping[str, str]) -> str | None:
        if child in own_parents:
            return f"another sensor already owns frame '{child}'"
        if child == parent:
            return f"frame '{child}' would be its own parent"
        if child in self._frames.lineage(reference):
            return f"moving frame '{child}' would move the reference '{reference}' too"
        above: list[str] = []
        frame: str | None = parent
        while frame is not None and frame not in above:
            above.append(frame)
            frame = own_parents.get(frame) or self._frames.parent(frame)
        return f"frame '{child}' is above its parent '{parent}', which makes a loop" if child in above else None

    def _mount(self, sensor: SensorConfig, result: SensorResult) -> Pose | None:
        """The `T_reference_sensor` that TF should carry."""
        is_copy = _child_of(sensor, result).endswith(CALIBRATED)
        policy = self._config.tf_publish or ("always" if is_copy else "converged")
        if result.pose is not None and (result.status == "converged" or (result.usable and policy == "always")):
            self._accepted[sensor.name] = result.pose
        if sensor.name in self._accepted:
            return self._accepted[sensor.name]
        # Nothing hangs from a copy yet, whereas a real frame must not drop out of the tree.
        if result.guess is None or (is_copy and policy == "always"):
            return None
        return Pose.from_values(result.guess)

    def _child_in_sensor(self, sensor: SensorConfig, result: SensorResult, plan: Plan) -> Pose | None:
        frame, child = _frame(result.child_frame), _child_of(sensor, result)
        if child in self._frames.lineage(frame) and (T_sensor_child := self._frames.lookup(frame, child)) is not None:
            return T_sensor_child
        if child.endswith(CALIBRATED):
            return Pose.identity()
        cause = f"'{sensor.name}.tf_child_frame' is '{child}', but TF has no fixed path from it down to '{frame}'"
        if self._frames.mentions(child):
            plan.warn(
                sensor, "tf_unconnected", f"{cause}, so nothing goes to TF: name that frame, or the root of its subtree"
            )
            return None
        plan.warn(
            sensor,
            "tf_renamed",
            f"{cause}, so it is taken as another name for that frame: if it is not, publish the path",
        )
        # The path may only be late, which would make the guess wrong from the first moment.
        return Pose.identity() if sensor.name in self._accepted else None

    def _hang_under_parent(
        self, sensor: SensorConfig, result: SensorResult, from_reference: Mapping[str, Pose], plan: Plan
    ) -> None:
        parent, reference = _parent_of(sensor, result), _frame(result.parent_frame)
        # A parent below an edge of ours moves with that edge.
        anchor = next((frame for frame in self._frames.lineage(parent) if frame in from_reference), reference)
        T_parent_anchor = self._frames.lookup(parent, anchor)
        edge = plan.edges.pop(sensor.name, None)
        if T_parent_anchor is None:
            plan.warn(
                sensor,
                "tf_unconnected",
                f"nothing goes to TF until it connects '{parent}' to the reference '{reference}': "
                f"publish that transform on /tf_static, or change '{sensor.name}.tf_parent_frame'",
            )
        elif edge is not None:
            T_anchor_child = from_reference.get(anchor, Pose.identity()).motion_to(edge.T_parent_child)
            plan.edges[sensor.name] = edge._replace(T_parent_child=T_parent_anchor @ T_anchor_child)


def _frame(name: str) -> str:
    """As tf2 spells it."""
    return name.removeprefix("/")


def _parent_of(sensor: SensorConfig, result: SensorResult) -> str:
    return _frame(sensor.tf_parent_frame or result.parent_frame)


def _child_of(sensor: SensorConfig, result: SensorResult) -> str:
    return _frame(sensor.tf_child_frame or result.child_frame + CALIBRATED)
