"""The strategy that the options of `fastcal guide` ask for."""

from __future__ import annotations

import argparse

from fastcal_ros.documents.policies import read_policy, shipped_policy
from fastcal_ros.errors import InputError
from fastcal_ros.guide.guide import Strategy
from fastcal_ros.guide.policy import greedy


def chosen_strategy(args: argparse.Namespace, task: str) -> Strategy:
    if args.strategy != "policy" and not args.policy:
        return greedy
    path = args.policy or shipped_policy(task, args.ground)
    policy = read_policy(path)
    if (policy.task, policy.ground) != (task, args.ground):
        raise InputError(
            f"'{path}' is a policy for --task {policy.task}{' --ground' * policy.ground}: "
            f"train one with --task {task}{' --ground' * args.ground}"
        )
    return policy
