"""Serves both colcon and pip. ROS itself comes from rosdep or tools/create-env, never from here."""

from glob import glob

from setuptools import find_packages, setup

PACKAGE = "fastcal_ros"

setup(
    name=PACKAGE,
    version="0.1.0",
    description="Online, target-free extrinsic calibration from odometry.",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={PACKAGE: ["guide/policies/*.json"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/config", glob("config/*")),
        # Named in colcon.pkg, so that a sourced workspace has `fastcal` on the PATH.
        (f"share/{PACKAGE}/hook", ["resource/commands_on_path.dsv"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
    ],
    install_requires=[
        "matplotlib>=3.5",
        "numpy>=1.21",
        "PyYAML>=5.4",
        "rich>=11.2",
        "rosbags>=0.11.9",
        "scipy>=1.8",
        "xacro",
    ],
    extras_require={
        # Below 5, so that one environment also serves `bench`.
        "vision": ["opencv-python-headless>=4.5,<5"],
        "clouds": ["small_gicp>=1.0,<2"],
        "test": ["hypothesis", "pytest", "pytest-xdist"],
        "lint": ["mypy==2.4.1", "ruff==0.17.7", "types-PyYAML"],
        # OpenCV 5 has no calibrateHandEye.
        "bench": ["gtsam>=4.3,<4.4", "opencv-python-headless>=4.10.0.84,<5", "pycolmap>=4.2,<5", "kiss-icp>=1.2,<2"],
    },
    entry_points={
        "console_scripts": [
            "fastcal = fastcal_ros.cli.main:program",
            "fastcal_node = fastcal_ros.ros.node.main:main",
            "fastcal_intrinsics_node = fastcal_ros.ros.intrinsics.main:main",
        ]
    },
)
