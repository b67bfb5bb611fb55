"""ROS messages as samples. The node and replay share it."""
