"""An Imu message may mark its rate or its force as absent."""

import numpy as np
import pytest

from fastcal_ros.messages.cdr import sample_decoder
from fastcal_ros.messages.samples import IMU, Sample, to_sample
from fastcal_ros.recordings.bags import library, writer
from fastcal_ros.sensors.kinds import IMU as IMU_KIND


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        ("angular_velocity_covariance", [np.nan] * 3 + [4.0, 5.0, 6.0]),
        ("linear_acceleration_covariance", [1.0, 2.0, 3.0] + [np.nan] * 3),
    ],
)
def test_both_decoders_give_nan_for_an_absent_part(field, expected):
    message = writer._imu(Sample(12.5, (1.0, 2.0, 3.0, 4.0, 5.0, 6.0), None, "imu", IMU_KIND))
    getattr(message, field)[0] = -1.0
    data = bytes(library.typestore("cdr").serialize_cdr(message, IMU))
    np.testing.assert_array_equal(to_sample(message).values, expected)
    np.testing.assert_array_equal(sample_decoder(IMU, with_covariance=False).decode(data).values, expected)
