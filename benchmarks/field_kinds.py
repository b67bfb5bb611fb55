"""The kinds of drive in the field benchmark, and what each should be told."""

from __future__ import annotations

from dataclasses import dataclass

from fastcal_ros.simulation.drives import Drive, drive


@dataclass(frozen=True)
class Kind:
    robot: str
    sensor: str | None = None
    fault: str | None = None
    duration: float | None = None
    codes: tuple[str, ...] = ()  # One of these is expected. With none, no notice may be above `note`.
    may_warn: bool = False  # The fault is made up for, and a warning about it is fair.
    may_change: bool = False  # The mount keeps moving, so no change is false.
    always_guess: bool = False
    swaps: bool = True

    def drive(self, seed: int) -> Drive:
        """Odd seeds swap the reference, and every second pair of seeds has a guess."""
        swapped, guess = self.swaps and seed % 2 == 1, self.always_guess or seed % 4 >= 2
        return drive(
            self.robot, seed, sensor=self.sensor, fault=self.fault, duration=self.duration, swapped=swapped, guess=guess
        )


KINDS = {
    "diff-drive": Kind("diff-drive"),
    "diff-stereo": Kind("diff-drive", "stereo"),
    "diff-scanner": Kind("diff-drive", "scanner"),
    "diff-mono": Kind("diff-drive", "mono", swaps=False),
    "diff-smoothed": Kind("diff-drive", "smoothed"),
    "diff-late": Kind("diff-drive", "late"),
    "diff-imu": Kind("diff-drive", "imu"),
    "diff-cheap-imu": Kind("diff-drive", "cheap-imu"),
    "skid-steer": Kind("skid-steer"),
    "skid-stereo": Kind("skid-steer", "stereo"),
    "skid-imu": Kind("skid-steer", "imu"),
    "car": Kind("car"),
    "car-stereo": Kind("car", "stereo"),
    "car-cheap-imu": Kind("car", "cheap-imu", duration=300.0),
    "car-wrong-guess": Kind("car", "stereo", "wrong-guess", codes=("guess_refuted",), always_guess=True),
    "highway": Kind("highway", codes=("guess_only",), always_guess=True),
    "ship": Kind("ship"),
    "arm": Kind("arm"),
    "arm-stations": Kind("arm-stations"),
    "drone-stereo": Kind("drone", "stereo"),
    "drone-smoothed": Kind("drone", "smoothed"),
    "drone-late": Kind("drone", "late"),
    "drone-cheap-imu": Kind("drone", "cheap-imu"),
    "creep": Kind("drone", fault="creep", duration=420.0, codes=("drifting", "moved"), may_change=True),
    "small-bump": Kind("drone", fault="small-bump", duration=300.0, codes=("drifting", "moved")),
    "bump": Kind("diff-drive", fault="bump", codes=("moved",)),
    "bump-undone": Kind("diff-drive", fault="bump-undone", may_warn=True),
    "copy": Kind("diff-drive", fault="copy", duration=120.0, codes=("dependent",)),
    "pan-joint": Kind("diff-drive", fault="pan-joint", codes=("not_rigid",), may_change=True),
    "convoy": Kind("diff-drive", fault="convoy", codes=("offset_wanders",)),
    "reversing": Kind("diff-drive", fault="reversing", may_warn=True),
    "carried": Kind("diff-drive", fault="carried", may_warn=True),
    "slip": Kind("diff-drive", fault="slip", may_warn=True),
    "straight-start": Kind("diff-drive", fault="straight-start"),
    "new-manoeuvre": Kind("diff-drive", fault="new-manoeuvre"),
    "no-orientation": Kind("car", fault="no-orientation", duration=180.0, codes=("no_orientation",)),
    "no-position": Kind("drone", fault="no-position", codes=("no_position",)),
    "no-acceleration": Kind("drone", fault="no-acceleration", codes=("no_acceleration",)),
    "no-turn-rate": Kind("drone", fault="no-turn-rate", codes=("no_turn_rate",)),
    "two-senders": Kind("diff-drive", fault="two-senders", duration=120.0, codes=("two_sources",)),
    "two-imus": Kind("drone", "imu", "two-senders", codes=("two_sources",)),
    "imu-stalls": Kind("drone", fault="imu-stalls", may_warn=True),
    "imu-losses": Kind("drone", fault="imu-losses", may_warn=True),
}
