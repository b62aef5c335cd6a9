"""Placing a trip: giving its stops paths and times, and reserving what they hold."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.routing.astar import Leg
from quayflow.heuristics.flow.routing.legs import Drive, Roads, drive_at_once, drive_or_wait
from quayflow.heuristics.flow.routing.paths import NO_DRIVE, book_path
from quayflow.heuristics.flow.routing.reservations import book, first_free_s
from quayflow.heuristics.flow.rules.charging import FIRST_NAMED, charged_kws, kept_kws, plan_charge, trip_kws
from quayflow.heuristics.flow.rules.vehicles import is_moved, may_take, overtime_s
from quayflow.heuristics.flow.rules.windows import closes_s, opens_s
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, SLACK_KWS, SLACK_S, Record
from quayflow.heuristics.flow.state.solution import BARRED, EARLY, FLAT, LATE, STUCK, Solution, before

_FAULT_PER_S = 0.02
# A mode that breaks a rule loses to any that does not.
_BREAKS_A_RULE = 1e12
# Waits and detours can leave a battery lower than planned. The trip is then placed again, with more charge.
_CHARGING_TRIES = 3


class Policy(NamedTuple):
    """How to choose among ways to drive a leg.

    A second gained is worth `time_price` kW·s. With chance `noise` a leg takes a worse way, which may suit
    later legs. Without waiting, a detour dearer than `most_waste` is not sought. A route that is not yet
    complete will need `later_kws` more.
    """

    time_price: float
    noise: float
    most_waste: float
    later_kws: float


@lean
def book_trip(roads: Roads, solution: Solution, trip: Record, state: Record, is_held: bool) -> None:
    """Reserve what a trip holds at the times that it has, or give that up."""
    for index in range(trip.first_stop, trip.dropoff + 1):
        if index >= trip.pickup or solution.visits[index].charger != NONE:
            _book_visit(roads, solution.visits[index], is_held)
    state.is_placed = is_held


@lean
def book_holds(data: ProblemData, roads: Roads, first: int, end: int, is_held: bool) -> None:
    for index in range(first, end):
        hold = data.holds[index]
        book(roads.table, hold.resource, hold.start_s, hold.end_s, is_held)


@lean
def lift_guard(data: ProblemData, roads: Roads, solution: Solution, vehicle: int) -> None:
    if solution.is_guarded[vehicle]:
        book_holds(data, roads, data.origins[vehicle].first_guard, data.origins[vehicle].end_guard, False)
        solution.is_guarded[vehicle] = False


@lean
def _book_visit(roads: Roads, visit: Record, is_held: bool) -> None:
    if visit.is_past:
        return
    book_path(roads.paths, roads.table, roads.paths.known[visit.path], visit.depart_s, is_held)
    if visit.station != NONE:
        book(roads.table, visit.station, visit.held_from_s, visit.held_to_s, is_held)
    visit.is_placed = is_held


@lean
def place(
    data: ProblemData, roads: Roads, solution: Solution, vehicle: int, position: int, policy: Policy
) -> None:
    """Place the trip at that position of a route, after the trips before it."""
    number, earlier = solution.route[vehicle, position], before(solution, vehicle, position)
    trip, state = data.trips[number], solution.trips[number]
    state.vehicle, state.position = vehicle, position
    state.from_site, state.ready_s, state.ready_kws = earlier.site, earlier.end_s, earlier.level_kws
    may_charge = trip.first_stop < trip.pickup and earlier.site != data.rules[0].anywhere
    origin = data.origins[vehicle]
    resumes = position == origin.kept
    if resumes:
        lift_guard(data, roads, solution, vehicle)
        may_charge = may_charge and origin.may_charge
    needed_kws, extra_kws, wanted_s, charges = 0.0, 0.0, 0.0, False
    if may_charge:
        needed_kws = kept_kws(data, solution, state, policy.later_kws)
        is_short = state.ready_kws < trip_kws(data, earlier.site, trip) + needed_kws - SLACK_KWS
        is_wished = state.charger >= FIRST_NAMED or (
            state.charger and state.ready_kws < data.rules[0].full_kws
        )
        charges = is_short or bool(is_wished)
    for tries_left in range(_CHARGING_TRIES - 1, -1, -1):
        charger = NONE
        if charges:
            state.charger = FIRST_NAMED + origin.charger if resumes and origin.is_plugged else state.charger
            charger = plan_charge(
                data,
                roads.table,
                solution,
                trip,
                state,
                policy.time_price,
                policy.later_kws,
                extra_kws,
                wanted_s,
            )
        _place_stops(data, roads, solution, trip, state, charger, policy)
        short_kws = needed_kws - state.level_kws
        is_all_done = charges and (charger == NONE or data.chargers[charger].power_kw == 0)
        if not may_charge or short_kws <= SLACK_KWS or is_all_done or not tries_left:
            break
        book_trip(roads, solution, trip, state, False)
        if charges:  # Even a full battery may not last through its waits, which cost nothing at the plug.
            wanted_s = state.end_s - trip.least_s
        extra_kws, charges = extra_kws + short_kws * charges, True
    if resumes:
        state.energy, state.set_off_s = state.energy + origin.owed_kws, min(state.set_off_s, origin.set_off_s)
    missed_s = overtime_s(data, vehicle, state.set_off_s)
    is_misplaced = origin.carried != NONE and resumes != (number == origin.carried)
    is_plugged_again = resumes and origin.is_plugged and solution.visits[trip.first_stop].charger != NONE
    if is_plugged_again and solution.visits[trip.first_stop].start_s > state.ready_s:
        _blame(state, STUCK, solution.visits[trip.first_stop].start_s - state.ready_s)
    if missed_s > 0 or is_misplaced or not may_take(data, vehicle, number):
        _blame(state, BARRED, missed_s)
    state.is_placed, state.is_changed = True, True
    add_up(data, solution, vehicle, position)


@lean
def add_up(data: ProblemData, solution: Solution, vehicle: int, position: int) -> None:
    """Bring a placed trip's place in its route, and its running totals, up to date."""
    number, earlier = solution.route[vehicle, position], before(solution, vehicle, position)
    state = solution.trips[number]
    state.vehicle, state.position = vehicle, position
    state.previous = solution.route[vehicle, position - 1] if position else NONE
    state.total_energy, state.total_waste = (
        earlier.total_energy + state.energy,
        earlier.total_waste + state.waste,
    )
    state.total_late_s, state.total_fault = (
        earlier.total_late_s + state.late_s,
        earlier.total_fault + state.fault,
    )
    state.total_moved = earlier.total_moved + is_moved(data, vehicle, number)
    tail_s = data.stops[data.trips[number].dropoff].tail_s
    state.total_makespan_s = max(earlier.total_makespan_s, state.end_s + tail_s)


