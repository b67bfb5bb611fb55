import json
from types import SimpleNamespace

import pytest

from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.notices import error, note, warning, with_notices

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from diagnostic_msgs.msg import DiagnosticArray

from fastcal_ros.report.terminal.node_view import report_lines
from fastcal_ros.ros.announcer import Announcer
from fastcal_ros.ros.diagnostics import read_camera_report, read_report, sensor_status, topic_status

ALERT, REMARK = error("scene_not_rigid", "not rigid"), note("driver_uncalibrated", "all zero")
RESULT = with_notices(IntrinsicsResult("inconsistent", "pinhole", 640, 480), [ALERT])


def status_of(result):
    source = SimpleNamespace(topic="/image", rate=1.0, count=3)
    details = {"frame_id": "camera", "result": json.dumps(result)}
    return topic_status(
        "/a", "/image", source, "inconsistent", details, is_silent=False, alerts=[ALERT], remarks=[REMARK]
    )


def test_notices_travel_with_their_codes():
    report = read_camera_report(DiagnosticArray(status=[status_of(RESULT.to_dict())]))
    health = report.health["/image"]
    assert (health.alerts, health.warnings) == (["not rigid"], ["not rigid", "all zero"])
    assert (health.notices, report.result) == ([ALERT, REMARK], RESULT)


def test_a_node_from_before_notices_is_still_read():
    status = status_of({key: value for key, value in RESULT.to_dict().items() if key != "notices"})
    status.values = [item for item in status.values if item.key != "notices"]
    report = read_camera_report(DiagnosticArray(status=[status]))
    assert report.health["/image"].notices == [warning("uncoded", "not rigid"), note("uncoded", "all zero")]
    assert report.result.notices == [error("uncoded", "not rigid")]


def test_a_new_code_or_new_words_are_news_and_a_new_distance_is_not():
    log = []
    node = SimpleNamespace(create_publisher=lambda *_: None, get_logger=lambda: SimpleNamespace(warning=log.append))
    announcer = Announcer(node)
    for code, text in [("a", "off by 3 mm"), ("a", "off by 4.5 mm"), ("b", "off by 5 mm"), ("b", "gone")]:
        announcer.log_new("rear", [warning(code, text)])
    assert log == ["rear: off by 3 mm", "rear: off by 5 mm", "rear: gone"]
    for scale in (1.031, 1.032):
        announcer.log_new("rear", [note("c", f"scale {scale}")])
    assert log[3:] == ["rear: scale 1.031"]


@pytest.mark.parametrize("wheels", ["base", "camera", None])
def test_wheel_factors_travel_on_the_status_of_the_wheels(wheels):
    factors = {"distance_scale": 0.98123456789, "distance_scale_sigma": 0.001}
    factors |= dict.fromkeys(["turn_scale", "turn_scale_sigma", "turn_per_metre", "turn_per_metre_sigma"])
    odometry = {wheels: factors} if wheels else {}
    rest = {"queue_size": 10, "dropped": {}, "longest_callback": 0.0, "is_silent": False, "alerts": [], "remarks": []}
    statuses = []
    for name, result in {"base": None, "camera": SensorResult("waiting", "base", "camera")}.items():
        source = SimpleNamespace(topic="/a", origin="/a", rate=1.0, count=3, sensor=SimpleNamespace(name=name))
        statuses.append(sensor_status("/fastcal", source, result, odometry=odometry.get(name, {}), **rest))
        values = {item.key: item.value for item in statuses[-1].values}
        shown = [values.get(key) for key in ("distance_scale", "turn_scale")]
        assert shown == (["0.981235", ""] if name == wheels else [None, None])
    report = read_report(DiagnosticArray(status=statuses))
    assert report.to_dict()["odometry"] == odometry
    lines = {" ".join(str(line).split()) for line in report_lines(report)}
    assert ({"distance reported 1.91 % too large, sigma 0.10 %", "turns not measured"} <= lines) == bool(wheels)
