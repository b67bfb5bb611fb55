import numpy as np
import pytest

from fastcal_ros.geometry.pose import Pose
from fastcal_ros.intrinsic.calibrator import IntrinsicsCalibrator
from fastcal_ros.intrinsic.estimate import LensEstimate
from fastcal_ros.intrinsic.summary import summarise
from fastcal_ros.parameters import IntrinsicsConfig
from fastcal_ros.simulation.motions import MOTIONS
from fastcal_ros.simulation.scene import EXAMPLE_LENSES, Scene, feature_tracks


def run(model="pinhole", motion="free", duration=5.0, seed=0, scene=None, true_model=None, **config):
    lens = EXAMPLE_LENSES[true_model or model]
    path = MOTIONS[motion](np.random.default_rng(seed)) if isinstance(motion, str) else motion
    calibrator = IntrinsicsCalibrator(IntrinsicsConfig(model, lens.size, **config))
    for view in feature_tracks(lens, path, duration, seed, scene):
        calibrator.add(*view)
    calibrator.flush()
    return summarise(calibrator)


def assert_covered(result, true_model=None):
    size = 4 if true_model else None
    errors = result.lens.values[:size] - EXAMPLE_LENSES[true_model or result.model].values[:size]
    assert (np.abs(errors) < 3.5 * np.array(result.sigmas[:size])).all(), (errors, result.sigmas)
    assert np.linalg.eigvalsh(result.covariance).min() > 0.0


def assert_found(result):
    assert_covered(result)
    np.testing.assert_allclose(result.lens.values[:4], EXAMPLE_LENSES[result.model].values[:4], atol=3.0)


@pytest.mark.parametrize("model", EXAMPLE_LENSES)
def test_each_model_is_found(model):
    result = run(model, seed=1)
    assert_found(result)
    assert (result.status, result.warnings) == ("converged", [])
    assert result.residual == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize(("degrees", "w"), [(30, 0.5), (30, 1.0), (110, 0.5), (110, 1.0)])
def test_the_paper_s_starts(degrees, w):
    assert_found(run("fov", duration=3.0, seed=2, field_of_view=degrees, w=w))


def test_a_small_queue_stays_small_and_tracks_the_batch():
    online, batch = (run(duration=10.0, queue_size=3, batch=flag, scene=Scene(features=60)) for flag in (False, True))
    assert online.queue_segments == 3 < batch.queue_segments
    assert online.queue_solves > 3
    assert (np.abs(online.lens.values - batch.lens.values) < 3.0 * np.array(online.sigmas)).all()
    assert_found(online)


def test_a_car_holds_fy_at_square_pixels():
    result = run(motion="planar", duration=8.0)
    assert result.held == ["fy, at square pixels"] and result.unobservable == [[0.0, 1.0, 0.0, 0.0]]
    assert result.fx == pytest.approx(520.0, rel=0.01) and result.fy == pytest.approx(result.fx)
    assert_covered(result)


def sideways(times):
    return Pose.from_values(np.outer(times, [0, 0.7, 0, 0, 0, 0]))


def on_the_spot(times):
    return Pose.from_values(np.sin(np.outer(times, [0, 0, 0, 0.9, 1.3, 0.7])) * 0.5)


@pytest.mark.parametrize("model", EXAMPLE_LENSES)
@pytest.mark.parametrize("motion", ["straight", sideways])
def test_no_turning_gives_no_focal_length(motion, model):
    result = run(model, motion, duration=8.0)
    assert result.status == "estimating"
    assert "does not show the focal length" in result.warnings[0]
    assert_covered(result)


def test_turning_on_the_spot_is_enough():
    assert_found(run(motion=on_the_spot))


def test_a_still_camera_and_a_blank_wall_give_nothing():
    still, blank = run(motion="still", scene=Scene(wandering=0.3)), run(scene=Scene(features=4))
    assert (
        (still.status, still.fx, still.covariance)
        == (blank.status, blank.fx, blank.covariance)
        == ("waiting", None, None)
    )
    assert "has not moved" in still.advice and "texture" in blank.advice


@pytest.mark.parametrize("motion", ["still", "free"])
def test_a_scene_that_moves_is_inconsistent(motion):
    result = run(motion=motion, duration=3.0, scene=Scene(wandering=1.0))
    assert result.status == "inconsistent"
    assert result.sigmas[0] > 0.5 * result.fx


def test_some_moving_points_do_no_harm():
    assert_found(run(scene=Scene(wandering=0.2)))


@pytest.mark.parametrize("seed", range(3))
def test_the_covariance_covers_drifting_tracks(seed):
    assert_covered(run(seed=seed, scene=Scene(noise=0.05, drift=0.15)))


def test_a_model_that_does_not_fit_is_named_and_covered():
    result = run("pinhole", true_model="radtan")
    assert "try" in result.warnings[0]
    assert_covered(result, "radtan")


def test_a_distortion_that_folds_inside_the_image_is_named():
    calibrator = IntrinsicsCalibrator(IntrinsicsConfig("radtan", (752, 480)))
    folding = calibrator.guess.plus(np.array([0, 0, 0, 0, -0.3, 0, 0, 0, 0]))
    calibrator.estimate = LensEstimate(folding, 1e-6 * np.eye(9), np.empty((9, 0)), np.eye(9)[None], 0.3, 0.0)
    assert "folds back" in summarise(calibrator).warnings[0]
