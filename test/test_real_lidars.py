"""Every public recording with scans or clouds reaches its figures with the default parameters."""

import numpy as np
import pytest

from benchmarks import lidar_cases as cases
from fastcal_ros.sensors.lidar.kind import CLOUD
from fastcal_ros.simulation.lidar_runs import track


@pytest.fixture(scope="module")
def sweeps(data_folder):
    pytest.importorskip("small_gicp")
    return cases.kitti_sweeps(data_folder)


@pytest.fixture(scope="module")
def kitti(data_folder, sweeps):
    tracked = list(track(CLOUD, sweeps))
    return {case.name: case.run(data_folder, tracked) for case in cases.KITTI}


@pytest.mark.parametrize("case", cases.SCANS, ids=lambda case: case.folder)
def test_scans_against_wheels(case, data_folder):
    result = case.run(data_folder)
    assert result.sensors["lidar"].usable
    assert np.less(case.error(result), case.limits).all(), case.error(result)
    assert case.factor_error(result) <= case.factor_limit
    assert max(abs(direction[2]) for direction in result.sensors["lidar"].unobservable) > 0.98


def test_a_robot_that_hardly_moves_gives_no_confident_answer(data_folder):
    assert cases.STANDING.run(data_folder).sensors["lidar"].status != "converged"


@pytest.mark.parametrize("case", cases.KITTI, ids=lambda case: case.name)
def test_clouds_on_a_car(case, kitti):
    assert kitti[case.name].sensors["lidar"].usable
    assert np.less(case.error(kitti[case.name]), case.limits).all(), case.error(kitti[case.name])


@pytest.mark.parametrize("case", cases.KITTI, ids=lambda case: case.name)
def test_the_height_above_the_road(case, kitti):
    error = cases.height_error(kitti[case.name])
    assert error < cases.HEIGHT_LIMIT and error < 3.0 * kitti[case.name].floor["lidar"]["height_sigma"]


def test_two_lidars_with_no_shared_view_and_no_guess(sweeps):
    errors = cases.cut_errors(cases.calibrate_cut(sweeps))
    assert np.less(errors, [*cases.CUT_LIMITS, cases.HEIGHT_LIMIT]).all(), errors
