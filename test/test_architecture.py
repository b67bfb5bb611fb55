import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "fastcal_ros"
FLOORS = [
    "cli",
    "api",
    "ros",
    "report",
    "recordings",
    "documents",
    "messages",
    "guide",
    "simulation",
    "extrinsic",
    "coplanar",
    "intrinsic",
    "sensors",
    "streams",
    "estimation",
    "geometry",
    "notices",
    "parameters",
    "errors",
]


def imports_of(floor):
    for path in [*PACKAGE.glob(f"{floor}.py"), *PACKAGE.glob(f"{floor}/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path.name, [*node.module.split("."), alias.name]) for alias in node.names)


def test_every_part_of_the_package_has_a_floor():
    assert {path.stem for path in PACKAGE.iterdir() if not path.name.startswith(("_", "."))} - {"py"} == set(FLOORS)


@pytest.mark.parametrize("floor", FLOORS)
def test_imports_point_down_and_only_the_node_knows_rclpy(floor):
    for file, names in imports_of(floor):
        if names[0] == "fastcal_ros" and len(names) > 1:
            assert names[1] not in FLOORS[: FLOORS.index(floor)], (file, names)
        assert names[0] != "rclpy" or floor == "ros", file
