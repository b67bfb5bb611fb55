import os
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

# Not pytest's `pythonpath`, which Ubuntu 22.04's version lacks.
sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1])]

NO_ROSBAGS = "needs rosbags, which rosdep does not have"


def skip_for_rosbags(*_):
    """Tests write their bags with it. Without it, as under `colcon test`, whatever reaches for it is skipped."""
    pytest.skip(NO_ROSBAGS, allow_module_level=True)


if find_spec("rosbags") is None:
    from fastcal_ros.recordings.bags import library

    library.require_rosbags = skip_for_rosbags


def plain_module(path, parent):
    """Keeps launch_testing from importing every module, which fails on a repeated file name and on a skip."""
    if "def generate_test_description" in Path(path).read_text(encoding="utf-8"):
        return None
    return pytest.Module.from_parent(parent, **{"path" if isinstance(path, Path) else "fspath": path})


if pytest.__version__.startswith("6."):

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makemodule(path, parent):
        return plain_module(path, parent)

else:

    @pytest.hookimpl(tryfirst=True)
    def pytest_pycollect_makemodule(module_path, parent):
        return plain_module(module_path, parent)


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector):
    report = (yield).get_result()
    if report.failed and "No module named 'rosbags'" in str(report.longrepr):
        report.outcome, report.longrepr = "skipped", (collector.nodeid, 0, f"Skipped: {NO_ROSBAGS}")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    report = (yield).get_result()
    if call.excinfo and call.excinfo.errisinstance(ModuleNotFoundError) and call.excinfo.value.name == "rosbags":
        report.outcome, report.longrepr = "skipped", (str(item.location[0]), 0, f"Skipped: {NO_ROSBAGS}")


@pytest.fixture(scope="session")
def data_folder():
    """The folder of real recordings, which are not ours to ship."""
    folder = os.environ.get("FASTCAL_DATA")
    if not folder:
        pytest.skip("set FASTCAL_DATA to the folder of real recordings")
    if not Path(folder).is_dir():
        pytest.fail(f"FASTCAL_DATA is {folder}, which is not a folder")
    return Path(folder).resolve()
