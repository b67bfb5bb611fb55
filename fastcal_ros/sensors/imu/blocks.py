"""What is estimated of an IMU beside its mount."""

from fastcal_ros.estimation.blocks import Block, MountBlock

# Rad/s and m/s², in the IMU's axes. The priors cover a consumer part that was never calibrated.
GYRO_BIAS = Block("gyro_bias", 3, walks=(3e-5, 1e-4, 3e-4, 1e-3), prior=0.2, leeway=1e-3)
ACCEL_BIAS = Block("accel_bias", 3, walks=(3e-3, 1e-2, 2e-2, 5e-2), prior=0.3, leeway=0.1)
# M/s², in the odometry's world. It is so large that a drifting world tilts it within a second.
GRAVITY_VECTOR = Block("gravity", 3, walks=(2e-2, 5e-2, 0.1, 0.3), leeway=1.0, restarts_with="chain", node_motions=2)
# Shares, and radians from square. A consumer part's data sheet allows twice these. Brisk motion shows them; on a floor
# they stay unknown, and their priors widen the covariance.
GAINS = tuple(
    Block(f"{triad}_{error}", 3, prior=prior, presumed_zero=True, reported=False)
    for triad in ("gyro", "accel")
    for error, prior in (("gain", 0.015), ("axes", 0.005))
)
# Beside what gravity shows of the tilt, any heading would look weak, so the threshold is for the lever arm alone.
MOUNT = MountBlock(useless_sigmas=(0.15, 0.5), thresholds_rotation=False)
