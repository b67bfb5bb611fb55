<?xml version="1.0"?>
<!-- The robot of tutorial.md. Its lidar is where the simulated bag's /tf_static has it. -->
<robot name="tutorial">
  <link name="base_footprint"/>
  <link name="base_link">
    <visual><geometry><box size="0.5 0.4 0.2"/></geometry></visual>
  </link>
  <link name="base_scan">
    <visual><geometry><cylinder radius="0.04" length="0.04"/></geometry></visual>
  </link>
  <joint name="base_joint" type="fixed">
    <parent link="base_footprint"/>
    <child link="base_link"/>
    <origin xyz="0 0 0.15" rpy="0 0 0"/>
  </joint>
  <joint name="scan_joint" type="fixed">
    <parent link="base_link"/>
    <child link="base_scan"/>
    <origin xyz="0.132 -0.022 0.273" rpy="0.027 -0.025 0.911"/>
  </joint>
</robot>
