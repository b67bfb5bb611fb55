"""Qualities of service."""

from rclpy.qos import DurabilityPolicy, QoSProfile

TF_DEPTH = 100


def latched(depth: int = 1) -> QoSProfile:
    """For topics whose last message must reach a listener that joins late."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
