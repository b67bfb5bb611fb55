"""Lidars. A front end turns their sweeps into odometry. None of this is imported for a rig without one."""
