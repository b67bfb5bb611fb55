"""`python -m fastcal_ros` is `fastcal`."""

import sys

from fastcal_ros.cli.main import program

sys.exit(program())
