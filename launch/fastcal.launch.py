"""Runs the node: ros2 launch fastcal_ros fastcal.launch.py params_file:=robot.yaml"""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from fastcal_ros.ros.launch_scope import scoped
from launch import LaunchContext, LaunchDescription


def start_node(context: LaunchContext) -> list[Node]:
    params_file = Path(LaunchConfiguration("params_file").perform(context)).expanduser()
    # launch_ros would only warn, and start the node with no parameters.
    if not params_file.is_file():
        raise RuntimeError(f"params_file:={params_file} is not a file: give the path of the node's YAML file")
    parameters: list[object] = [params_file]
    if use_sim_time := LaunchConfiguration("use_sim_time").perform(context):
        parameters.append({"use_sim_time": use_sim_time.lower() == "true"})
    node = Node(
        package="fastcal_ros",
        executable="fastcal_node",
        name="fastcal",
        namespace=LaunchConfiguration("namespace"),
        parameters=parameters,
        output="screen",
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    return scoped(
        [
            DeclareLaunchArgument("params_file", description="The node's parameters; see config/example.yaml."),
            DeclareLaunchArgument("namespace", default_value="", description="The node's namespace."),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="",
                choices=["", "true", "false", "True", "False"],
                description="Stamp the outputs by /clock. Unset: as in params_file.",
            ),
            OpaqueFunction(function=start_node),
        ]
    )
