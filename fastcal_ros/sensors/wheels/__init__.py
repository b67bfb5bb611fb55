"""Odometry that is flat by construction, and wheels, whose sizes are never quite right."""
