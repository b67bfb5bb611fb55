"""ROS bags.

They are read here, because `rosbags` is not in rosdep and refuses a recording that was never closed, which is
what a robot leaves when it loses power. It only decodes ROS 1 messages, and writes bags.
"""
