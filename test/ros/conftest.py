import signal
import subprocess
import sys
from contextlib import ExitStack, closing

import pytest
import yaml

from fastcal_ros.ros.environment import private_network

# Only a failing test waits this long.
PATIENCE = 60.0


class NodeProcess:
    """A node, run as a user runs it."""

    def __init__(self, folder, parameters, ros_args, module="fastcal_ros.ros.node.main"):
        params_file, self._log = folder / "robot.yaml", folder / "node.log"
        params_file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
        command = [sys.executable, "-m", module, "--ros-args", "--params-file", params_file, *ros_args]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=subprocess.STDOUT)

    @property
    def log(self):
        return self._log.read_text()

    def exit_status(self):
        return self.process.wait(PATIENCE)

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.exit_status()

    def close(self):
        self.process.kill()
        self.process.wait()
        print(self.log)


class Robot:
    """The rest of the ROS graph: it publishes what a test gives it, and listens to the node."""

    def __init__(self, observer):
        self.observer = observer
        self.node = observer.node
        self.nodes = []

    def wait_for(self, condition):
        def has_died():
            return any(node.process.poll() is not None for node in self.nodes)

        self.observer.listen(PATIENCE, until=lambda: condition() or has_died())
        assert not has_died(), "the node has ended"
        assert condition(), self.observer.statuses

    def collect(self, message_type, topic, qos=100):
        received = []
        self.node.create_subscription(message_type, topic, received.append, qos)
        return received

    def publish_static(self, *edges):
        from builtin_interfaces.msg import Time
        from tf2_msgs.msg import TFMessage

        from fastcal_ros.messages.samples import Edge
        from fastcal_ros.ros.conversions import tf_message
        from fastcal_ros.ros.qos import latched

        message = tf_message([Edge(*edge) for edge in edges], Time())
        self.node.create_publisher(TFMessage, "/tf_static", latched()).publish(message)

    def play(self, rows, publishers, to_message, speed=30.0):
        """Publishes `(time, sensor, stamp, pose)` rows, once the node listens to every publisher."""
        from fastcal_ros.ros.clients.simulated_robot import paced

        self.wait_for(lambda: all(publisher.get_subscription_count() for publisher in publishers.values()))
        for _, sensor, stamp, pose in paced(rows, speed, wait=self.observer.listen):
            publishers[sensor].publish(to_message(sensor, stamp, pose))

    def value(self, sensor, key):
        return self.observer.values(sensor).get(key, "")


@pytest.fixture
def network():
    pytest.importorskip("rclpy", reason="needs ROS 2: run `make test`")
    with private_network():
        yield


@pytest.fixture
def robot(network):
    from fastcal_ros.ros.clients.observer import Observer

    with closing(Observer("test_robot")) as observer:
        yield Robot(observer)


@pytest.fixture
def start_node(robot, tmp_path_factory):
    with ExitStack() as stack:

        def start(parameters, *ros_args, **options):
            folder = tmp_path_factory.mktemp("node")
            node = stack.enter_context(closing(NodeProcess(folder, parameters, ros_args, **options)))
            robot.nodes.append(node)
            return node

        yield start
