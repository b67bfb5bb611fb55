"""An IMU as one side of a pair: its stream, its motions and its equation."""
