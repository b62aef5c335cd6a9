"""How many AGVs hold each lane, zone, junction, station and node over time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.instances.layout import Period
from quayflow.instances.resources import UNLIMITED, Resource
from quayflow.plans.replay import Hold, Replay
from quayflow.plans.violation import TOLERANCE_S
from quayflow.report.spans import LATEST_S


class Usage(NamedTuple):
    """`counts[i]` AGVs hold the resource from `times_s[i]` on. The last count is 0."""

    resource: Resource
    times_s: NDArray[np.float64]
    counts: NDArray[np.int64]

    @property
    def peak(self) -> int:
        return int(self.counts.max(initial=0))

    @property
    def capacity(self) -> int | None:
        """None for a resource that only closes."""
        return None if self.resource.capacity == UNLIMITED else self.resource.capacity

    @property
    def limits(self) -> NDArray[np.int64]:
        """How many may hold it from each of `times_s` on: none while it is closed."""
        limits = np.full(len(self.times_s), self.resource.capacity)
        for from_s, to_s in _closed(self.resource):
            limits[(from_s <= self.times_s) & (self.times_s < to_s)] = 0
        return limits

    @property
    def is_over(self) -> NDArray[np.bool_]:
        return self.counts > self.limits

    @property
    def pressure(self) -> tuple[bool, bool, float, float]:
        """Sorts the overfilled resources last, then those that close, then by the time spent full."""
        lasting_s, counts, capacity = np.diff(self.times_s), self.counts[:-1], self.resource.capacity
        return (
            bool(self.is_over.any()),
            bool(self.resource.closed),
            lasting_s[counts >= capacity].sum(),
            (lasting_s * counts).sum() / capacity,
        )

    @property
    def is_telling(self) -> bool:
        return bool(self.peak or self.resource.closed or self.resource.kind == "node")

    @property
    def is_plain_node(self) -> bool:
        """A node with room for one solid AGV is worth a row only if it is overfilled."""
        return self.resource.kind == "node" and self.resource.capacity == 1 and self.peak <= 1

    @property
    def label(self) -> str:
        return self.resource.name if self.resource.kind == "lane" else str(self.resource)


def usages(replay: Replay) -> list[Usage]:
    """One for each limited resource, in the order of `replay.resources.all`."""
    unused = _counted([], [], 0.0)
    # A solid AGV holds its last node for good, which is drawn as until just after all else has ended.
    ends_s = (time_s for holds in replay.holds.values() for hold in holds for time_s in hold[:2])
    last_s = max(replay.makespan_s, max(filter(math.isfinite, ends_s), default=0.0)) + 1
    return [
        Usage(resource, *_counted(replay.holds[index], _closed(resource), last_s))
        if index in replay.holds
        else Usage(resource, *unused)
        for index, resource in enumerate(replay.resources.all)
    ]


def _closed(resource: Resource) -> list[Period]:
    """Each period ends early by the checker's tolerance, as the holds do."""
    return [(from_s, to_s - TOLERANCE_S) for from_s, to_s in resource.closed]


def _counted(
    holds: list[Hold], closed: list[Period], last_s: float
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    # Each hold ends early by the checker's tolerance, so we see an overflow exactly where it does.
    periods = np.array([(hold.start_s, hold.end_s - TOLERANCE_S) for hold in holds]).reshape(-1, 2)
    periods = periods.clip(-LATEST_S, min(last_s, LATEST_S))
    starts, ends = np.sort(periods[periods[:, 0] < periods[:, 1]], axis=0).T
    times_s = np.union1d(starts, ends)
    if closed and len(times_s):  # A hold may begin to offend when its resource closes.
        times_s = np.union1d(times_s, np.clip(closed, times_s[0], times_s[-1]))
    return times_s, starts.searchsorted(times_s, "right") - ends.searchsorted(times_s, "right")
