"""A dispatcher for instances in which time matters: it weighs the cranes' queues and the jobs' windows."""

import numpy as np

from quayflow.compiled import by_reference, lean, lean_kernel
from quayflow.heuristics.flow.construct.dispatcher.fleet import (
    Fleet,
    keep_pace,
    mind_the_plan,
    should_top_up,
    survey_fleet,
)
from quayflow.heuristics.flow.construct.dispatcher.lines import Lines
from quayflow.heuristics.flow.construct.dispatcher.pairing import best_pair
from quayflow.heuristics.flow.params import DispatchWeights
from quayflow.heuristics.flow.routing.legs import Roads
from quayflow.heuristics.flow.routing.reservations import first_free_s
from quayflow.heuristics.flow.rules.charging import AT_THE_BEST, FIRST_NAMED, IF_NEEDED
from quayflow.heuristics.flow.rules.windows import opens_s
from quayflow.heuristics.flow.schedule.placement import Policy, place
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE
from quayflow.heuristics.flow.state.solution import Solution, at_end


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
        now_s = survey_fleet(data, roads, solution, fleet, weights)
        finish_s = _survey_lines(data, roads, solution, lines, now_s, np.inf)
        if finish_s < 0:  # The trips wait for each other in a circle.
            finish_s = _survey_lines(data, roads, solution, lines, now_s, 0.0)
        if turn == turns:
            return True
        mind_the_plan(data, solution, lines, fleet, weights, len(data.trips) - turn)
        keep_pace(data, solution, fleet, weights, len(data.trips) - turn, now_s, finish_s)
        index, vehicle = best_pair(data, solution, lines, fleet, weights, finish_s, use)
        line = lines.lines[index]
        number = lines.candidates[line.next].trip
        trip, state = data.trips[number], solution.trips[number]
        to_come = min(
            data.rules[0].most_jobs - count[vehicle] - 1, (len(data.trips) - turn - 1) / len(count) * 2
        )
        later_kws = fleet.trip_kws * to_come
        tops_up = should_top_up(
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
