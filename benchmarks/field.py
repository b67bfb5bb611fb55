"""Seeded drives of the robots that people have, healthy and faulty: is a result ever confidently wrong?"""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence

import numpy as np

from benchmarks.field_kinds import KINDS
from benchmarks.field_outcome import Outcome, run
from benchmarks.tables import error_text, print_table
from fastcal_ros.estimation.result import WHEEL_FACTORS

__all__ = ["KINDS", "Outcome", "run"]

SEEDS = 8
_HEADER = [
    "Kind",
    "Drives",
    "Median error",
    "Worst",
    "Worst in sigmas",
    "False changes",
    "Converged",
    "Sigma / error",
    "Held",
    "Right notices",
    "Worst wheel factors: distance, turn, rad/m",
]
_FACTOR_FORMATS = dict(zip(WHEEL_FACTORS, (".2%", ".2%", ".4f"), strict=True))


def row(name: str, outcomes: Sequence[Outcome]) -> list[object]:
    judged = [each.accuracy for each in outcomes if each.accuracy]
    errors = [each.shown for each in judged]
    ratios = [ratio for each in judged for ratio in each.sigma_ratios]
    held = [len(each.result.unobservable) for each in outcomes if each.accuracy]
    return [
        name,
        len(outcomes),
        *(error_text(summary(errors, axis=0)) if errors else "-" for summary in (np.median, np.max)),
        f"{max(each.worst_sigmas for each in judged):.1f}" if judged else "-",
        sum(each.false_changes for each in outcomes),
        f"{np.mean([each.converged for each in outcomes]):.0%}",
        f"{np.median(ratios):.1f}" if ratios else "-",
        f"{np.mean(held):.1f}" if held else "-",
        f"{np.mean([each.noticed for each in outcomes]):.0%}",
        _wheel_text(outcomes),
    ]


def line(outcome: Outcome) -> str:
    drive, result, accuracy = outcome.drive, outcome.result, outcome.accuracy
    guessed = f"{drive.sensor.name}.initial_guess" in drive.parameters
    parts = [f"{outcome.kind} {outcome.seed} ref={drive.reference.name}{' guess' * guessed} {result.status}"]
    if accuracy:
        parts += [
            f"mm {_numbers(1e3 * accuracy.error[:3], '.1f')} deg {_numbers(np.degrees(accuracy.error[3:]), '.2f')}",
            f"sigmas {_numbers(accuracy.in_sigmas, '.1f')} held {len(result.unobservable)}",
        ]
    if outcome.wheel_errors:
        parts.append(f"wheels {_wheel_text([outcome])}")
    start = drive.streams[drive.reference.name].stamps[0]
    parts.append(f"changes [{_numbers((change - start for change in result.changes), '.0f')}]")
    parts.append(" ".join(f"{notice['code']}:{notice['level']}" for notice in result.notices) or "no notices")
    return " | ".join([*parts, f"{outcome.seconds:.1f} s"])


def _numbers(values: Iterable[float], form: str) -> str:
    return " ".join(format(value, form) for value in values)


def _wheel_text(outcomes: Sequence[Outcome]) -> str:
    wheeled = [each.wheel_errors for each in outcomes if each.wheel_errors]
    texts = []
    for factor, form in _FACTOR_FORMATS.items():
        shown = [abs(error) for errors in wheeled if (error := errors[factor]) is not None]
        share = f" ({len(shown)} of {len(wheeled)})" if len(shown) < len(wheeled) else ""
        texts.append(format(max(shown), form) + share if shown else "not shown")
    return ", ".join(texts) if wheeled else "-"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.field", description=__doc__)
    parser.add_argument("--kinds", default=",".join(KINDS), metavar="A,B", help=f"of {', '.join(KINDS)}")
    parser.add_argument("--seeds", type=int, default=SEEDS, metavar="N", help=f"drives of each kind; default: {SEEDS}")
    parser.add_argument("--first-seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument("--verbose", action="store_true", help="print a line for each drive")
    args = parser.parse_args()
    kinds = args.kinds.split(",")
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        parser.error(f"there is no kind '{unknown[0]}': choose from {', '.join(KINDS)}")
    if args.seeds < 1 or args.first_seed < 0:
        parser.error("give --seeds of 1 or more, and --first-seed of 0 or more")
    outcomes: dict[str, list[Outcome]] = {kind: [] for kind in kinds}
    for kind, done in outcomes.items():
        for seed in range(args.first_seed, args.first_seed + args.seeds):
            done.append(run(kind, seed))
            if args.verbose:
                print(line(done[-1]), flush=True)
    everything = [outcome for done in outcomes.values() for outcome in done]
    rows = [row(kind, done) for kind, done in {**outcomes, "all": everything}.items()]
    print_table("Simulated robots, with errors in the directions that the motion shows", _HEADER, rows)


if __name__ == "__main__":
    main()
