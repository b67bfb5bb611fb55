"""Runs the intrinsics node: ros2 launch fastcal_ros intrinsics.launch.py topic:=/camera/image_raw"""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from fastcal_ros.ros.launch_scope import scoped
from launch import LaunchContext, LaunchDescription

OVERRIDES = {
    "topic": "The camera's Image or CompressedImage.",
    "camera_info_topic": "The driver's CameraInfo.",
    "model": "The lens model: pinhole, radtan or fov.",
    "use_sim_time": "Stamp the outputs by /clock: true or false.",
}


def start_node(context: LaunchContext) -> list[Node]:
    parameters: list[object] = []
    if given := LaunchConfiguration("params_file").perform(context):
        params_file = Path(given).expanduser()
        # launch_ros would only warn, and start the node without it.
        if not params_file.is_file():
            raise RuntimeError(f"params_file:={params_file} is not a file: give the path of the node's YAML file")
        parameters.append(params_file)
    parameters += [
        {name: LaunchConfiguration(name)} for name in OVERRIDES if LaunchConfiguration(name).perform(context)
    ]
    node = Node(
        package="fastcal_ros",
        executable="fastcal_intrinsics_node",
        name="fastcal_intrinsics",
        namespace=LaunchConfiguration("namespace"),
        parameters=parameters,
        output="screen",
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    overrides = [
        DeclareLaunchArgument(name, default_value="", description=f"{about} Unset: as in params_file, or the default.")
        for name, about in OVERRIDES.items()
    ]
    return scoped(
        [
            *overrides,
            DeclareLaunchArgument("params_file", default_value="", description="The node's parameters, if any."),
            DeclareLaunchArgument("namespace", default_value="", description="The node's namespace."),
            OpaqueFunction(function=start_node),
        ]
    )
