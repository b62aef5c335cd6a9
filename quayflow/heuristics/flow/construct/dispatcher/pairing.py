"""The score of giving a line's first trip to an AGV. The least wins."""

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.construct.dispatcher.fleet import Fleet, margin_kws
from quayflow.heuristics.flow.construct.dispatcher.lines import Lines
from quayflow.heuristics.flow.params import DispatchWeights
from quayflow.heuristics.flow.rules.charging import trip_kws
from quayflow.heuristics.flow.rules.vehicles import may_take, overtime_s
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, SLACK_S, Record
from quayflow.heuristics.flow.state.solution import Solution, at_end

# Such a pair goes only when no other is left.
_BREAKS_A_RULE_S = 1e9
# Without waiting, an AGV that is early must drive a detour, if there is one.
_EARLY_S = 100


@lean
def best_pair(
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
    if charges or (agv.charged_s < np.inf and state.level_kws < need_kws + margin_kws(data, weights, trip)):
        return agv.charged_s + data.empty_s[agv.charger_site, trip.from_site], penalty_s
    return arrival_s, penalty_s + _BREAKS_A_RULE_S * (state.level_kws < need_kws)
