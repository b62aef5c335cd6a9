"""Batteries: whether to charge before a trip, where, and for how long."""

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.routing.reservations import Reservations, delay_for, first_free_s
from quayflow.heuristics.flow.rules.windows import opens_s
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, SLACK_KWS, Record
from quayflow.heuristics.flow.state.solution import Solution

# A trip's choice of `charger`: only if it must, at the best one, or at charger k as `FIRST_NAMED + k`.
IF_NEEDED, AT_THE_BEST, FIRST_NAMED = 0, 1, 2
# Of chargers that cost the same energy, the one that lets the AGV go on first is taken.
_LEAST_TIME_PRICE = 1e-3
_OUT_OF_REACH = 1e9


@lean
def trip_kws(data: ProblemData, site: int, trip: Record) -> float:
    """The least energy of a trip from that site."""
    return data.rules[0].empty_kw * data.empty_s[site, trip.from_site] + trip.least_kws


@lean
def rest_kws(data: ProblemData, solution: Solution, state: Record, enough_kws: float) -> float:
    """The least energy of the route's trips after this one, counted no further than `enough_kws`."""
    total_kws, site = 0.0, state.site
    for position in range(state.position + 1, solution.length[state.vehicle]):
        if total_kws >= enough_kws:
            break
        trip = data.trips[solution.route[state.vehicle, position]]
        total_kws, site = total_kws + trip_kws(data, site, trip), trip.to_site
    return total_kws


@lean
def kept_kws(data: ProblemData, solution: Solution, state: Record, later_kws: float) -> float:
    """What should be left after the trip: enough to reach a charger, or to end the route."""
    to_charger_kws = data.to_charger_kws[state.site]
    return min(to_charger_kws, later_kws + rest_kws(data, solution, state, to_charger_kws))


@lean
def plan_charge(
    data: ProblemData,
    table: Reservations,
    solution: Solution,
    trip: Record,
    state: Record,
    time_price: float,
    later_kws: float,
    extra_kws: float,
    wanted_s: float,
) -> int:
    """Fill `solution.charge` with the cheapest charge before the trip. Returns its charger, or `NONE`.

    The route will need `later_kws` for trips that it has yet to get, and `extra_kws` for waits and detours.
    A pickup before `wanted_s` is of no use.
    """
    rules, pickup, stop = data.rules[0], data.stops[trip.pickup], solution.charge[0]
    wanted_s = max(wanted_s, pickup.lead_s, opens_s(data, solution.visits, pickup, 0.0))
    least_kws = kept_kws(data, solution, state, later_kws)
    chosen, lowest = NONE, np.inf
    for number in range(len(data.chargers)):
        charger = data.chargers[number]
        to_s, on_s = data.empty_s[state.from_site, charger.site], data.empty_s[charger.site, trip.from_site]
        level_kws, arrival_s = state.ready_kws - rules.empty_kw * to_s, state.ready_s + to_s
        is_unwanted = state.charger >= FIRST_NAMED and state.charger != FIRST_NAMED + number
        if level_kws < -SLACK_KWS or is_unwanted:
            continue
        need_kws, duration_s = trip_kws(data, charger.site, trip) + extra_kws, charger.longest_s
        if charger.power_kw > 0:
            all_kws = need_kws + later_kws + rest_kws(data, solution, state, rules.full_kws)
            goal_kws = _goal_kws(need_kws + least_kws, all_kws, rules.full_kws, state.fill)
            duration_s = min(duration_s, max(0.0, goal_kws - level_kws) / charger.power_kw)
        start_s = first_free_s(table, charger.station, arrival_s, 0.0, duration_s)
        if charger.power_kw > 0 and start_s + duration_s + on_s < wanted_s:
            duration_s = _longer_s(table, charger, start_s, duration_s, wanted_s - on_s - start_s)
        queue_kws = rules.idle_kw * (start_s - arrival_s)
        pickup_s = max(wanted_s, start_s + duration_s + on_s)
        cost = (rules.empty_kw - rules.idle_kw) * (to_s + on_s) + rules.idle_kw * (pickup_s - duration_s)
        cost += time_price * pickup_s + _LEAST_TIME_PRICE * (start_s + duration_s + on_s)
        cost += _OUT_OF_REACH * (queue_kws > level_kws + SLACK_KWS or need_kws > rules.full_kws + SLACK_KWS)
        cost += _OUT_OF_REACH * (start_s > arrival_s and not rules.waiting)
        if cost < lowest:
            chosen, lowest = number, cost
            stop.site, stop.station, stop.due_s = charger.site, charger.station, np.inf
            stop.handling_s = stop.hold_s = duration_s
    return chosen


@lean
def _goal_kws(least_kws: float, all_kws: float, full_kws: float, fill: float) -> float:
    """A `fill` of −1 is enough for one trip, 0 is enough for the route, and 1 is a full battery."""
    all_kws = min(max(least_kws, all_kws), full_kws)
    return all_kws + fill * (full_kws - all_kws if fill > 0 else all_kws - min(least_kws, full_kws))


@lean
def _longer_s(table: Reservations, charger: Record, start_s: float, least_s: float, spare_s: float) -> float:
    """An AGV that would only wait for its pickup stays plugged in, if nobody else needs the charger."""
    duration_s = min(spare_s, charger.longest_s)
    if charger.station != NONE and delay_for(table, charger.station, start_s, start_s + duration_s) > 0:
        return least_s
    return duration_s


@lean
def charged_kws(data: ProblemData, charger: Record, level_kws: float, duration_s: float) -> float:
    full_kws = data.rules[0].full_kws
    return min(full_kws, level_kws + charger.power_kw * duration_s) if charger.power_kw > 0 else full_kws
