"""The `fastcal_intrinsics` node: it passes images to the engine's threads, and publishes what they find."""

from __future__ import annotations

from rclpy.clock import Clock, ClockType
from sensor_msgs.msg import CameraInfo
from std_srvs.srv import Trigger

from fastcal_ros.documents.camera_info import trusted_lens
from fastcal_ros.ros.announcer import Announcer
from fastcal_ros.ros.declarations import ConfiguredNode
from fastcal_ros.ros.diagnostics import topic_status
from fastcal_ros.ros.intrinsics.camera_info import camera_info_message
from fastcal_ros.ros.intrinsics.diagnostics import camera_notices, camera_values, lens_summary
from fastcal_ros.ros.intrinsics.driver_check import check_driver
from fastcal_ros.ros.intrinsics.inputs import CameraInfoInput, ImageInput
from fastcal_ros.ros.intrinsics.live import LiveIntrinsics, Progress
from fastcal_ros.ros.intrinsics.parameters import OWN_TOPIC, declare_camera_config
from fastcal_ros.ros.lazy_clock import LazyClock
from fastcal_ros.ros.qos import latched

POLL_SECONDS = 0.2
FLUSH_AFTER_SECONDS = 2.0  # A camera at 1 Hz has not stopped.


class IntrinsicsNode(ConfiguredNode):
    """Call `close` to end its threads."""

    def __init__(self) -> None:
        super().__init__("fastcal_intrinsics")
        self._config = config = declare_camera_config(self)
        self._lazy_clock = LazyClock(self)
        self._announcer = Announcer(self)
        self._camera_info = self.create_publisher(CameraInfo, OWN_TOPIC, latched())
        self._published: tuple[object, ...] | None = None
        self._status, self._flushed_count = "waiting", 0
        self._images = ImageInput(self, config.topic, lambda read: self._live.add(read))
        self._driver = CameraInfoInput(self, config.camera_info_topic)

        # Simulated time stands still when a bag is paused or absent, which is when diagnostics matter.
        wall = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(POLL_SECONDS, self._poll, clock=wall)
        self.create_timer(1.0, self._report, clock=wall)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.get_logger().info(f"Calibrating a {config.engine.model} lens from {self._images.topic}")
        # Last, because a failure after this would leave its threads running.
        self._live = LiveIntrinsics(config.engine)

    def close(self) -> None:
        self._live.close()

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._live.reset()
        self._publish(self._live.progress())
        response.success, response.message = True, "forgot all motion and the estimate"
        self.get_logger().info(f"Reset: {response.message}")
        return response

    def _poll(self) -> None:
        self._images.follow_publishers()
        self._driver.follow_publishers()
        if self._images.silence >= FLUSH_AFTER_SECONDS and self._images.count != self._flushed_count:
            self._flushed_count = self._images.count
            self._live.flush()
        self._publish(self._live.progress())

    def _publish(self, progress: Progress) -> None:
        self._lazy_clock.catch_up()
        lens = trusted_lens(progress.result)
        estimate = None if lens is None else (progress.frame_id, lens.size, lens.values.tolist())
        if estimate == self._published:
            return
        self._published = estimate
        if lens is None:
            # A latched message goes only with its publisher.
            self.destroy_publisher(self._camera_info)
            self._camera_info = self.create_publisher(CameraInfo, OWN_TOPIC, latched())
        else:
            self._camera_info.publish(camera_info_message(lens, progress.frame_id, self.get_clock().now().to_msg()))

    def _report(self) -> None:
        progress, topic = self._live.progress(), self._images.topic
        result = progress.result
        self._publish(progress)
        self._images.measure_rate()
        trouble = self._images.trouble()
        # By ROS's convention, these images have the projection matrix and no distortion.
        verdict = check_driver(self._driver.latest(), result, is_rectified="/image_rect" in topic)
        alerts, remarks = camera_notices(progress, verdict, self._driver.topic)
        alerts = [*filter(None, [trouble]), *alerts]
        if result.status != self._status or (trouble and result.usable):
            self._status = result.status
            self._announcer.log_state(topic, lens_summary(result))
        self._announcer.log_new(topic, [*alerts, *remarks])
        status = topic_status(
            self.get_fully_qualified_name(),
            topic,
            self._images,
            result.status,
            camera_values(progress, verdict, self._config.engine.queue_size),
            is_silent=trouble is not None,
            alerts=alerts,
            remarks=remarks,
        )
        self._announcer.send([status])
