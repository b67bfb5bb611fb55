"""Directions of a mount in plain words. A set of them has one per column."""

from __future__ import annotations

import numpy as np

from fastcal_ros.geometry.rotations import Array

# Shares of a unit vector: for an axis's name to stand for it, and for it to count as all translation or all rotation.
_ALONG_AXIS, _PURE = 0.95, 0.97


def axis_name(direction: Array) -> str:
    direction = direction / np.linalg.norm(direction)
    axis = int(np.abs(direction).argmax())
    if abs(direction[axis]) > _ALONG_AXIS:
        return "xyz"[axis]
    return "({:.2f}, {:.2f}, {:.2f})".format(*(np.round(direction, 2) + 0.0))


def pure_parts(held: Array) -> tuple[Array, Array]:
    """Which directions are pure translations, and which pure rotations."""
    return np.linalg.norm(held[:3], axis=0) > _PURE, np.linalg.norm(held[3:], axis=0) > _PURE


def describe(held: Array) -> list[str]:
    """One phrase for each held direction, in the reference's axes."""
    phrases = []
    for direction, shifts, turns in zip(held.T, *pure_parts(held), strict=True):
        if shifts:
            axis = axis_name(direction[:3])
            phrases.append(f"translation along {axis}" + (" (the height)" if axis == "z" and held.shape[1] < 3 else ""))
        elif turns:
            phrases.append(f"rotation about {axis_name(direction[3:])}")
        else:
            about, along = axis_name(direction[3:]), axis_name(direction[:3])
            phrases.append(f"rotation about {about} together with translation along {along}")
    return phrases
