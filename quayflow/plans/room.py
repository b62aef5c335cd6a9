"""The room that solid AGVs take up: who holds each node when, and the order on each lane."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from quayflow.instances.resources import Ends
from quayflow.plans.violation import TOLERANCE_S, Violation


class Hold(NamedTuple):
    """An AGV holds a resource over `[start_s, end_s)`. `job` is the one that it carries or drives to."""

    start_s: float
    end_s: float
    vehicle: str
    job: str | None
    lane: Ends | None


class Footprint:
    """One AGV's holds, by node. Where it comes back within its clearance, the two holds are one."""

    def __init__(self, vehicle: str, start: str, clearance_s: float) -> None:
        self._vehicle, self._node, self._clearance_s = vehicle, start, clearance_s
        self.holds: dict[str, list[Hold]] = defaultdict(list)
        self.holds[start].append(Hold(0.0, math.inf, vehicle, None, None))

    def move(self, lane: Ends, leaves_s: float, arrives_s: float, job: str | None) -> None:
        left, reached = self.holds[self._node], self.holds[lane[1]]
        left[-1] = Hold(left[-1].start_s, leaves_s + self._clearance_s, *left[-1][2:])
        if reached and reached[-1].end_s > arrives_s:
            reached[-1] = reached[-1]._replace(end_s=math.inf)
        else:
            reached.append(Hold(arrives_s, math.inf, self._vehicle, job, lane))
        self._node = lane[1]


def overtakings(lane: Ends, passes: Iterable[Hold]) -> Iterator[Violation]:
    on_lane: list[Hold] = []
    for each in sorted(passes, key=lambda each: each.start_s):
        on_lane = [other for other in on_lane if other.end_s > each.start_s]
        if passed := [
            other.vehicle
            for other in on_lane
            if other.start_s < each.start_s - TOLERANCE_S and other.end_s > each.end_s + TOLERANCE_S
        ]:
            message = f"it overtakes {', '.join(passed[:10])} on lane {lane[0]}→{lane[1]}"
            yield Violation("overtaking", message, each.vehicle, each.job, lane, each.start_s)
        on_lane.append(each)
