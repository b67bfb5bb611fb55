"""The table of parameters as ROS declarations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import NameValidationException, ParameterException
from rclpy.expand_topic_name import expand_topic_name
from rclpy.node import Node
from rclpy.validate_full_topic_name import validate_full_topic_name

from fastcal_ros.errors import InputError
from fastcal_ros.parameters import GLOBAL_PARAMETERS, ROS_OWN_PARAMETERS, SENSOR_PARAMETERS, Config, Parameter

NAME_RULE = "letters, digits and underscores, with no digit first"


class ConfiguredNode(Node):
    """A node whose bad parameters are the user's error, also those that ROS declares itself, such as use_sim_time."""

    def __init__(self, name: str) -> None:
        try:
            super().__init__(name)
        except ParameterException as error:
            raise InputError(f"ROS refuses one of its own parameters; correct this: {error}") from error


def given_parameters(node: Node) -> dict[str, Any]:
    # No public call lists the overrides, and a misspelt one would otherwise be ignored in silence.
    # ROS gives an empty list no value at all.
    return {key: item.value for key, item in node._parameter_overrides.items() if item.value is not None}


def declare_config(node: Node) -> Config:
    """Checks what the user gave, then declares every parameter, read-only, with the value in use."""
    given = given_parameters(node)
    if set(given) <= set(ROS_OWN_PARAMETERS):
        raise InputError(
            "parameter 'sensors' is not set, nor any other: pass --ros-args --params-file FILE, "
            f"with '/**' or '{node.get_fully_qualified_name()}' as the file's top key"
        )
    config = Config.from_parameters(given)
    _check_topics(node, config)

    names = [sensor.name for sensor in config.sensors]
    about = ParameterDescriptor(description="Names of the sensors, the reference first.", read_only=True)
    node.declare_parameter("sensors", names, about)
    declare_rows(node, GLOBAL_PARAMETERS, config)
    for sensor in config.sensors:
        declare_rows(node, SENSOR_PARAMETERS, sensor, f"{sensor.name}.")
    return config


def declare_rows(node: Node, rows: Iterable[Parameter], config: object, prefix: str = "") -> None:
    """Read-only, each with its value in `config`."""
    for row in rows:
        _declare(node, prefix + row.name, row, getattr(config, row.name))


def _declare(node: Node, key: str, row: Parameter, value: Any) -> None:
    about = ParameterDescriptor(description=row.description, additional_constraints=row.expectation(), read_only=True)
    if row.limits and row.kind == "int":
        about.integer_range = [IntegerRange(from_value=int(row.limits[0]), to_value=int(row.limits[1]), step=1)]
    elif row.limits and row.kind == "real":
        about.floating_point_range = [FloatingPointRange(from_value=row.limits[0], to_value=row.limits[1])]
    # The checked value replaces the override, so an integer serves for a real.
    node.declare_parameter(key, list(value) if row.kind == "reals" else value, about, ignore_override=True)


def _check_topics(node: Node, config: Config) -> None:
    for sensor in config.sensors:
        if "/" in sensor.name or not _is_topic(node, f"~/{sensor.name}/extrinsic"):
            raise InputError(
                f"parameter 'sensors' has the name {sensor.name!r:.80}, which cannot be part of a topic: "
                f"use {NAME_RULE}"
            )
        check_topic(node, f"{sensor.name}.topic", sensor.topic_name)


def check_topic(node: Node, key: str, topic: str) -> None:
    if not _is_topic(node, topic):
        raise InputError(
            f"parameter '{key}' is {topic!r:.80}, which is no valid topic: between its slashes use {NAME_RULE}"
        )


def _is_topic(node: Node, topic: str) -> bool:
    try:
        validate_full_topic_name(expand_topic_name(topic, node.get_name(), node.get_namespace()))
    except (NameValidationException, ValueError):
        return False
    return True
