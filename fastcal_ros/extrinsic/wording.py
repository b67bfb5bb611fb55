"""What there is to tell of one pair, in plain words."""

from __future__ import annotations

from collections.abc import Mapping

from fastcal_ros.estimation.guess import refuted_notice
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.notices import Notice, note, warning

_MIRRORED = " On a floor, a left-handed frame or a flipped axis looks like this too."
_MIRRORED_ANGLE = 0.5  # Radians from the guess, which no slip of a tape measure explains.
_WORLD_FRAMES = ("world", "map", "odom", "earth")


def estimate_notices(pair: Pair, estimate: Estimate) -> list[Notice]:
    reference, sensor = pair.synchroniser.names
    if pair.synchroniser.dependent:
        text = (
            f"{reference} and {sensor} agree even in their noise, so one is computed from the other, and the result is "
            "only the mount that was used for that: choose odometries that each come from their own sensor."
        )
        return [warning("dependent", text)]
    notices = _guess_notices(pair, estimate)
    if estimate.creeps:
        text = (
            f"{sensor} is creeping against {reference}, and the estimate follows with wider sigmas: check the mounts."
        )
        notices.append(warning("drifting", text))
    # An IMU's residuals follow gravity's tilt as they would a turned mount.
    if pair.steadiness.mount_wobbles and all(pair.synchroniser.model.unscaled):
        text = f"{sensor} swings to and fro against {reference}, and this is its mean: tighten or lock it."
        notices.append(warning("wobbling", text))
    if pair.steadiness.offset_wanders:
        text = (
            f"The time offset between {reference} and {sensor} wanders by {pair.steadiness.wander:.1f} s: check that "
            "both are on one robot, and not on two that follow one route, and that each stamps its own measurements."
        )
        notices.append(warning("offset_wanders", text))
    return notices


def _guess_notices(pair: Pair, estimate: Estimate) -> list[Notice]:
    prior, name = pair.estimator.prior, pair.own.config.name
    if prior.guess is not None and estimate.refutes_guess:
        mirrored = estimate.held.size and estimate.pose.distance_to(prior.guess)[1] > _MIRRORED_ANGLE
        return [refuted_notice(name, estimate.pose, prior.guess, _MIRRORED if mirrored else "")]
    remembered = prior.learned is not None and prior.learned.rank == 6
    learned_rank = prior.learned.rank if prior.learned else 0
    if prior.guess is not None and learned_rank <= 6 - estimate.held.shape[1] and (estimate.held[:3] ** 2).sum() > 2.5:
        text = (
            f"The motion shows nothing of where {name} sits, so its translation is only the guess, unchecked: "
            "make tighter turns, or measure it."
        )
        return [note("guess_only", text)]
    if prior.guess is None and estimate.held.size and not remembered:
        text = f"With no guess, the held directions are placeholders: measure them, and set {name}.initial_guess."
        return [note("placeholders", text)]
    return []


def no_odometry(pair: Pair) -> Notice:
    if all(stream.config.estimate_scale for stream in pair.streams):
        text = (
            f"{' and '.join(pair.synchroniser.names)} are both monocular, so this waits for a metric sensor of the rig."
        )
        return warning("no_odometry", text)
    ours, theirs = (stream.acts_as.noun for stream in pair.streams)
    both = f"Two {theirs.partition(' ')[2]}s" if ours == theirs else f"A{ours[1:]} and {theirs}"
    return warning(
        "no_odometry", f"{both} cannot be calibrated against each other: put an odometry first, as the reference."
    )


def why_waiting(pair: Pair) -> str:
    streams = (pair.reference, pair.sensor)
    if silent := [stream.config.name for stream in streams if len(stream.trajectory) < 2]:
        what = "poses" if all(stream.kind.gives_poses for stream in streams) else "samples"
        return f"No usable {what} from {' or '.join(silent)} yet."
    ours, theirs = pair.reference.trajectory.stamps, pair.sensor.trajectory.stamps + pair.clock.offset
    if ours[0] > theirs[-1] or theirs[0] > ours[-1]:
        apart = ours[-1] - theirs[-1] + pair.clock.offset
        return (
            f"The streams do not overlap in time: their clocks differ by about {apart:.6g} s. "
            f"Keep moving and turning so that the offset can be found, or set {pair.own.config.name}.time_offset."
        )
    if pair.keyframing.count > pair.config.segment_length:
        return "No segment has been informative enough: turn the rig more, or raise max_entropy."
    return "Too little motion so far: move the rig a few metres, and turn it about at least two axes."


def frame_notices(pair: Pair, frames: Mapping[str, str], announced: Mapping[str, str]) -> list[Notice]:
    notices = []
    for stream in (pair.reference, pair.sensor):
        name = stream.config.name
        said = None if stream.config.frame else announced.get(name)
        if said == "" or said in _WORLD_FRAMES:
            found = f"is '{said}', which is no sensor's frame" if said else "is empty"
            text = f"The {stream.kind.frame_field} of {name} {found}: set {name}.frame to the sensor's frame."
            notices.append(warning("unnamed_frame", text))
    reference, name = pair.synchroniser.names
    if frames[name] == frames[reference]:
        text = (
            f"{reference} and {name} both describe '{frames[name]}', so the result is only the leftover "
            f"error between two odometries of one frame. If {name} really reports its own motion, set {name}.frame; "
            "otherwise have its odometry node publish the sensor's frame."
        )
        notices.append(warning("same_frame", text))
    return notices
