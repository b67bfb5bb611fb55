# A wheeled robot with a lidar. It needs only the robot's own drivers: no SLAM, no target and no guess.
# The result is the lidar's pose in the child frame of the wheels' odometry.
/**:
  ros__parameters:
    sensors: [wheels, lidar]

    wheels:
      # With diff_drive_controller from ros2_controllers, this is /diff_drive_controller/odom.
      topic: /odom
      # If the wheels' odometry exists only on TF, replace `topic` with this:
      # odom_frame: odom

    lidar:
      # For a 3D lidar, name its PointCloud2 topic instead, such as /points. That needs `pip install small_gicp`.
      topic: /scan
      # A 2D lidar cannot show its height. It comes from the URDF, or from here if TF lacks the lidar.
      # initial_guess: [0.2, 0.0, 0.45, 0.0, 0.0, 0.0]
