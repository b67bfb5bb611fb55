"""The fast decoder of Imu agrees with the full one."""

import pytest

from fastcal_ros.messages.cdr import sample_decoder
from fastcal_ros.messages.samples import IMU, Sample, to_sample
from fastcal_ros.recordings.bags import library, writer
from fastcal_ros.sensors.kinds import IMU as IMU_KIND


@pytest.mark.parametrize("little_endian", [True, False])
def test_frames_of_every_alignment(little_endian):
    store, decoder = library.typestore("cdr"), sample_decoder(IMU, with_covariance=True)
    for length in range(10):
        sample = Sample(12.5, (0.1, 0.2, 0.3, 4.0, 5.0, 6.0), None, "f" * length, IMU_KIND)
        data = bytes(store.serialize_cdr(writer._imu(sample), IMU, little_endian=little_endian))
        assert decoder.decode(data) == to_sample(store.deserialize_cdr(data, IMU)) == sample
        assert decoder.decode(data[:-8]) is None
