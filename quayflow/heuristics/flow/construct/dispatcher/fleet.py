"""What the dispatcher knows of each AGV: its room for jobs, its pace, its battery and its kept plan."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.construct.dispatcher.lines import Lines
from quayflow.heuristics.flow.params import DispatchWeights
from quayflow.heuristics.flow.routing.legs import Roads
from quayflow.heuristics.flow.routing.reservations import first_free_s
from quayflow.heuristics.flow.rules.charging import trip_kws
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, Ints, Record, Records, record_type
from quayflow.heuristics.flow.state.solution import Solution, at_end
from quayflow.instances.network import Floats

# What an AGV adds to any job's score; how much the jobs tied to it need its room; and when it could have
# charged, at which site. Its trips in a kept plan that are still to give out begin at `planned[next]`, for
# which it should be free by `booked_s`.
AGV = record_type(floats="score_s pressure charged_s booked_s", ints="charger_site next end")


class Fleet(NamedTuple):
    """By eligibility: `tied` counts the trips that are left, and `shares` is that over their AGVs' room.

    A trip takes about `trip_s` and `trip_kws`. The past of a kept plan leaves `open_trips`.
    """

    agvs: Records
    tied: Ints
    shares: Floats
    is_limited: bool
    trip_s: float
    trip_kws: float
    open_trips: int


@lean
def survey_fleet(
    data: ProblemData, roads: Roads, solution: Solution, fleet: Fleet, weights: DispatchWeights
) -> float:
    """Bring `fleet` up to date, and return when the first AGV is free."""
    rules, count, now_s = data.rules[0], solution.length, np.inf
    for eligibility in range(1, len(fleet.tied)):
        room = 1e-9
        for vehicle in range(len(count) if fleet.tied[eligibility] else 0):
            room += data.may_take[eligibility, vehicle] * (rules.most_jobs - count[vehicle])
        fleet.shares[eligibility] = fleet.tied[eligibility] / room
    roads.paths.use[0].work += len(count) * (len(fleet.tied) - 1 + 8 * len(data.chargers)) // 16
    for vehicle in range(len(count)):
        agv, state = fleet.agvs[vehicle], at_end(solution, vehicle)
        if count[vehicle] < rules.most_jobs:
            now_s = min(now_s, state.end_s)
        agv.score_s, agv.pressure, agv.charged_s = (
            (weights.evenness - weights.wave) * count[vehicle] + weights.jitter_s * np.random.random(),
            0.0,
            np.inf,
        )
        for eligibility in range(1, len(fleet.tied)):
            agv.pressure += data.may_take[eligibility, vehicle] * fleet.shares[eligibility]
        for charger in data.chargers:
            to_s, lack_kws = data.empty_s[state.site, charger.site], rules.full_kws - state.level_kws
            duration_s = lack_kws / charger.power_kw if charger.power_kw > 0 else charger.longest_s
            if rules.empty_kw * to_s <= state.level_kws and state.site != rules.anywhere:
                duration_s = min(duration_s, charger.longest_s)
                end_s = (
                    first_free_s(roads.table, charger.station, state.end_s + to_s, 0.0, duration_s)
                    + duration_s
                )
                if end_s < agv.charged_s:
                    agv.charged_s, agv.charger_site = end_s, charger.site
    return now_s


@lean
def mind_the_plan(
    data: ProblemData, solution: Solution, lines: Lines, fleet: Fleet, weights: DispatchWeights, left: int
) -> None:
    """What a kept plan has each AGV do next."""
    rounds = 1 + (fleet.open_trips - left) / len(fleet.agvs)
    for vehicle in range(len(fleet.agvs) if data.rules[0].per_change else 0):
        agv, origin = fleet.agvs[vehicle], data.origins[vehicle]
        while agv.next < agv.end and solution.trips[lines.planned[agv.next].trip].is_placed:
            agv.next += 1
        agv.booked_s = lines.planned[agv.next].planned_s if agv.next < agv.end else np.inf
        if solution.length[vehicle] == origin.kept:
            agv.score_s -= weights.owing_s * rounds * origin.owes
            if origin.charger != NONE:
                agv.charged_s, agv.charger_site = origin.charged_s, data.chargers[origin.charger].site


@lean
def keep_pace(
    data: ProblemData,
    solution: Solution,
    fleet: Fleet,
    weights: DispatchWeights,
    left: int,
    now_s: float,
    finish_s: float,
) -> None:
    """Favour an AGV that cannot idle much longer: its share of the work, or its battery, would not last."""
    rules, count = data.rules[0], solution.length
    share = left / (len(count) * rules.most_jobs - len(data.trips) + left)
    trip_s = weights.pace * fleet.trip_s
    left_s = max(finish_s - now_s, trip_s * (left / len(count) + 1))
    for vehicle in range(len(count)):
        agv, state = fleet.agvs[vehicle], at_end(solution, vehicle)
        agv.score_s -= weights.behind * max(0.0, trip_s * share * (rules.most_jobs - count[vehicle]) - left_s)
        if len(data.chargers):
            agv.score_s += weights.drain * state.level_kws / (rules.full_kws + 1e-9)


@lean
def should_top_up(
    data: ProblemData,
    state: Record,
    agv: Record,
    trip: Record,
    line: Record,
    weights: DispatchWeights,
    later_kws: float,
) -> bool:
    """Whether to charge before it must: it delays nothing now, or later may be too late."""
    if agv.charged_s == np.inf:
        return False
    rules = data.rules[0]
    left_kws = state.level_kws - trip_kws(data, state.site, trip)
    left_kws -= rules.idle_kw * max(0.0, line.ready_s - state.end_s)
    if later_kws > 0 and left_kws < margin_kws(data, weights, trip):
        return True
    is_free = agv.charged_s + data.empty_s[agv.charger_site, trip.from_site] <= line.ready_s
    return bool(is_free and left_kws < min(later_kws, weights.top_up * rules.full_kws))


@lean
def margin_kws(data: ProblemData, weights: DispatchWeights, trip: Record) -> float:
    """Enough to reach a charger after the trip, and to queue there."""
    return data.to_charger_kws[trip.to_site] + weights.queue_s * data.rules[0].idle_kw
