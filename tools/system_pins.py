"""Prints pip constraints that keep this Python's own versions of what ROS and apt's packages were built against."""

from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

# A newer numpy breaks apt's compiled modules, and ROS's launch_testing cannot load into a newer pytest.
KEPT = ("numpy", "scipy", "matplotlib", "pytest", "pluggy")
# Sparing pip a search through releases that each need a newer one: a package, its first such major, and the limit.
LIMITS = (("numpy", 2, "opencv-python-headless<4.12"), ("pytest", 7, "pytest-xdist<3.6"))

found = {}
for name in KEPT:
    with suppress(PackageNotFoundError):
        found[name] = version(name)
pins = [f"{name}=={number}" for name, number in found.items()]
pins += [limit for name, major, limit in LIMITS if name in found and int(found[name].partition(".")[0]) < major]
print(*pins, *([] if "pytest" in found else ["pytest<8"]), sep="\n")
