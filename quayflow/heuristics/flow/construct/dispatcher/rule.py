"""A dispatcher for instances in which time matters: it weighs the cranes' queues and the jobs' windows."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import by_reference, lean, lean_kernel
from quayflow.heuristics.flow.construct.dispatcher.lines import Lines
from quayflow.heuristics.flow.params import DispatchWeights
from quayflow.heuristics.flow.routing.legs import Roads
from quayflow.heuristics.flow.routing.reservations import first_free_s
from quayflow.heuristics.flow.rules.charging import AT_THE_BEST, FIRST_NAMED, IF_NEEDED, trip_kws
from quayflow.heuristics.flow.rules.vehicles import may_take, overtime_s
from quayflow.heuristics.flow.rules.windows import opens_s
from quayflow.heuristics.flow.schedule.placement import Policy, place
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, SLACK_S, Ints, Record, Records, record_type
from quayflow.heuristics.flow.state.solution import Solution, at_end
from quayflow.instances.network import Floats

# What an AGV adds to any job's score; how much the jobs tied to it need its room; and when it could have
# charged, at which site. Its trips in a kept plan that are still to give out begin at `planned[next]`, for
# which it should be free by `booked_s`.
AGV = record_type(floats="score_s pressure charged_s booked_s", ints="charger_site next end")
# Such a pair goes only when no other is left.
_BREAKS_A_RULE_S = 1e9
# Without waiting, an AGV that is early must drive a detour, if there is one.
_EARLY_S = 100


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


@lean_kernel
def dispatch(
    data: ProblemData,
    roads: Roads,
    solution: Solution,
    lines: Lines,
    fleet: Fleet,
    weights: DispatchWeights,
    turns: int,
    work: int,
    seed: int,
) -> bool:
    """Go on for so much work. Returns whether so many trips are placed; `lines` is then up to date."""
    np.random.seed(seed)
    data = by_reference(data)
    roads = by_reference(roads)
    solution = by_reference(solution)
    lines = by_reference(lines)
    fleet = by_reference(fleet)
    weights = by_reference(weights)
    use, count, turn = roads.paths.use[0], solution.length, 0
    work += use.work
    for vehicle in range(len(count)):
        turn += count[vehicle]
    while use.work < work:
        now_s = _survey_fleet(data, roads, solution, fleet, weights)
        finish_s = _survey_lines(data, roads, solution, lines, now_s, np.inf)
        if finish_s < 0:  # The trips wait for each other in a circle.
            finish_s = _survey_lines(data, roads, solution, lines, now_s, 0.0)
        if turn == turns:
            return True
        _mind_the_plan(data, solution, lines, fleet, weights, len(data.trips) - turn)
        _keep_pace(data, solution, fleet, weights, len(data.trips) - turn, now_s, finish_s)
        index, vehicle = _best_pair(data, solution, lines, fleet, weights, finish_s, use)
        line = lines.lines[index]
        number = lines.candidates[line.next].trip
        trip, state = data.trips[number], solution.trips[number]
        to_come = min(
            data.rules[0].most_jobs - count[vehicle] - 1, (len(data.trips) - turn - 1) / len(count) * 2
        )
        later_kws = fleet.trip_kws * to_come
        tops_up = _tops_up(
            data, at_end(solution, vehicle), fleet.agvs[vehicle], trip, line, weights, later_kws
        )
        state.turn, state.charger = turn, AT_THE_BEST if tops_up else IF_NEEDED
        if count[vehicle] == data.origins[vehicle].kept and data.origins[vehicle].charger != NONE:
            state.charger = FIRST_NAMED + data.origins[vehicle].charger
        solution.route[vehicle, count[vehicle]] = number
        count[vehicle] += 1
        place(
            data,
            roads,
            solution,
            vehicle,
            count[vehicle] - 1,
            Policy(weights.time_price, 0.0, np.inf, later_kws),
        )
        fleet.tied[trip.eligibility] -= 1
        line.next, turn = line.next + 1, turn + 1
    return False


@lean
def _survey_fleet(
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
def _mind_the_plan(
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
def _keep_pace(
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
def _survey_lines(
    data: ProblemData, roads: Roads, solution: Solution, lines: Lines, now_s: float, unplaced_s: float
) -> float:
    """Set each line's first pickup time at which no station keeps the AGV waiting; infinite if held up.

    Returns when the last of them can finish, or −1 if all are held up.
    """
    finish_s = -1.0
    for line in lines.lines:
        line.ready_s = np.inf
        if line.next < line.end:
            head, ready_s = lines.candidates[line.next], now_s
            for index in range(data.trips[head.trip].pickup, data.trips[head.trip].dropoff + 1):
                stop = data.stops[index]
                offset_s = head.lead_s * stop.is_loaded
                ready_s = max(
                    ready_s + offset_s, stop.lead_s, opens_s(data, solution.visits, stop, unplaced_s)
                )
                if ready_s < np.inf:
                    ready_s = (
                        first_free_s(roads.table, stop.station, ready_s, stop.lead_s, stop.hold_s) - offset_s
                    )
            line.ready_s = ready_s
            if ready_s < np.inf:
                finish_s = max(finish_s, ready_s + head.work_s)
    return finish_s


@lean
def _best_pair(
    data: ProblemData,
    solution: Solution,
    lines: Lines,
    fleet: Fleet,
    weights: DispatchWeights,
    finish_s: float,
    use: Record,
) -> tuple[int, int]:
    rules, count, is_limited = data.rules[0], solution.length, fleet.is_limited
    best_line, best_vehicle, least = NONE, NONE, np.inf
    for index in range(len(lines.lines)):
        line = lines.lines[index]
        if line.ready_s == np.inf:
            continue
        head = lines.candidates[line.next]
        pickup, spare_s = data.trips[head.trip].from_site, finish_s - line.ready_s - head.work_s
        base = line.ready_s + weights.due * head.latest_s - weights.work_left * head.work_s
        # The crane that will finish last gets its pick of AGVs and lanes well ahead of the others.
        base -= weights.critical_lead_s / (1 + spare_s / (head.lead_s + 1))
        base += weights.jitter_s * np.random.random() + weights.habit * max(
            0.0, head.planned_s - line.ready_s
        )
        use.work += 2 + len(count) // (2 if is_limited else 4)
        for vehicle in range(len(count)):
            if count[vehicle] == rules.most_jobs:
                continue
            state, score = at_end(solution, vehicle), base + fleet.agvs[vehicle].score_s
            empty_s = data.empty_s[state.site, pickup]
            arrival_s = state.end_s + empty_s
            if is_limited:
                arrival_s, penalty_s = _with_limits(
                    data, state, fleet, weights, vehicle, head.trip, line.ready_s
                )
                # A drive that has ended at a charger goes on only from there.
                score, empty_s = score + penalty_s, min(empty_s, arrival_s - state.end_s + SLACK_S)
            early_s = line.ready_s - arrival_s
            delay_s = max(0.0, -early_s)
            score += weights.empty * (
                empty_s - weights.prices * (lines.from_price_s[state.site] + lines.to_price_s[pickup])
            )
            score += weights.delay * delay_s + weights.critical_delay * max(0.0, delay_s - spare_s)
            if early_s > 0:
                score += (
                    weights.waiting * min(early_s, weights.patience * fleet.trip_s)
                    if rules.waiting
                    else (1 + weights.waiting) * (_EARLY_S + early_s)
                )
            if score < least:
                best_line, best_vehicle, least = index, vehicle, score
    return best_line, best_vehicle


@lean
def _with_limits(
    data: ProblemData,
    state: Record,
    fleet: Fleet,
    weights: DispatchWeights,
    vehicle: int,
    number: int,
    ready_s: float,
) -> tuple[float, float]:
    """When the AGV can be at the pickup, after a charge if need be; and what its limits add to the score."""
    trip, agv = data.trips[number], fleet.agvs[vehicle]
    arrival_s = state.end_s + data.empty_s[state.site, trip.from_site]
    pressure = agv.pressure - fleet.shares[trip.eligibility]
    penalty_s = weights.reserve * pressure + _BREAKS_A_RULE_S / 4 * (pressure > 1 - 1e-6)
    penalty_s += 2 * _BREAKS_A_RULE_S * (not may_take(data, vehicle, number))
    if trip.home != vehicle:
        back_s = max(arrival_s, ready_s) + trip.least_s + fleet.trip_s / 2
        penalty_s += weights.loyalty_s * (trip.home != NONE)
        penalty_s += weights.booked * min(max(0.0, back_s - agv.booked_s), fleet.trip_s)
    set_off_s, origin = state.end_s if arrival_s > state.end_s else ready_s, data.origins[vehicle]
    charges = False
    if state.site > data.rules[0].anywhere:  # It is where the past of a kept plan leaves it.
        set_off_s, charges = (
            min(set_off_s, origin.set_off_s),
            origin.charger != NONE,
        )
        if not charges:
            penalty_s += _BREAKS_A_RULE_S * (data.empty_s[state.site, trip.from_site] >= data.rules[0].far_s)
            turns = origin.profile != NONE and origin.carried == NONE and origin.bound_for != trip.from_site
            penalty_s += weights.turning_s * turns
    penalty_s += _BREAKS_A_RULE_S * (overtime_s(data, vehicle, set_off_s) > 0)
    need_kws = trip_kws(data, state.site, trip) + data.rules[0].idle_kw * max(0.0, ready_s - arrival_s)
    if charges or (agv.charged_s < np.inf and state.level_kws < need_kws + _margin_kws(data, weights, trip)):
        return agv.charged_s + data.empty_s[agv.charger_site, trip.from_site], penalty_s
    return arrival_s, penalty_s + _BREAKS_A_RULE_S * (state.level_kws < need_kws)


@lean
def _tops_up(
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
    if later_kws > 0 and left_kws < _margin_kws(data, weights, trip):
        return True
    is_free = agv.charged_s + data.empty_s[agv.charger_site, trip.from_site] <= line.ready_s
    return bool(is_free and left_kws < min(later_kws, weights.top_up * rules.full_kws))


@lean
def _margin_kws(data: ProblemData, weights: DispatchWeights, trip: Record) -> float:
    """Enough to reach a charger after the trip, and to queue there."""
    return data.to_charger_kws[trip.to_site] + weights.queue_s * data.rules[0].idle_kw
