"""Whatever the tracks are, the result is well formed. Sound tracks give the lens, and hopeless ones a refusal."""

import json

import numpy as np
import pytest

from fastcal_ros.intrinsic.calibrator import IntrinsicsCalibrator
from fastcal_ros.intrinsic.summary import summarise
from fastcal_ros.parameters import IntrinsicsConfig
from fastcal_ros.simulation.motions import MOTIONS
from fastcal_ros.simulation.scene import EXAMPLE_LENSES, Scene, feature_tracks

DAMAGES = {
    "none": lambda pixels, frame, rng: pixels,
    "random": lambda pixels, frame, rng: rng.uniform(0, 480, pixels.shape),
    "one_pixel": lambda pixels, frame, rng: np.full(pixels.shape, 20.0 * frame),
    "one_row": lambda pixels, frame, rng: pixels * [1.0, 0.0],
    "outliers": lambda pixels, frame, rng: (
        pixels + (rng.random((len(pixels), 1)) < 0.2) * rng.normal(0, 200, pixels.shape)
    ),
    "zoom": lambda pixels, frame, rng: (pixels - 300.0) * 1.05**frame + 300.0,
    "swapped": lambda pixels, frame, rng: pixels[::-1] if frame % 9 == 8 else pixels,
    "rounded": lambda pixels, frame, rng: pixels.round(-1),
    "sliding": lambda pixels, frame, rng: np.indices((40, 2))[0, : len(pixels)] ** [1, 2] % 400 + 20.0 * frame,
}


def calibrated(config, frames, damage, rng):
    calibrator = IntrinsicsCalibrator(config)
    for frame, (tracks, pixels) in enumerate(frames):
        calibrator.add(tracks, DAMAGES[damage](pixels, frame, rng))
    calibrator.flush()
    return summarise(calibrator)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [*range(len(DAMAGES)), 56])
def test_damaged_tracks(seed):
    rng = np.random.default_rng(seed)
    lens, model = EXAMPLE_LENSES[rng.choice(list(EXAMPLE_LENSES))], rng.choice(list(EXAMPLE_LENSES))
    scene = Scene(features=int(rng.choice([12, 30])), noise=rng.choice([0.0, 0.5]), loss=rng.choice([0.0, 0.1]))
    path = MOTIONS[rng.choice(["free", "planar", "circle"])](rng)
    config = IntrinsicsConfig(str(model), lens.size, queue_size=2, segment_length=5)
    frames = feature_tracks(lens, path, 2.0, seed, scene, rate=10.0)
    result = calibrated(config, frames, list(DAMAGES)[seed % len(DAMAGES)], rng)
    json.dumps(result.to_dict(), allow_nan=False)
    assert (result.status == "waiting") == (result.covariance is None)
    assert result.covariance is None or np.linalg.eigvalsh(result.covariance).min() > 0.0
    assert [notice["text"] for notice in result.notices] == result.warnings
    assert (result.status == "inconsistent") == any(notice["level"] == "error" for notice in result.notices)


@pytest.mark.parametrize(
    ("damage", "outcomes"),
    [
        ("none", {"right"}),
        ("outliers", {"right", "inconsistent"}),
        ("swapped", {"right", "inconsistent"}),
        ("rounded", {"right", "inconsistent"}),
        ("random", {"inconsistent"}),
        ("sliding", {"inconsistent"}),
    ],
)
def test_ample_motion_gives_the_right_lens_or_a_refusal(damage, outcomes):
    """The other damages are left out, since some camera in some rigid scene would nearly give those tracks."""
    rng, lens = np.random.default_rng(1), EXAMPLE_LENSES["pinhole"]
    frames = feature_tracks(lens, MOTIONS["free"](rng), 3.0, 1, Scene(features=40), rate=10.0)
    result = calibrated(IntrinsicsConfig("pinhole", lens.size, queue_size=3, segment_length=6), frames, damage, rng)
    # The start's focal length is 200 px off.
    is_right = result.usable and np.abs(result.lens.values - lens.values).max() < 10.0
    assert ("right" if is_right else result.status) in outcomes
