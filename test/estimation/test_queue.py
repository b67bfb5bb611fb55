import math

import numpy as np
import pytest

from fastcal_ros.estimation.queue import Segment, SegmentQueue, entropy, entropy_of, spectrum
from fastcal_ros.estimation.window import LocalMinimum


def segment(start, information, born=0.0, length=1.0):
    return Segment(start, start + length, born, np.full(6, float(information)), start)


def starts(queue):
    return [each.start for each in queue.segments]


def filled(*informations, decay_rate=0.0):
    queue = SegmentQueue(len(informations), 15.0, decay_rate)
    for index, information in enumerate(informations):
        assert queue.offer(segment(index, information))
    return queue


def test_entropy_is_the_gaussian_s_and_finite_for_a_singular_window():
    information, units = np.diag([4e4, 9e4, 0.0]), np.array([0.1, 0.05, 1.0])
    covariance = np.linalg.inv(information * np.outer(units, units) + np.eye(3) / 25.0)
    expected = pytest.approx(0.5 * math.log(np.linalg.det(2 * math.pi * math.e * covariance)))
    assert entropy(spectrum(information, units)) == expected
    assert entropy_of(information * np.outer(units, units)) == expected


def test_a_full_queue_swaps_out_its_worst_segment():
    queue = filled(50, 10, 30)
    assert not queue.offer(segment(5, 9))
    assert queue.offer(segment(6, 20))
    assert starts(queue) == [0, 2, 6]


@pytest.mark.parametrize("information", [1.0, 1e6])
def test_the_margin_holds_for_positive_and_negative_entropies(information):
    queue = filled(information)
    assert not queue.offer(segment(5, 1.02 * information))
    assert queue.offer(segment(6, 1.2 * information))


def test_a_candidate_competes_with_what_it_overlaps_alone():
    queue = filled(1, 50)
    assert not queue.offer(segment(1.5, 40))
    assert queue.offer(segment(1.5, 70))
    assert starts(queue) == [0, 1.5]


def test_segments_never_overlap_nor_exceed_the_capacity():
    rng, queue = np.random.default_rng(0), SegmentQueue(5, 15.0, 0.5)
    for step in range(500):
        queue.advance(step / 60)
        queue.offer(segment(rng.uniform(0, 40), rng.uniform(1, 100), step / 60, rng.uniform(0.5, 6)))
        spans = sorted((each.start, each.end) for each in queue.segments)
        assert len(spans) <= 5
        assert all(spans[i][1] <= spans[i + 1][0] for i in range(len(spans) - 1))


def test_nothing_over_the_maximum_entropy_is_admitted():
    queue = SegmentQueue(5, 15.0, 0.0)
    assert not queue.offer(segment(0, 0.01))
    assert not queue.offer(segment(0, math.nan))


def test_decay_weighs_ranks_and_finally_drops():
    queue = filled(100, decay_rate=0.04)
    queue.advance(25.0)
    assert queue.weights() == pytest.approx([math.exp(-1.0)])
    assert queue.offer(segment(5, 50, born=25.0))
    queue.advance(25.0 + 92.0)
    assert starts(queue) == [5]
    queue.advance(25.0 + 93.0)
    assert starts(queue) == []


def passed(patience, scores):
    minimum = LocalMinimum(patience)
    found = [minimum.push(segment(index, 1), score) for index, score in enumerate(scores)] + [minimum.flush()]
    return [window.start for window in found if window]


def test_only_local_minima_are_offered_and_the_last_is_flushed():
    assert passed(1, [30, 27, 25, 22, 24, 26, 23, 21]) == [3, 7]


def test_the_immediate_rule_offers_every_window():
    assert passed(0, [30, 27, 28, 22]) == [0, 1, 2, 3]
