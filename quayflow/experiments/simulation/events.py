"""Events with planned times, and what each has to wait for: a temporal plan graph."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from quayflow.instances.layout import Period
from quayflow.plans.violation import TOLERANCE_S

# A valid plan's step may be off by the tolerance both in its start and in its length.
SAME_TIME_S = 2.5 * TOLERANCE_S


class Moment(NamedTuple):
    """So long after an event. If that time varies from run to run, `varies` is its number in `Durations`."""

    event: int
    after_s: float = 0.0
    varies: int | None = None

    def later_by(self, time_s: float) -> "Moment":
        return Moment(self.event, self.after_s + time_s, self.varies)


class Cause(NamedTuple):
    """An event is at least as late as this one, plus the overrun of `varies`, less the plan's slack."""

    event: int
    slack_s: float
    varies: int | None = None


class Closure(NamedTuple):
    """No period may overlap the time from `lead` before an event until `hold` after it."""

    periods: list[Period]
    lead: Moment
    hold: Moment


@dataclass
class Events:
    """Events are numbered. None happens earlier than planned.

    `departures` gives, for an arrival at the end of a lane, the event of entering that lane. A pool stands
    for the free places of a resource that has several: those that are left of the pool before it, and one
    for each of its causes. To wait for a pool is to take the place that comes free first.
    """

    planned_s: list[float] = field(default_factory=list)
    causes: list[list[Cause]] = field(default_factory=list)
    closures: dict[int, Closure] = field(default_factory=dict)
    departures: dict[int, int] = field(default_factory=dict)
    pools: dict[int, Cause | None] = field(default_factory=dict)

    def add(self, planned_s: float, after: Iterable[Moment] = ()) -> int:
        event = len(self.planned_s)
        self.planned_s.append(planned_s)
        self.causes.append([self._cause(moment, event) for moment in after])
        return event

    def add_pool(self, planned_s: float, freed: Iterable[Moment], rest_of: int | None) -> int:
        pool = self.add(planned_s, freed)
        self.pools[pool] = None if rest_of is None else self._cause(Moment(rest_of), pool)
        return pool

    def wait_for(self, moment: Moment, event: int) -> None:
        self.causes[event].append(self._cause(moment, event))

    def time_of(self, moment: Moment) -> float:
        return self.planned_s[moment.event] + moment.after_s

    def awaited_by(self, event: int) -> list[int]:
        rest = self.pools.get(event)
        return [cause.event for cause in self.causes[event]] + ([rest.event] if rest else [])

    def in_order(self) -> list[int]:
        """By planned time, with every event after its causes, which may be planned for the same instant."""
        order, is_seen = [], [False] * len(self.planned_s)
        stack = sorted(range(len(is_seen)), key=self.planned_s.__getitem__)[::-1]
        while stack:
            if (event := stack.pop()) < 0:
                order.append(~event)
            elif not is_seen[event]:
                is_seen[event] = True
                stack += [~event, *self.awaited_by(event)]
        return order

    def _cause(self, moment: Moment, event: int) -> Cause:
        slack_s = self.planned_s[event] - self.time_of(moment)
        return Cause(moment.event, slack_s if abs(slack_s) > SAME_TIME_S else 0.0, moment.varies)
