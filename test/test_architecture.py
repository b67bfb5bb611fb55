import ast
import re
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
    "extras",
    "errors",
]
KNOW_NO_KIND = [
    "estimation",
    *(
        f"extrinsic/{name}"
        for name in [
            "pair",
            "candidates",
            "scoring",
            "problem",
            "solve",
            "estimator",
            "scatter",
            "assessment",
            "change_detection",
        ]
    ),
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


@pytest.mark.parametrize("module", KNOW_NO_KIND)
def test_the_queue_the_solver_and_the_change_detector_know_no_kind(module):
    imports = [names for _, names in imports_of(module) if names[:2] == ["fastcal_ros", "sensors"]]
    assert list(imports_of(module))
    assert {names[2] for names in imports} <= {"kind", "model", "motions", "residuals"}


def test_reports_read_results_and_not_the_engine():
    assert not [(file, names) for file, names in imports_of("report") if names[1:2] in (["extrinsic"], ["sensors"])]


def test_every_notice_s_code_is_in_the_docs():
    page = (PACKAGE.parent / "docs" / "notices.md").read_text()
    source = "".join(path.read_text() for path in PACKAGE.rglob("*.py"))
    codes = set(re.findall(r'(?:\bnote|\bwarning|\berror|Convention)\(\s*"([a-z_]+)",', source)) - {"caution", "bad"}
    assert len(codes) > 40 and not [code for code in codes if f"`{code}`" not in page]
