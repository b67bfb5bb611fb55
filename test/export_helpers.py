"""A result to export, and a reader of URDF that shares no code with the product."""

from xml.etree import ElementTree

import numpy as np
from scipy.spatial.transform import Rotation


def matrix(xyz, rotation):
    result = np.eye(4)
    result[:3, :3], result[:3, 3] = rotation.as_matrix(), xyz
    return result


def sensor(rpy=(0.3, -0.4, 2.5), **changes):
    return {
        "status": "converged",
        "parent_frame": "front_link",
        "child_frame": "rear_link",
        "translation": [-0.8, 1e-7, 0.25],
        "rotation_xyzw": Rotation.from_euler("xyz", rpy).as_quat().tolist(),
        "covariance": (1e-6 * np.eye(6)).tolist(),
        "time_offset": 0.012,
        **changes,
    }


def truth(values):
    return matrix(values["translation"], Rotation.from_quat(values["rotation_xyzw"]))


def from_urdf(text, parent, child):
    joints = {joint.find("child").get("link"): joint for joint in ElementTree.fromstring(text).findall("joint")}

    def in_root(link):
        if link not in joints:
            return np.eye(4)
        origin = getattr(joints[link].find("origin"), "attrib", {})
        xyz, rpy = ([float(word) for word in origin.get(key, "0 0 0").split()] for key in ("xyz", "rpy"))
        return in_root(joints[link].find("parent").get("link")) @ matrix(xyz, Rotation.from_euler("xyz", rpy))

    assert child in joints or parent in joints
    return np.linalg.inv(in_root(parent)) @ in_root(child)
