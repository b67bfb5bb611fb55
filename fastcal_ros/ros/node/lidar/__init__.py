"""Matching, outside the node's callbacks. None of this is imported for a rig without a lidar."""
