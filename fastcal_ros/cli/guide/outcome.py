"""How a guided run ended, for a reader or a script."""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import Any

from fastcal_ros.documents.results import to_json
from fastcal_ros.estimation.result import Result
from fastcal_ros.guide.guide import Guide
from fastcal_ros.intrinsic.result import IntrinsicsResult
from fastcal_ros.report.terminal.guide_view import Ending
from fastcal_ros.report.terminal.intrinsics_table import print_intrinsics
from fastcal_ros.report.terminal.table import print_result


def deliver(guide: Guide, ending: Ending, result: Result | IntrinsicsResult, as_json: bool, **more: Any) -> int:
    """Prints the result, and gives the exit status."""
    if ending == "done" and guide.progress.unreachable:
        result = _without_advice(result)  # All that is left to advise is what wheels cannot do.
    if as_json:
        kind = {"kind": "intrinsics"} if isinstance(result, IntrinsicsResult) else {}
        outcome = {
            "motions": [move.words for move in guide.given],
            "unobservable": guide.result.unobservable,
            "status": guide.result.status,
            "ending": ending,
            "progress": dict(zip(guide.progress.names, guide.progress.shares.tolist(), strict=True)),
            **more,
            "result": {**kind, **result.to_dict()},
        }
        print(to_json(outcome), end="")
    elif isinstance(result, IntrinsicsResult):
        print_intrinsics(result, sys.stdout)
    else:
        print_result(result, sys.stdout)
    if ending == "interrupted":
        raise KeyboardInterrupt
    parts = [result] if isinstance(result, IntrinsicsResult) else list(result.sensors.values())
    return 0 if ending != "node_gone" and all(part.usable for part in parts) else 1


def _without_advice(result: Result | IntrinsicsResult) -> Result | IntrinsicsResult:
    if isinstance(result, IntrinsicsResult):
        return replace(result, advice="")
    return replace(result, sensors={name: replace(sensor, advice="") for name, sensor in result.sensors.items()})
