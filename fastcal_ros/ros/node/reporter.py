"""What the node tells people: diagnostics, markers and the log."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from fastcal_ros.estimation.result import Result, SensorResult, StaticEdge
from fastcal_ros.notices import Notice
from fastcal_ros.parameters import Config
from fastcal_ros.ros.announcer import Announcer
from fastcal_ros.ros.diagnostics import sensor_status, summary
from fastcal_ros.ros.node.alerts import Alerts
from fastcal_ros.ros.node.markers import rig_markers
from fastcal_ros.ros.node.sensor_input import SensorInput
from fastcal_ros.ros.qos import latched


class Reporter(Announcer):
    def __init__(self, node: Node, config: Config) -> None:
        super().__init__(node)
        self._config = config
        # Latched only so that listeners of either durability can connect.
        self._markers = node.create_publisher(MarkerArray, "~/markers", latched())
        self._alerts = {sensor.name: Alerts(config.bump_alert_time) for sensor in config.sensors[1:]}

    def status(
        self,
        source: SensorInput,
        rig: Result,
        static_tf: Sequence[StaticEdge],
        dropped: Mapping[str, int],
        tf_notices: Sequence[Notice],
        state_notices: Sequence[Notice],
        longest_callback: float,
    ) -> DiagnosticStatus:
        """One sensor's second, whose new warnings also go to the log."""
        name = source.sensor.name
        result = rig.sensors.get(name)
        source.measure_rate()
        matching = source.matcher.notices() if source.matcher else []
        troubles = [*filter(None, [source.trouble()]), *(each for each in matching if each["level"] != "note")]
        judged = self._alerts[name].judge(result, time.monotonic()) if result else []
        alerts = [*troubles, *judged, *tf_notices]
        remarks = [notice for notice in (*matching, *(result.notices if result else ())) if notice not in alerts]
        self.log_new(name, [*alerts, *remarks])
        return sensor_status(
            self._node.get_fully_qualified_name(),
            source,
            result,
            odometry=rig.odometry.get(name, {}),
            floor=rig.floor.get(name, {}),
            static_tf=static_tf,
            queue_size=self._config.queue_size,
            dropped=dropped,
            longest_callback=longest_callback,
            is_silent=any(trouble["level"] == "error" for trouble in troubles),
            alerts=[*alerts, *state_notices],
            remarks=remarks,
        )

    def draw(self, reference_frame: str, results: Mapping[str, SensorResult]) -> None:
        if self._markers.get_subscription_count():
            self._markers.publish(rig_markers(self._config.reference.name, reference_frame, results))

    def log_estimate(self, name: str, result: SensorResult) -> None:
        self.log_state(name, summary(result))
