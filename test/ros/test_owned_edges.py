from dataclasses import replace

import pytest

from fastcal_ros.estimation.result import SensorResult
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.messages.known_frames import KnownFrames
from fastcal_ros.messages.samples import Edge
from fastcal_ros.parameters import Config
from fastcal_ros.ros.node.owned_edges import OwnedEdges

GUESS = Pose.from_values([1.0, 0.1, 0.0, 0.0, 0.0, 0.5])
FIRST = Pose.from_values([1.1, 0.2, 0.1, 0.1, 0.0, 0.6])
SECOND = Pose.from_values([1.2, 0.3, 0.2, 0.0, 0.2, 0.7])
OFFSET = Pose.from_values([0.1, 0.2, 0.3, -1.5, 0.1, -1.5])


def result(status, pose=None, frame="rear"):
    values = pose.values().tolist() if pose else []
    return SensorResult(status, "front", frame, values[:3] or None, values[3:] or None, guess=GUESS.values().tolist())


def owned_edges(parameters, *others):
    frames = KnownFrames()
    for parent, child in others:
        frames.add(Edge(parent, child, OFFSET), static=True)
    return OwnedEdges(Config.from_parameters({"sensors": ["front", "rear", "side"], **parameters}), frames)


def same(edge, pose):
    return edge is pose is None or max(edge.T_parent_child.distance_to(pose)) < 1e-9


@pytest.mark.parametrize(
    ("parameters", "carried"),
    [
        ({}, [None, FIRST, SECOND, FIRST, FIRST]),
        ({"rear.tf_child_frame": "rear"}, [GUESS, GUESS, SECOND, SECOND, SECOND]),
        ({"tf_publish": "converged"}, [GUESS, GUESS, SECOND, SECOND, SECOND]),
        ({"rear.tf_child_frame": "rear", "tf_publish": "always"}, [GUESS, FIRST, SECOND, FIRST, FIRST]),
        ({"rear.tf_child_frame": "rear", "tf_publish": "never"}, [None] * 5),
    ],
)
def test_tf_publish_decides_what_the_edge_carries(parameters, carried):
    owned = owned_edges(parameters)
    history = [
        result("waiting"),
        result("estimating", FIRST),
        result("converged", SECOND),
        result("estimating", FIRST),  # After a bump.
        result("inconsistent", OFFSET),
    ]
    for step, pose in zip(history, carried, strict=True):
        assert same(owned.plan({"rear": step}).edges.get("rear"), pose), step.status


def test_a_named_frame_with_no_guess_waits_for_convergence():
    owned = owned_edges({"rear.tf_child_frame": "rear"})
    assert owned.plan({"rear": replace(result("estimating", FIRST), guess=None)}).edges == {}


def test_the_edge_composes_through_another_parent_and_a_subtree():
    parameters = {"rear.tf_parent_frame": "base", "rear.tf_child_frame": "mount"}
    owned = owned_edges(parameters, ("base", "front"), ("mount", "camera"), ("camera", "rear"))
    plan = owned.plan({"rear": result("converged", FIRST)})
    assert plan.edges["rear"][:2] == ("base", "mount")
    assert same(plan.edges["rear"], OFFSET @ FIRST @ (OFFSET @ OFFSET).inverse())
    assert plan.notices == {}


def test_a_parent_can_be_another_calibrated_frame():
    owned = owned_edges({"rear.tf_parent_frame": "side_calibrated"})
    plan = owned.plan({"rear": result("converged", FIRST), "side": result("converged", SECOND, "side")})
    assert same(plan.edges["rear"], SECOND.motion_to(FIRST))


@pytest.mark.parametrize(
    ("parameters", "others", "words"),
    [
        ({"rear.tf_child_frame": "/front"}, [], "its own parent"),
        ({"rear.tf_child_frame": "base"}, [("base", "front"), ("base", "rear")], "move the reference"),
        ({"rear.tf_child_frame": "rear", "rear.tf_parent_frame": "lens"}, [("rear", "lens")], "loop"),
        ({"rear.tf_child_frame": "wheel"}, [("wheel", "tyre")], "root of its subtree"),
        ({"rear.tf_parent_frame": "base"}, [], "rear.tf_parent_frame"),
    ],
)
def test_an_edge_that_would_harm_the_tree_is_withheld(parameters, others, words):
    plan = owned_edges(parameters, *others).plan({"rear": result("converged", FIRST)})
    assert plan.edges == {}
    assert words in plan.notices["rear"][0]["text"]


def test_two_sensors_cannot_own_one_frame_or_hang_from_each_other():
    results = {"rear": result("converged", FIRST), "side": result("converged", SECOND)}
    plan = owned_edges({}).plan(results)
    assert list(plan.edges) == ["rear"]
    assert "side.tf_child_frame" in plan.notices["side"][0]["text"]

    results["side"] = result("converged", SECOND, "side")
    plan = owned_edges({"rear.tf_parent_frame": "side_calibrated", "side.tf_parent_frame": "rear_calibrated"}).plan(
        results
    )
    assert plan.edges == {}
    assert "loop" in plan.notices["side"][0]["text"]


def test_a_frame_unknown_to_tf_is_another_name_for_the_sensor():
    owned = owned_edges({"rear.tf_child_frame": "alias"})
    assert owned.plan({"rear": result("waiting")}).edges == {}
    plan = owned.plan({"rear": result("converged", FIRST)})
    assert same(plan.edges["rear"], FIRST)
    assert "another name" in plan.notices["rear"][0]["text"]


def test_a_rival_publisher_is_named_with_its_parent():
    plan = owned_edges({"rear.tf_child_frame": "rear"}, ("roof", "rear")).plan({"rear": result("converged", FIRST)})
    assert "frame 'rear', under parent 'roof'" in plan.notices["rear"][0]["text"]
    assert same(plan.edges["rear"], FIRST)
