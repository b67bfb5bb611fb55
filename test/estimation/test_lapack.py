import subprocess
import sys

SCRIPT = """
import sys
import fastcal_ros.extrinsic.calibrator
from fastcal_ros.estimation import lapack
assert list(lapack.dptsv([2.0, 2.0], [0.0], [4.0, 6.0])[2]) == [2.0, 3.0]
assert "scipy.linalg" not in sys.modules, "the engine imports scipy.linalg, which slows every start"
import scipy.linalg
assert list(scipy.linalg.solve([[2.0, 0.0], [0.0, 2.0]], [4.0, 6.0])) == [2.0, 3.0]
"""


def test_the_engine_starts_without_scipy_linalg_and_does_not_harm_it():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)
