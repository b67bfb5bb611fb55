import json
from types import SimpleNamespace

import pytest

from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.notices import error, note, warning, with_notices

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from diagnostic_msgs.msg import DiagnosticArray

from fastcal_ros.ros.announcer import Announcer
from fastcal_ros.ros.diagnostics import read_camera_report, topic_status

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
