"""One consistent set of mounts, from the pairs with the reference and the links to the hub.

Each link closes a loop. The mounts move by weighted least squares until the loops are closed, so a precise link holds
and the rough pairs give way. The pairs share their motion, so this does not make the covariances any smaller.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fastcal_ros.estimation.truncated import complement, union
from fastcal_ros.extrinsic.chaining import carrying, in_axes
from fastcal_ros.extrinsic.estimate import Estimate
from fastcal_ros.geometry.rotations import Array

_OPEN = 40.0  # Chi-squared of a loop whose pairs are not of the same mounts, as for a moment after a bump.
_HELD_VARIANCE = 100.0  # What is held says nothing here, whatever the guess.


def closed(mounts: Mapping[str, Estimate], hub: str, links: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """`mounts` are in the reference and `links` in the hub, both by sensor. Held directions stay where they are."""
    first = mounts[hub]
    to_reference, of_hub = in_axes(first.pose.rotation), _covariance(first, first.held)
    information, gradient, loops = np.linalg.inv(of_hub), np.zeros(6), {}
    for name, link in links.items():
        mount, through_hub = mounts[name], first.pose @ link.pose
        jacobian = carrying(through_hub.translation - first.pose.translation)
        held = np.linalg.qr(union(union(jacobian @ first.held, mount.held), to_reference @ link.held))[0]
        gap, own = through_hub.minus(mount.pose), _covariance(mount, held)
        both = own + to_reference @ _covariance(link, to_reference.T @ held) @ to_reference.T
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


def _covariance(estimate: Estimate, of_loop: Array) -> Array:
    """Open along its held directions, as they lie within those `of_loop`.

    Each pair finds the vertical a little differently, and two open directions at an angle would open a third.
    """
    covariance, held = estimate.covariance, estimate.held
    with_held, within = covariance @ held, of_loop @ of_loop.T @ held
    given_held = covariance - with_held @ np.linalg.solve(held.T @ with_held, with_held.T)
    return np.asarray(given_held + _HELD_VARIANCE * within @ within.T)


def closed_offsets(
    direct: Mapping[str, tuple[float, float]], hub: str, links: Mapping[str, tuple[float, float]]
) -> dict[str, float]:
    """The same for time offsets, each given with its sigma."""
    at_hub, sigma = direct[hub]
    information, gradient, loops = sigma**-2, 0.0, {}
    for name, (link, link_sigma) in links.items():
        own, own_sigma = direct[name]
        gap, both = at_hub + link - own, own_sigma**2 + link_sigma**2
        if gap**2 < _OPEN * (both + sigma**2):
            information, gradient = information + 1.0 / both, gradient + gap / both
            loops[name] = own, own_sigma**2 / both, gap
    step = -gradient / information
    return {hub: at_hub + step, **{name: own + gain * (gap + step) for name, (own, gain, gap) in loops.items()}}
