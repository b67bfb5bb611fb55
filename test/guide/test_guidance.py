from dataclasses import replace

import numpy as np
import pytest

from fastcal_ros.documents.policies import read_policy, shipped_policy, write_policy
from fastcal_ros.estimation.moves import GROUND, HAND_HELD, Swing
from fastcal_ros.geometry import rotations
from fastcal_ros.guide.guide import MAX_MOVES, Guide
from fastcal_ros.guide.learning import Learner, Transition, reward, train
from fastcal_ros.guide.policy import TASKS, moves_for
from fastcal_ros.guide.progress import Progress
from fastcal_ros.guide.rehearsal import Rehearsal, Setup


def test_there_are_18_hand_held_moves_of_one_axis_each():
    assert len({move.name for move in HAND_HELD}) == 18
    for move in HAND_HELD:
        assert np.count_nonzero(move.stroke[:3]) == np.count_nonzero(move.stroke[3:]) == 1
        assert 0.6 <= np.linalg.norm(move.stroke[:3]) <= 0.8


@pytest.mark.parametrize("move", GROUND, ids=lambda move: move.name)
def test_wheels_neither_slide_nor_climb_nor_spin(move):
    poses = move.poses(np.linspace(0.05, 0.95, 400))
    steps = poses[:-1].motion_to(poses[1:])
    ahead, aside, up = steps.translation.T
    turns = rotations.log(steps.quaternion)
    assert (np.abs(aside) < 0.05 * ahead).all() and not up.any() and not turns[:, :2].any()
    assert (np.abs(turns[:, 2]) < ahead / 0.45).all()


@pytest.mark.parametrize("task", TASKS)
def test_a_guided_run_ends_with_everything_observable(task):
    counts = []
    for seed in (1, 2, 3) if task == "imu" else (3,):  # An IMU's gains make its count vary.
        rehearsal = Rehearsal(Setup(task), seed=seed)
        guide = Guide(rehearsal.result(), ground=False)
        counts.append(len(list(rehearsal.play(guide))))
        assert (guide.move, guide.result.status, guide.result.unobservable) == (None, "converged", [])
        assert np.abs(rehearsal.error()).max() < 0.02
    assert np.mean(counts) <= 4


def test_on_the_ground_the_height_is_not_waited_for():
    rehearsal = Rehearsal(Setup("odometry", ground=True), seed=0)
    guide = Guide(rehearsal.result(), ground=True)
    assert all(move in GROUND for move, _ in rehearsal.play(guide))
    assert guide.progress.done and guide.progress.unreachable == ("z",)
    assert guide.result.held == ["translation along z (the height)"]


def exactly(rehearsal, move):
    return rehearsal.follow(lambda times: move.poses(np.clip(times / move.seconds, 0.0, 1.0)), move.seconds + 0.3)


def test_another_motion_is_recognised_and_counts_and_a_twitch_is_not():
    rehearsal = Rehearsal(Setup("odometry"), seed=0)
    guide = Guide(rehearsal.result(), ground=False)
    asked = guide.move
    assert guide.see(replace(guide.result, turning=[0.1, 0.1, 0.1])) is None and guide.move is asked
    other = Swing(0, (asked.about + 1) % 3, 1)
    verdict = guide.see(exactly(rehearsal, other))
    assert (verdict.kind, verdict.axis) == ("other", "xyz"[other.about])
    assert guide.move.about != other.about
    assert guide.see(exactly(rehearsal, guide.move)).kind == "made"


def test_the_result_s_advice_is_the_guide_s_next_move():
    rehearsal = Rehearsal(Setup("odometry"), seed=0)
    result = exactly(rehearsal, Swing(0, 2, 1))
    assert result.advice.endswith(Guide(result, ground=False).move.words)


def test_the_guide_gives_up_when_motion_stops_helping():
    rehearsal = Rehearsal(Setup("odometry"), seed=0)
    guide = Guide(rehearsal.result(), ground=False, tolerance=1e-3)
    list(rehearsal.play(guide))
    assert guide.move is None and len(guide.given) == MAX_MOVES and not guide.progress.done


def test_delay_never_pays():
    def progress(seen, status="estimating"):
        return Progress(status, tuple("abcdef"), (np.arange(6) < seen) * 1.0, (), np.zeros(3), np.eye(6))

    start, goal = progress(0), progress(6, "converged")
    for between in map(progress, range(7)):
        assert reward(start, between) + 0.9 * reward(between, goal) < reward(start, goal)
    assert reward(progress(3), progress(2)) + reward(progress(2), progress(3)) < 0.0


def test_q_learning_reaches_the_bellman_values():
    learner = Learner(3, np.random.default_rng(0))
    learner.transitions = [
        Transition("0", 0, 10.0, None),
        Transition("0", 1, -5.0, "1"),
        Transition("1", 0, 100.0, None),
    ]
    for _ in range(200):
        learner.sweep()
    np.testing.assert_allclose(learner.values["0"], [10.0, 85.0, np.nan], atol=0.01)
    assert learner.choose("0", exploration=0.0) == 1


def test_training_is_seeded_and_its_file_reads_back(tmp_path):
    policy = train(Setup("odometry"), episodes=3, seed=1)
    write_policy(policy, tmp_path / "policy.json")
    assert read_policy(tmp_path / "policy.json") == train(Setup("odometry"), episodes=3, seed=1)


@pytest.mark.parametrize("ground", [False, True])
@pytest.mark.parametrize("task", TASKS)
def test_each_shipped_policy_has_a_move_for_any_state(task, ground):
    policy = read_policy(shipped_policy(task, ground))
    start = Progress.of(Rehearsal(Setup(task, ground), 0).result(), ground)
    assert (policy.task, policy.ground) == (task, ground) and start.state in policy.values
    assert policy(replace(start, shares=np.arange(len(start.shares)) % 2.0), ground) in moves_for(ground)
