"""One consistent set of mounts, from the pairs with the reference and the links to the hub.

Each link closes a loop. The mounts move by weighted least squares until the loops are closed, so a precise link holds
and the rough pairs give way. The pairs share their motion, so this does not make the covariances any smaller.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fastcal_ros.estimation.truncated import complement
from fastcal_ros.extrinsic.chaining import carrying, in_axes
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.geometry.rotations import Array

_OPEN = 40.0  # Chi-squared of a loop whose pairs are not of the same mounts, as for a moment after a bump.
_HELD_VARIANCE = 100.0  # What is held says nothing here, whatever the guess.


def closed(mounts: Mapping[str, Estimate], hub: str, links: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """`mounts` are in the reference and `links` in the hub, both by sensor. Held directions stay where they are."""
    first = mounts[hub]
    to_reference, of_hub = in_axes(first.pose.rotation), _covariance(first)
    information, gradient, loops = np.linalg.inv(of_hub), np.zeros(6), {}
    for name, link in links.items():
        mount, through_hub = mounts[name], first.pose @ link.pose
        jacobian = carrying(through_hub.translation - first.pose.translation)
        gap, own = through_hub.minus(mount.pose), _covariance(mount)
        both = own + to_reference @ _covariance(link) @ to_reference.T
        if gap @ np.linalg.solve(both + jacobian @ of_hub @ jacobian.T, gap) < _OPEN:
            weight = np.linalg.inv(both)
            information, gradient = information + jacobian.T @ weight @ jacobian, gradient + jacobian.T @ weight @ gap
            loops[name] = own @ weight, gap, jacobian
    steps = {hub: -np.linalg.solve(information, gradient)}
    steps.update({name: gain @ (gap + jacobian @ steps[hub]) for name, (gain, gap, jacobian) in loops.items()})
    moved = dict(mounts)
    for name, step in steps.items():
        free = complement(mounts[name].held)
        moved[name] = replace(mounts[name], pose=mounts[name].pose.plus(free @ free.T @ step))
    return moved


def _covariance(estimate: Estimate) -> Array:
    return np.asarray(estimate.covariance + _HELD_VARIANCE * estimate.held @ estimate.held.T)
