"""When a handling may take place: releases, due times, the cranes' queues, and users' lags."""

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, Record, Records


@lean
def opens_s(data: ProblemData, visits: Records, stop: Record, unplaced_s: float) -> float:
    """The earliest start. A stop that must come first, but is not placed yet, counts as `unplaced_s`."""
    start_s = stop.earliest_s
    if stop.group != NONE and data.groups[stop.group].before != NONE:
        ahead = data.groups[data.groups[stop.group].before]
        for member in range(ahead.first, ahead.end):
            visit = visits[data.members[member]]
            start_s = max(start_s, visit.end_s if visit.is_placed else unplaced_s)
    for index in range(stop.first_lag, stop.end_lag):
        lag = data.lags[index]
        visit = visits[lag.after]
        if visit.is_placed:
            start_s = max(start_s, (visit.end_s if lag.is_from_end else visit.start_s) + lag.lag_s)
        elif lag.lag_s >= 0:
            start_s = max(start_s, unplaced_s)
    return start_s


@lean
def closes_s(data: ProblemData, visits: Records, stop: Record) -> float:
    """The latest end. A lag is not looked at from this side, since its row is priced."""
    end_s = stop.due_s
    if stop.group != NONE and data.groups[stop.group].after != NONE:
        behind = data.groups[data.groups[stop.group].after]
        for member in range(behind.first, behind.end):
            if visits[data.members[member]].is_placed:
                end_s = min(end_s, visits[data.members[member]].start_s)
    return end_s


@lean
def is_held_up(data: ProblemData, visits: Records, trip: Record) -> bool:
    """Whether one of the trip's stops waits for a stop of another trip that is not placed yet."""
    for index in range(trip.pickup, trip.dropoff + 1):
        if opens_s(data, visits, data.stops[index], np.inf) == np.inf:
            return True
    return False
