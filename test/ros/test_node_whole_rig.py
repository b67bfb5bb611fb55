"""Three sensors through the node, with a monocular reference that comes late."""

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")

from live import as_odometry, is_near, odometry_publishers

from benchmarks.rigs import mount_of
from fastcal_ros.simulation.rig import SimulatedSensor, messages, simulate

MOUNTS = {"left": mount_of(1), "right": mount_of(2)}


def test_the_others_agree_before_the_reference_speaks_and_after_a_restart(robot, start_node, tmp_path):
    rig = [SimulatedSensor("base", scale=2.5), *(SimulatedSensor(*each) for each in MOUNTS.items())]
    rows = list(messages(simulate(rig, duration=75.0)))
    base = {"estimate_scale": True, "frame": "base_link"}
    parameters = {"sensors": ["base", *MOUNTS], "base": base, "state_file": str(tmp_path / "state")}
    node, tree = start_node(parameters), robot.observer.static
    publishers = odometry_publishers(robot, "base", *MOUNTS)

    def agree():
        between = tree.lookup("left_link_calibrated", "right_link_calibrated")
        return is_near(between, MOUNTS["left"].motion_to(MOUNTS["right"]))

    robot.play([row for row in rows if row[0] < 40.0 and row[1] != "base"], publishers, as_odometry)
    robot.wait_for(lambda: agree() and "base is silent" in robot.value("right", "alerts"))
    node.close()
    robot.nodes.remove(node)
    robot.observer.listen(0.2)
    tree.edges.clear()
    start_node(parameters)
    robot.wait_for(agree)

    robot.play([(time - 40.0, *rest) for time, *rest in rows if time >= 40.0], publishers, as_odometry)
    robot.wait_for(lambda: all(robot.value(name, "status") == "converged" for name in MOUNTS))
    robot.wait_for(lambda: all(is_near(tree.lookup("base_link", f"{n}_link_calibrated"), MOUNTS[n]) for n in MOUNTS))
    assert float(robot.value("base", "scale")) == pytest.approx(2.5, rel=0.01)
