import numpy as np
import pytest

from fastcal_ros.errors import InputError
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.samples import Edge, Sample
from fastcal_ros.recordings.bags.writer import write_bag
from fastcal_ros.recordings.replay import calibrate
from fastcal_ros.recordings.sensors import topic_sensor_names
from fastcal_ros.recordings.sources import open_recording
from fastcal_ros.simulation.rig import example_rig, simulate

FRAMES = {"/rear/odom": "rear_link", "/front/odom": "/front_link", "/zed/vio": "zed", "/goal_pose": ""}
EDGES = [
    Edge("base", "front_link", Pose.from_values([1, 0, 0, 0, 0, 0])),
    Edge("base", "rear_link", Pose.from_values([-1, 0, 0.5, 0, 0, 0])),
]


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    path = tmp_path_factory.mktemp("sources") / "day=1.mcap"
    samples = [(5.0, topic, Sample(5.0, (0, 0, 0, 0, 0, 0, 1), None, frame)) for topic, frame in FRAMES.items()]
    write_bag(path, samples, EDGES)
    return str(path)


def topics(inputs, parameters=None):
    with open_recording(inputs, parameters) as recording:
        return [(sensor.name, sensor.topic_name) for sensor in recording.config.sensors]


def test_with_no_names_every_odometry_is_taken_in_order_of_name(bag):
    assert topics([bag]) == [("front", "/front/odom"), ("rear", "/rear/odom"), ("zed_vio", "/zed/vio")]
    with open_recording([bag], {"zed_vio.estimate_scale": True}) as recording:
        assert recording.config.sensors[2].estimate_scale
        [notice] = recording.notices("rear")
        assert (notice["code"], notice["level"]) == ("topics_left_out", "note") and "/goal_pose" in notice["text"]


def test_names_come_from_the_command_line_then_from_the_parameters(bag):
    listed = {"sensors": ["rear", "cam", "front"], "cam": {"topic": "/zed/vio"}, "front": {"frame": "f"}}
    assert topics([bag], listed) == [("rear", "/rear/odom"), ("cam", "/zed/vio"), ("front", "/front/odom")]
    assert topics([bag], {"sensors": ["zed_vio", "rear"]}) == [("zed_vio", "/zed/vio"), ("rear", "/rear/odom")]
    assert topics([bag, "b=/zed/vio", "/front/odom"]) == [("b", "/zed/vio"), ("front", "/front/odom")]
    assert topics([bag, "cam=/front/odom", "rear=/zed/vio"], listed) == [("rear", "/zed/vio"), ("cam", "/front/odom")]


def test_a_relative_topic_is_found_in_its_namespace(bag):
    with open_recording([bag, "a=rear/odom", "b=vio"]) as recording:
        frames = {event[0]: event[1].child_frame for event in recording.events() if not isinstance(event, Edge)}
    assert frames == {"a": "rear_link", "b": "zed"}


def test_sensor_names_stay_distinct_and_legal():
    names = topic_sensor_names(["/odom", "/a/odom", "/a/pose", "/r1/cam/odometry", "/sensors/odom"])
    assert names == ["odom", "a_odom", "a_pose", "r1_cam", "sensors_"]


@pytest.mark.parametrize(
    ("arguments", "parameters", "message"),
    [
        (["a=/front/odom", "b=/raer/odom"], {}, r"did you mean /rear/odom.*pose topics /front/odom, /goal_pose"),
        (["a=/front/odom", "b=/tf_static"], {}, "carries TF: name the edge"),
        (["a=/front/odom", "b=/front/odom"], {}, "both read /front/odom"),
        (["a=/front/odom", "a=/rear/odom"], {}, "two sensors are named 'a'"),
        (["a=/front/odom"], {}, "one topic is not enough"),
        (["queue_size:=3"], {}, "put -p before it"),
        ([], {"raer.frame": "x"}, "did you mean 'rear.frame'"),
        (["b=/front/odom", "c=/rear/odom"], {"sensors": ["a", "b"], "b.time_offset": 1.0}, "relative to 'a'"),
    ],
)
def test_a_wrong_choice_is_explained(bag, arguments, parameters, message):
    with pytest.raises(InputError, match=message):
        topics([bag, *arguments], parameters)


def test_the_guess_comes_through_the_static_tree_unless_a_parameter_gives_it(bag):
    sensors = calibrate([bag]).sensors
    assert (sensors["rear"].guess, sensors["zed_vio"].guess) == ([-2, 0, 0.5, 0, 0, 0, 1], None)
    sensors = calibrate([bag], {"rear.initial_guess": [3, 0, 0, 0, 0, 0], "zed_vio.frame": "base"}).sensors
    assert (sensors["rear"].guess[0], sensors["zed_vio"].guess[0]) == (3, -1)


def test_files_are_named_by_stem_and_their_warnings_go_to_the_sensors_they_touch(tmp_path):
    odometry = simulate(example_rig(), duration=2.0)["rear"]
    paths = [tmp_path / name for name in ("lidar.v2.txt", "left/poses.txt", "right/poses.txt")]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        np.savetxt(path, np.column_stack([odometry.stamps, odometry.poses]))
    paths[2].write_text(paths[2].read_text()[:-50])
    result = calibrate(paths)
    is_cut = {name: "cut short" in " ".join(sensor.warnings) for name, sensor in result.sensors.items()}
    assert (result.reference, is_cut) == ("lidar_v2", {"left_poses": False, "right_poses": True})