@lean
def _place_stops(
    data: ProblemData,
    roads: Roads,
    solution: Solution,
    trip: Record,
    state: Record,
    charger: int,
    policy: Policy,
) -> None:
    state.end_s, state.level_kws, state.troubles = state.ready_s, state.ready_kws, 0
    state.energy = state.waste = state.late_s = state.fault = 0.0
    site = state.from_site
    solution.visits[trip.first_stop].charger = charger
    is_on_board = solution.visits[trip.pickup].is_past
    first = trip.dropoff if is_on_board else trip.pickup if charger == NONE else trip.first_stop
    for index in range(first, trip.dropoff + 1):
        stop, visit = (
            data.stops[index] if index >= trip.pickup else solution.charge[0],
            solution.visits[index],
        )
        _place_stop(data, roads, solution, state, site, stop, visit, policy)
        if index == first:
            state.set_off_s = visit.start_s if visit.path == NO_DRIVE else visit.depart_s
        if state.level_kws < -SLACK_KWS and not state.troubles & FLAT:
            _blame(state, FLAT, -state.level_kws / max(data.profiles[1].power_kw, 1.0))
        if index < trip.pickup:
            state.level_kws = charged_kws(data, data.chargers[charger], state.level_kws, stop.handling_s)
        site = stop.site
    state.turn_s = state.ready_s if is_on_board else solution.visits[trip.pickup].start_s
    state.late_s = max(0.0, state.end_s - data.stops[trip.dropoff].target_s)


