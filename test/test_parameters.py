import pytest

from fastcal_ros.errors import InputError
from fastcal_ros.intrinsic.lens import DISTORTION_NAMES
from fastcal_ros.parameters import INTRINSICS_PARAMETERS, CameraConfig, Config, IntrinsicsConfig

RIG = {"sensors": ["front", "rear"]}


def test_nested_and_dotted_keys_mean_the_same_and_an_integer_serves_for_a_real():
    nested = Config.from_parameters({**RIG, "rear": {"initial_guess": [-1, 0, 0, 0, 0, 3]}, "decay_rate": 0})
    dotted = Config.from_parameters({**RIG, "rear.initial_guess": [-1.0, 0.0, 0.0, 0.0, 0.0, 3.0], "decay_rate": 0.0})
    assert nested == dotted
    assert isinstance(nested.decay_rate, float)
    assert nested.reference.topic_name == "/front/odom"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"queue_size": 0}, "'queue_size' is 0: set it to a whole number from 1"),
        ({"queue_size": 2.5}, "'queue_size'"),
        ({"queue_size": True}, "'queue_size'"),
        ({"decay_rate": float("nan")}, "'decay_rate'"),
        ({"swap_policy": "best"}, "one of local_minimum, immediate"),
        ({"rear.initial_guess": [1.0, 2.0]}, "'rear.initial_guess'.*6 or 7 numbers"),
        ({"rear.initial_guess": [0.0] * 7}, "unit length"),
        ({"rear.estimate_scale": "yes"}, "true or false"),
        ({"front.estimate_scale": True, "rear.estimate_scale": True}, "must be metric"),
        ({"queue_sise": 5}, "did you mean 'queue_size'"),
        ({"rear.inital_guess": [0.0] * 6}, "did you mean 'rear.initial_guess'"),
        ({"raer.topic": "/a"}, "did you mean 'rear.topic'"),
        ({"sensors": ["front"]}, "give 2 to 32"),
        ({"sensors": [f"s{index}" for index in range(33)]}, "give 2 to 32"),
        ({"sensors": ["a", "a"]}, "twice"),
        ({"sensors": "front"}, "a list of names"),
    ],
)
def test_a_bad_parameter_is_named_with_its_remedy(values, words):
    with pytest.raises(InputError, match=words):
        Config.from_parameters({**RIG, **values})


def test_a_camera_takes_its_parameters_as_a_rig_does():
    config = CameraConfig.from_parameters({"topic": "/a", "model": "FOV", "w": 2, "use_sim_time": True})
    assert config == CameraConfig(IntrinsicsConfig("fov", w=2.0), topic="/a")
    assert {row.name: row.choices for row in INTRINSICS_PARAMETERS}["model"] == tuple(DISTORTION_NAMES)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"queue_size": 1}, "'queue_size' is 1: set it to a whole number from 2 to 1000"),
        ({"modle": "fov"}, "did you mean 'model'"),
        ({"camera.topic": "/a"}, "did you mean '(camera_info_)?topic'"),
        ({"batch": True}, "unknown parameter 'batch'"),
    ],
)
def test_a_bad_parameter_of_a_camera_is_named_with_its_remedy(values, words):
    with pytest.raises(InputError, match=words):
        CameraConfig.from_parameters(values)
