"""How late each event is, in a batch of runs at once."""

import heapq

import numpy as np
from numpy.typing import NDArray

from quayflow.experiments.simulation.events import SAME_TIME_S, Cause, Closure, Events, Moment

PerRun = NDArray[np.float64]

_NO_CHANGE_S = 1e-9
# A wait may push another AGV past a closure, and then has to be longer. If it keeps growing, it has no end.
_TRIES = 4


class Delays:
    """Events are timed in the plan's order, in which causes come first, so no run can deadlock.

    One thing works backwards. An AGV that could not arrive at the end of a lane waits before it enters, and
    that may hold up events that are timed already. Should those hold up its own arrival again, no such wait
    will do, and in that run it takes longer over the lane: `slowed_s` has by how much, by arrival.
    """

    def __init__(self, events: Events, overruns_s: NDArray[np.float64]) -> None:
        self.events, self.overruns_s = events, overruns_s
        self._none = np.zeros(overruns_s.shape[1])
        # Arrays are shared between events, so none is ever changed in place.
        self._delays: list[PerRun] = [self._none] * len(events.planned_s)
        self._effects: list[list[int]] = [[] for _ in events.planned_s]
        self._arrivals: dict[int, int] = {}
        self.slowed_s: dict[int, PerRun] = {}
        self._order = events.in_order()
        self._place: list[int] = np.argsort(self._order).tolist()
        for place, event in enumerate(self._order):
            self._delays[event] = self._timed(event)
            if effects := self._effects[event]:  # Events of one instant may wait for each other.
                self._time_again(sorted(effects))
            if event in events.departures:
                self._hold_back(event)
            for cause in events.awaited_by(event):
                self._effects[cause].append(place)

    def of(self, moment: Moment) -> PerRun:
        return self._delays[moment.event] + self.overrun_of(moment)

    def overrun_of(self, moment: Moment) -> PerRun:
        return self._none if moment.varies is None else self.overruns_s[moment.varies]

    def time_of(self, moment: Moment) -> PerRun:
        return self.events.time_of(moment) + self.of(moment)

    def _passed_on(self, cause: Cause) -> PerRun:
        event, slack_s, varies = cause
        delay_s = self._delays[event]
        if delay_s.ndim > 1:
            delay_s = delay_s[0]
        if varies is not None:
            delay_s = delay_s + self.overruns_s[varies]
        return delay_s - slack_s if slack_s else delay_s

    def _timed(self, event: int) -> PerRun:
        causes = self.events.causes[event]
        if event in self.events.pools:
            places = list(map(self._passed_on, causes))
            if rest := self.events.pools[event]:
                places.extend(self._delays[rest.event][1:] - rest.slack_s)
            return np.sort(places, axis=0)
        delay_s = self._delays[event]
        for cause in causes:
            delay_s = np.maximum(delay_s, self._passed_on(cause))
        if (arrival := self._arrivals.get(event)) is not None:
            slowed_s, late_s = self.slowed_s.get(arrival), self._delays[arrival]
            delay_s = np.maximum(delay_s, late_s if slowed_s is None else late_s - slowed_s)
        if closure := self.events.closures.get(event):
            delay_s = self._past_closures(self.events.planned_s[event], delay_s, closure)
        return delay_s

    def _past_closures(self, planned_s: float, delay_s: PerRun, closure: Closure) -> PerRun:
        lead_s, hold_s = (each.after_s + self.overrun_of(each) for each in (closure.lead, closure.hold))
        for from_s, to_s in closure.periods:
            is_reached = planned_s + delay_s + hold_s > from_s + SAME_TIME_S
            if not is_reached.any():
                break
            past_s = to_s + lead_s - planned_s
            delay_s = np.where(is_reached & (delay_s < past_s - SAME_TIME_S), past_s, delay_s)
        return delay_s

    def _hold_back(self, arrival: int) -> None:
        """Move the wait for an arrival to the start of its lane, in each run in which that can be done."""
        delays, entry = self._delays, self.events.departures[arrival]
        self._arrivals[entry] = arrival
        before = {arrival: delays[arrival]}
        for _ in range(_TRIES):
            if changed := self._time_again([self._place[entry]]):
                before, delays[arrival] = changed | before, self._timed(arrival)
            if not changed or not (is_stuck := delays[arrival] > delays[entry] + SAME_TIME_S).any():
                break
        else:
            for event, delay_s in before.items():
                delays[event] = np.where(is_stuck, delay_s, delays[event])
            self.slowed_s[arrival] = delays[arrival] - delays[entry]
        self._effects[arrival].append(self._place[entry])

    def _time_again(self, due: list[int]) -> dict[int, PerRun]:
        """Time the events at these places in the order, and all that they hold up. Return the old delays."""
        before: dict[int, PerRun] = {}
        while due:
            place = heapq.heappop(due)
            while due and due[0] == place:
                heapq.heappop(due)
            event = self._order[place]
            delay_s = self._timed(event)
            if (delay_s - self._delays[event]).max() > _NO_CHANGE_S:
                before.setdefault(event, self._delays[event])
                self._delays[event] = delay_s
                for effect in self._effects[event]:
                    heapq.heappush(due, effect)
        return before
