"""NavSatFix in bags."""

import numpy as np
import pytest
from tf_bags import drone_with_fixes, fix, imu, odometry, write

import fastcal_ros
from fastcal_ros.cli.main import main
from fastcal_ros.errors import InputError


def test_an_antenna_joins_a_lone_odometry_and_stale_fixes_are_left_out(tmp_path, capsys):
    samples, lever_arm = drone_with_fixes()
    rows = []
    for time, name, stamp, values in samples:
        if name == "ins":
            rows.append((100.0 + time, "/odom", odometry(stamp, values, "odom", "base_link")))
        else:
            message = fix(stamp, 47.0, 8.0, 1.0, -1) if 20.0 < time < 21.0 else fix(stamp, *values)
            rows += [(100.0 + time, "/a/filtered", message), (100.0 + time, "/fix", message)]
    bag = write(tmp_path / "bag", rows)
    result = fastcal_ros.calibrate(bag)
    assert result.reference == "odom" and list(result.sensors) == ["fix"]
    antenna = result.sensors["fix"]
    assert np.linalg.norm(antenna.translation - lever_arm) < 0.02
    assert antenna.child_frame == "antenna" and antenna.dropped == {"no_fix": 10}
    assert main(["inspect", bag]) == 0 and "NavSatFix" in capsys.readouterr().out
    assert "cannot be the reference" in fastcal_ros.calibrate(bag, "fix=/fix", "odom=/odom").sensors["odom"].advice


def test_an_antenna_and_an_imu_are_no_rig(tmp_path):
    bag = write(tmp_path / "bag", [(1.0, "/fix", fix(1.0, 47.0, 8.0, 1.0)), (1.0, "/imu", imu(1.0, "imu"))])
    with pytest.raises(InputError, match="an antenna needs an odometry or a lidar"):
        fastcal_ros.calibrate(bag)
