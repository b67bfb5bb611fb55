"""Which joint moves a sensor and nothing else."""

from __future__ import annotations

from collections.abc import Collection
from itertools import takewhile

from fastcal_ros.documents.urdf import Joint, Urdf


def own_joint(urdf: Urdf, link: str, staying: Collection[str]) -> Joint | None:
    """For the sensor at `link`. `staying` are the links of the reference and of the other calibrated sensors."""
    # In a xacro that could not be expanded, a macro may hang wheels on any link that it names.
    staying = {*staying, *(urdf.in_xacro & {joint.parent for joint in urdf.lineage(link)})}

    def is_permitted(joint: Joint) -> bool:
        return all(
            each.type == "fixed" and each.child not in staying and each.child.rpartition("/")[2] != "base_link"
            for each in urdf.carried(joint)
        )

    permitted = list(takewhile(is_permitted, urdf.lineage(link)))
    body = next((index for index, joint in enumerate(permitted) if joint.child in urdf.bodies), None)
    if body is None:
        return permitted[-1] if permitted else None
    chosen = permitted[body]
    for joint in permitted[body + 1 :]:
        if joint.child in urdf.bodies or len(urdf.below(joint.child)) > 1:
            break
        chosen = joint
    return chosen