@lean
def _place_stop(
    data: ProblemData,
    roads: Roads,
    solution: Solution,
    state: Record,
    site: int,
    stop: Record,
    visit: Record,
    policy: Policy,
) -> None:
    """Drive to the stop in the mode that the trip has chosen, or else in the cheapest, and be handled."""
    rules, ready_s = data.rules[0], state.end_s
    is_timed = site != rules.anywhere or rules.first_pickup_is_timed
    moving = data.origins[state.vehicle].profile if site > rules.anywhere else NONE
    if site == rules.anywhere or roads.finder.site_node[site] == roads.finder.site_node[stop.site]:
        site = stop.site
    station = stop.station if is_timed else NONE
    handling_s = stop.handling_s if is_timed else 0.0
    earliest_s = max(opens_s(data, solution.visits, stop, 0.0), stop.lead_s if is_timed else 0.0)
    earliest_s = max(earliest_s, data.openings_s[stop.openings, state.vehicle])
    latest_s = closes_s(data, solution.visits, stop) - handling_s
    mode = 1 + moving // 2 if moving != NONE else state.loaded_mode if stop.is_loaded else state.empty_mode
    first, end = (2 * mode - 2, 2 * mode) if mode else (0, len(data.profiles))
    least, energy, waste, clashes = np.inf, 0.0, 0.0, False
    for number in range(first + stop.is_loaded, end, 2):
        profile = data.profiles[number]
        leg = Leg(profile.drives, site, stop.site, ready_s, earliest_s, station, stop.lead_s, stop.hold_s)
        drive = _drive(roads, rules, leg, profile.power_kw, policy, moving != NONE)
        drive_s = roads.paths.known[drive.path].duration_s
        drawn = (
            profile.power_kw * drive_s + rules.idle_kw * (drive.handle_s - ready_s - drive_s) + stop.extra_kws
        )
        breaks = drive.clashes or drive.handle_s > latest_s + SLACK_S or drawn > state.level_kws + SLACK_KWS
        cost = drawn + policy.time_price * drive.handle_s + breaks * (_BREAKS_A_RULE + 1e3 * drive.handle_s)
        if cost < least:
            least, energy, clashes = cost, drawn, drive.clashes
            waste = profile.power_kw * max(0.0, drive_s - data.travel_s[profile.drives, site, stop.site])
            waste += rules.idle_kw * (drive.handle_s - max(ready_s + drive_s, earliest_s))
            visit.path, visit.profile = drive.path, number
            visit.depart_s, visit.start_s = drive.depart_s, drive.handle_s
    visit.ready_s, visit.end_s, visit.station = ready_s, visit.start_s + handling_s, station
    visit.held_from_s, visit.held_to_s = visit.start_s - stop.lead_s, visit.start_s + stop.hold_s
    _book_visit(roads, visit, True)
    state.end_s, state.level_kws = visit.end_s, state.level_kws - energy
    state.energy, state.waste = state.energy + energy, state.waste + waste
    if visit.start_s > latest_s + SLACK_S:
        _blame(state, LATE if visit.end_s > stop.due_s else STUCK, visit.start_s - latest_s)
    elif visit.start_s < earliest_s - SLACK_S:
        _blame(state, EARLY if visit.start_s < stop.earliest_s else STUCK, earliest_s - visit.start_s)
    elif clashes:
        _blame(state, STUCK, 0.0)


@lean
def _blame(state: Record, trouble: int, missed_s: float) -> None:
    state.troubles |= trouble
    state.fault += 1 + _FAULT_PER_S * missed_s


@lean
def _drive(roads: Roads, rules: Record, leg: Leg, power_kw: float, policy: Policy, is_moving: bool) -> Drive:
    passed_over = 0
    while policy.noise > 0 and np.random.random() < policy.noise:
        passed_over += 1
    drives, site, to_site, ready_s, earliest_s, station, lead_s, hold_s = leg
    if is_moving or not rules.waiting:
        detour_s = min(rules.longest_detour_s, (policy.most_waste + 1e-9) / (power_kw + 1e-12))
        if rules.waiting:  # It cannot stop on its way, but may wait at its end.
            leg = Leg(drives, site, to_site, ready_s, 0.0, NONE, 0.0, 0.0)
        path, _, handle_s, clashes = drive_at_once(roads, leg, detour_s, passed_over)
        if rules.waiting:
            handle_s = first_free_s(roads.table, station, max(handle_s, earliest_s), lead_s, hold_s)
        return Drive(path, ready_s, handle_s, clashes)
    if passed_over and np.random.random() < 0.5:
        # Dawdling lets another AGV go first.
        ready_s += np.random.random() * 2 * (hold_s + ready_s / 2 + 10)
        leg, passed_over = Leg(drives, site, to_site, ready_s, earliest_s, station, lead_s, hold_s), 0
    return drive_or_wait(roads, leg, power_kw - rules.idle_kw, rules.idle_kw + policy.time_price, passed_over)
