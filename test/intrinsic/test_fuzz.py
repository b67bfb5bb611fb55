"""Whatever the tracks are, the engine neither raises nor returns a malformed result."""

import json

import numpy as np
import pytest

from fastcal_ros.intrinsic.calibrator import IntrinsicsCalibrator
from fastcal_ros.intrinsic.summary import summarise
from fastcal_ros.parameters import IntrinsicsConfig
from fastcal_ros.simulation.motions import MOTIONS
from fastcal_ros.simulation.scene import EXAMPLE_LENSES, Scene, feature_tracks

DAMAGES = (
    lambda pixels, frame, rng: pixels,
    lambda pixels, frame, rng: rng.uniform(0, 480, pixels.shape),
    lambda pixels, frame, rng: np.full(pixels.shape, 20.0 * frame),
    lambda pixels, frame, rng: pixels * [1.0, 0.0],
    lambda pixels, frame, rng: pixels + (rng.random((len(pixels), 1)) < 0.2) * rng.normal(0, 200, pixels.shape),
    lambda pixels, frame, rng: (pixels - 300.0) * 1.05**frame + 300.0,
    lambda pixels, frame, rng: pixels[::-1] if frame % 9 == 8 else pixels,
    lambda pixels, frame, rng: pixels.round(-1),
    lambda pixels, frame, rng: np.indices((40, 2))[0, : len(pixels)] ** [1, 2] % 400 + 20.0 * frame,
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", [*range(len(DAMAGES)), 56])
def test_damaged_tracks(seed):
    rng = np.random.default_rng(seed)
    lens, model = EXAMPLE_LENSES[rng.choice(list(EXAMPLE_LENSES))], rng.choice(list(EXAMPLE_LENSES))
    scene = Scene(features=int(rng.choice([12, 30])), noise=rng.choice([0.0, 0.5]), loss=rng.choice([0.0, 0.1]))
    path = MOTIONS[rng.choice(["free", "planar", "circle"])](rng)
    calibrator = IntrinsicsCalibrator(IntrinsicsConfig(str(model), lens.size, queue_size=2, segment_length=5))
    for frame, (tracks, pixels) in enumerate(feature_tracks(lens, path, 2.0, seed, scene, rate=10.0)):
        calibrator.add(tracks, DAMAGES[seed % len(DAMAGES)](pixels, frame, rng))
    calibrator.flush()
    result = summarise(calibrator)
    json.dumps(result.to_dict(), allow_nan=False)
    assert (result.status == "waiting") == (result.covariance is None)
    assert result.covariance is None or np.linalg.eigvalsh(result.covariance).min() > 0.0
