"""Which of a pair's two sensors has moved, by what the other pairs with the same parent have seen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fastcal_ros.extrinsic.change_log import Change
from fastcal_ros.extrinsic.pair import Pair
from fastcal_ros.notices import Notice, warning

# Two pairs' changes within this many seconds of each other are one event.
SAME_EVENT = 15.0


def who_moved(pair: Pair, change: Change, others: Sequence[Pair]) -> str | None:
    """The parent if every sensor saw the change, this sensor if another that was watching did not."""
    time, found = pair.parent_time(change.time), pair.parent_time(change.found)
    witnesses = [other for other in others if other.estimate is not None]
    untouched = [other for other in witnesses if all(abs(each - time) > SAME_EVENT for each in other.change_times)]
    if witnesses and not untouched:
        return pair.parent.config.name
    if any(other.watched(time, found + SAME_EVENT) for other in untouched):
        return pair.own.config.name
    return None


def change_notice(pair: Pair, change: Change, name: str | None) -> Notice:
    words = move_words(pair, change, name, pair.parent_time(change.time))
    return warning("moved", f"{words}: the older motion was dropped.")


def move_words(pair: Pair, change: Change, name: str | None, time: float) -> str:
    """A part that the motion could not see is zero, and is left out."""
    who = name or f"{pair.own.config.name} or {pair.parent.config.name}"
    sizes = (round(1e3 * change.shift[0]), "mm"), (round(np.degrees(change.shift[1]), 1), "degrees")
    size = " and ".join(f"{value} {unit}" for value, unit in sizes if value)
    return f"{who} moved at time {time:.1f}, by about {size}"
