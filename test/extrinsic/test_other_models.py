"""The solver takes an equation that it has never seen: other rows, other blocks, and several mounts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pytest

from benchmarks.rigs import mount_of
from fastcal_ros.estimation.blocks import Block, Layout, MountBlock
from fastcal_ros.extrinsic.assessment import Assessment
from fastcal_ros.extrinsic.prior import MountPrior
from fastcal_ros.extrinsic.scoring import score
from fastcal_ros.extrinsic.solve import solve
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.pose import Pose
from fastcal_ros.sensors.model import TIME_OFFSET, Model
from fastcal_ros.sensors.motions import Column, Motions
from fastcal_ros.sensors.residuals import Residuals

MOUNTS = Pose.from_values([mount_of(seed).values() for seed in (0, 1)])
SLOPE = Block("slope", 1, prior=1.0)
NEVER_SHOWN = Block("never_shown", 2, walks=(1e-5,), prior=0.3)


class Sightings(Motions):
    """Two sensors see one point. The first measures all of it; the second only its own x and y, with a drift."""

    point = Column(3)
    seen = Column(5)

    def angles(self):
        return np.ones((2, len(self)))


@dataclass(frozen=True)
class SightingResiduals(Residuals):
    columns: np.ndarray

    GROUPS = (3, 2)

    def jacobian(self, precision=None):
        return self.columns

    @property
    def sizes(self):
        return np.ones((2, len(self.values)))

    @property
    def noise_terms(self):
        return self.sizes[:, None], 1e-12 * self.sizes

    def noise_information(self, precision, jitters=()):
        return np.zeros((12, 12))

    def regressors(self):
        return self.motions.point, 0.0 * self.motions.point

    def mismatch(self):
        return 0.0

    def evidence(self, precision):
        return {NEVER_SHOWN.name: np.zeros(len(self.values))}


class SightingModel(Model):
    keyframer = None

    @cached_property
    def layout(self):
        blocks = NEVER_SHOWN, SLOPE, replace(TIME_OFFSET, estimated=False)
        return Layout(blocks, (MountBlock("first"), MountBlock("second")))

    def start(self, motions, preferred):
        return preferred

    def rough_values(self, motions, mount, known):
        return np.zeros((len(motions), self.layout.value_count))

    def residuals(self, motions, mount, values):
        columns = np.zeros((len(motions), 6, self.layout.block_columns.stop))
        predicted = np.zeros((len(motions), 6))
        for index in range(2):
            back, arms, rows = (
                mount[index].rotation.T,
                motions.point - mount[index].translation,
                slice(3 * index, 3 * index + 3),
            )
            predicted[:, rows] = arms @ back.T
            columns[:, rows, 6 * index : 6 * index + 3] = -back
            columns[:, rows, 6 * index + 3 : 6 * index + 6] = back @ rotations.skew(arms)
        columns[:, 3, self.layout.columns(SLOPE.name)] = motions.end[:, None]
        predicted[:, 3] += values[:, self.layout.index(SLOPE.name)] * motions.end
        return SightingResiduals(motions, predicted[:, :5] - motions.seen, columns[:, :5])


@pytest.fixture(scope="module")
def solved():
    rng, model, motions = np.random.default_rng(0), SightingModel(offset=False, scale=False), Sightings.blank(200)
    motions.end, motions.point = np.linspace(0.0, 10.0, 200), rng.normal(size=(200, 3))
    truth = np.tile([0.0, 0.0, 0.02, 0.0], (200, 1))
    motions.seen = model.residuals(motions, MOUNTS, truth).values + rng.normal(size=(200, 5)) * [
        1e-3,
        1e-3,
        1e-3,
        5e-3,
        5e-3,
    ]
    prior = MountPrior(MOUNTS.plus(np.full((2, 6), 0.03)), np.repeat([0.05, 0.1], 3))
    fit = solve(motions.in_runs(20), model, prior)
    return fit, prior, Assessment(fit).estimate(prior, 0.1, 0.0)


def test_both_mounts_are_found_and_what_one_cannot_see_stays_at_its_guess(solved):
    _, prior, estimate = solved
    [held] = estimate.held.T
    assert abs(held[6:9] @ MOUNTS[1].rotation[:, 2]) == pytest.approx(1.0, abs=1e-3)
    assert held @ prior.guess.step_to(estimate.pose) == pytest.approx(0.0, abs=1e-3)
    error = MOUNTS.step_to(estimate.pose)
    assert np.abs(error - held * (held @ error)).max() < 0.003
    assert error @ np.linalg.solve(estimate.covariance, error) < 30.0


def test_a_block_is_estimated_or_held_by_its_name(solved):
    blocks = solved[2].blocks
    assert blocks[SLOPE.name].values[0] == pytest.approx(0.02, abs=4.0 * blocks[SLOPE.name].shown_sigma())
    assert blocks[SLOPE.name].shown_sigma() < 0.001
    assert blocks[NEVER_SHOWN.name].held.all() and not blocks[NEVER_SHOWN.name].values.any()


def test_new_motions_are_scored_for_every_mount(solved):
    fit = solved[0]
    information = score(fit.problem.motions[:5], fit).information.sum(axis=0)
    assert np.linalg.matrix_rank(information, 1e-3) == 11
