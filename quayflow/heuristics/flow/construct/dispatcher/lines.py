"""The dispatcher's lines: one for each crane's queue, in its order, and one for each other kind of job."""

from typing import NamedTuple

import numpy as np

from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, Ints, Records, record_type, records
from quayflow.instances.network import Floats

# `work_s` is the most work that one of the trip's stations has left when the trip is next in its line.
# `lead_s` is the time from the start of its pickup to the start of its drop-off.
# A kept plan has the pickup at `planned_s`.
_CANDIDATE = record_type(floats="latest_s work_s lead_s planned_s", ints="trip line")
_LINE = record_type(floats="ready_s", ints="next end")
_MOST_LINES = 128
_MOST_LAG_PASSES = 100


class Lines(NamedTuple):
    """Only the first trip of a line can be given out. The prices are the transport problem's.

    `planned` has the candidates in the order of a kept plan, AGV by AGV.
    """

    candidates: Records
    lines: Records
    from_price_s: Floats
    to_price_s: Floats
    planned: Records


def lines_of(problem: Problem) -> Lines:
    data, trips = problem.data, problem.data.trips
    pickups, dropoffs = data.stops[trips["pickup"]], data.stops[trips["dropoff"]]
    lead_s = trips["least_s"] - dropoffs["handling_s"]
    latest_s = np.minimum(dropoffs["due_s"], problem.shapes.target_s) - trips["least_s"]
    latest_s = np.minimum(latest_s, pickups["due_s"] - pickups["handling_s"])
    latest_s = np.minimum(latest_s, 2 * latest_s[np.isfinite(latest_s)].max(initial=0))
    is_queued = (pickups["group"] != NONE) | (dropoffs["group"] != NONE)
    crane = np.where(pickups["group"] != NONE, pickups["site"], dropoffs["site"])
    pair = (pickups["site"] * len(data.empty_s) + dropoffs["site"]) * len(data.may_take) + trips[
        "eligibility"
    ]
    line = np.where(
        is_queued, -1 - crane % _MOST_LINES, np.unique(pair, return_inverse=True)[1] % _MOST_LINES
    )
    rank = np.unique([job.sequence or 0 for job in problem.instance.jobs], return_inverse=True)[1] * is_queued
    planned_s, is_ahead = _as_planned(problem)
    order = np.lexsort((planned_s, pickups["earliest_s"] + latest_s, is_ahead, _depths(data), rank, line))
    _, first, size = np.unique(line[order], return_index=True, return_counts=True)

    held_s = np.where(data.stops["station"] != NONE, data.stops["lead_s"] + data.stops["hold_s"], 0.0)
    site_s = np.bincount(data.stops["site"], held_s)
    busy_s = np.maximum(site_s[pickups["site"]], site_s[dropoffs["site"]])
    left = np.repeat(first + size, size) - np.arange(len(order))
    work_s = np.maximum(busy_s[order] * left / np.repeat(size, size), lead_s[order])
    latest_s = latest_s[order]
    for index in range(len(order) - 2, -1, -1):
        if left[index] > 1:  # A trip is as urgent as the most urgent one behind it.
            latest_s[index] = min(latest_s[index], latest_s[index + 1] - (work_s[index] - work_s[index + 1]))

    from_price_s, to_price_s = np.zeros((2, len(data.empty_s)))
    if moves := problem.moves:
        from_price_s[problem.start_site] = moves.transport.row_price[moves.vehicle_row]
        from_price_s[dropoffs["site"]] = moves.transport.row_price[moves.job_row]
        to_price_s[pickups["site"]] = moves.transport.column_price[moves.job_column]
    candidates = records(
        _CANDIDATE,
        len(order),
        trip=order,
        latest_s=latest_s,
        work_s=work_s,
        lead_s=lead_s[order],
        planned_s=planned_s[order],
        line=line[order],
    )
    lines = records(_LINE, len(first), next=first, end=first + size)
    planned = candidates[np.lexsort((planned_s[order], trips["home"][order]))]
    return Lines(candidates, lines, from_price_s, to_price_s, planned)


def _as_planned(problem: Problem) -> tuple[Floats, Ints]:
    """When a kept plan has each pickup; and 0 for a trip that is done, 1 if it is under way, or else 2."""
    planned_s, stage = np.zeros(problem.jobs), np.full(problem.jobs, 2)
    if past := problem.past:
        numbers = problem.instance.job_numbers
        for own, steps in zip(past.standpoints, past.planned_steps, strict=True):
            stage[list(own.done)], stage[[] if own.carried is None else own.carried] = 0, 1
            for step in steps:
                if step.action == "pickup" and step.job in numbers:
                    planned_s[numbers[step.job]] = step.start_s
    return planned_s, stage


def _depths(data: ProblemData) -> Ints:
    """How long a chain of lags leads to each trip. No trip may stand before one that it waits for."""
    trip_of = np.searchsorted(data.trips["dropoff"], np.arange(len(data.stops)))
    holds_up = data.lags["lag_s"] >= 0
    later = np.repeat(trip_of, data.stops["end_lag"] - data.stops["first_lag"])[holds_up]
    earlier, depth = trip_of[data.lags["after"][holds_up]], np.zeros(len(data.trips), np.int64)
    for _ in range(_MOST_LAG_PASSES):
        if (depth[later] > depth[earlier]).all():
            break
        np.maximum.at(depth, later, depth[earlier] + 1)
    return depth
