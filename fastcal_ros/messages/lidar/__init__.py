"""LaserScan and PointCloud2 as sweeps. None of this is imported for a rig without a lidar."""
