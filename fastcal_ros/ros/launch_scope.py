"""Keeps a launch file's arguments to itself.

In launch they are all global: a file would see its parent's `model`, and the `params_file` of the file before it.
"""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Any

from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, OpaqueFunction
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from launch import LaunchContext, LaunchDescription

# By convention a bringup declares these once, for all that it includes.
_SHARED = ("namespace", "use_sim_time")
_GIVEN_EARLIER, _IN_SCOPE = "fastcal_ros_given_earlier", "fastcal_ros_in_scope"


def scoped(actions: Sequence[Any]) -> LaunchDescription:
    """The declared arguments take only what was given to this file, and their defaults reach no other."""
    names = [action.name for action in actions if isinstance(action, DeclareLaunchArgument)]
    return LaunchDescription([GroupAction([OpaqueFunction(function=_forget_inherited, args=[names]), *actions])])


def _forget_inherited(context: LaunchContext, names: Sequence[str]) -> None:
    if (include := _running_include()) is None:
        return
    given = {
        perform_substitutions(context, normalize_to_list_of_substitutions(name)) for name, _ in include.launch_arguments
    }
    values, earlier = context.launch_configurations, dict(context.get_locals_as_dict().get(_GIVEN_EARLIER, {}))
    for name in names:
        if name in given:
            earlier[name] = values[name]
        elif name not in _SHARED or values.get(name) == earlier.get(name):
            values.pop(name, None)
    if _IN_SCOPE not in values:  # What one of our files gives to another ends with its scope anyway.
        context.extend_globals({_GIVEN_EARLIER: earlier})
    values[_IN_SCOPE] = "true"


def _running_include() -> Any:
    """The action that includes this file, as `ros2 launch` also has one. Only the call stack tells which it is."""
    frame = inspect.currentframe()
    while frame is not None:
        if isinstance(entity := frame.f_locals.get("entity"), IncludeLaunchDescription):
            return entity
        frame = frame.f_back
    return None
