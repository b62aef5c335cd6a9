"""How many AGVs hold each lane, zone, junction and station over time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.instances.resources import Resource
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
    def pressure(self) -> tuple[bool, float, float]:
        """Sorts the overfilled resources last, then by the time spent full, then by use."""
        lasting_s, counts, capacity = np.diff(self.times_s), self.counts[:-1], self.resource.capacity
        return (
            self.peak > capacity,
            lasting_s[counts >= capacity].sum(),
            (lasting_s * counts).sum() / capacity,
        )

    @property
    def label(self) -> str:
        return self.resource.name if self.resource.kind == "lane" else str(self.resource)


def usages(replay: Replay) -> list[Usage]:
    """One for each limited resource, in the order of `replay.resources.all`."""
    unused = _counted([])
    return [
        Usage(resource, *(_counted(replay.holds[index]) if index in replay.holds else unused))
        for index, resource in enumerate(replay.resources.all)
    ]


def _counted(holds: list[Hold]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    # Each hold ends early by the checker's tolerance, so we see an overflow exactly where it does.
    periods = np.array([(hold.start_s, hold.end_s - TOLERANCE_S) for hold in holds]).reshape(-1, 2)
    periods = periods.clip(-LATEST_S, LATEST_S)
    starts, ends = np.sort(periods[periods[:, 0] < periods[:, 1]], axis=0).T
    times_s = np.union1d(starts, ends)
    return times_s, starts.searchsorted(times_s, "right") - ends.searchsorted(times_s, "right")
