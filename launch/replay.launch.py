"""Plays a bag to the node: ros2 launch fastcal_ros replay.launch.py bag:=run1 params_file:=robot.yaml"""

from pathlib import Path

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    LogInfo,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit
from launch.events.process import ProcessExited
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration

from fastcal_ros.ros.launch_scope import scoped
from launch import Action, LaunchContext, LaunchDescription

# The node subscribes once it sees a topic, so the player must advertise for a while before it plays.
HEAD_START_SECONDS = "4"
PLAYER = "player"


def after_exit(event: ProcessExited, context: LaunchContext) -> list[Action]:
    # A bringup that includes this file has other processes too.
    if context.is_shutdown or not event.process_name.startswith((PLAYER, "fastcal_node")):
        return []
    if event.returncode != 0:
        return [Shutdown(reason=f"{event.process_name} failed")]
    return [LogInfo(msg="The bag has ended. The result stays on TF until you press Ctrl-C.")]


def generate_launch_description() -> LaunchDescription:
    node = PythonLaunchDescriptionSource(str(Path(__file__).with_name("fastcal.launch.py")))
    node_arguments = [(name, LaunchConfiguration(name)) for name in ("params_file", "namespace")]
    play = ["ros2", "bag", "play", LaunchConfiguration("bag"), "--rate", LaunchConfiguration("rate")]
    return scoped(
        [
            DeclareLaunchArgument("bag", description="The ROS 2 bag to play."),
            DeclareLaunchArgument("params_file", description="The node's parameters; see config/example.yaml."),
            DeclareLaunchArgument("namespace", default_value="", description="The node's namespace."),
            DeclareLaunchArgument("rate", default_value="1.0", description="Times faster than it was recorded."),
            RegisterEventHandler(OnProcessExit(on_exit=after_exit)),
            IncludeLaunchDescription(node, launch_arguments=[*node_arguments, ("use_sim_time", "true")]),
            ExecuteProcess(
                cmd=[*play, "--delay", HEAD_START_SECONDS, "--disable-keyboard-controls", "--clock"],
                name=PLAYER,
                output="screen",
            ),
        ]
    )
