"""A plan under construction: each AGV's jobs in order, and each placed job's paths and times."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import by_reference, lean, lean_kernel
from quayflow.heuristics.flow.legs import Drive, Roads, drive_at_once, drive_or_wait
from quayflow.heuristics.flow.pathfinder import Leg
from quayflow.heuristics.flow.paths import Paths, book_path
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.records import NONE, Ints, Record, Records, record_type
from quayflow.heuristics.flow.timetable import SLACK_S, Timetable, book

# One for each stop: the leg that leads to it, and its handling. Energies are in kW·s. A `fault` is 0, or
# else 1 plus a share for how far a rule is missed. A pickup's `turn` is its place in the dispatcher's order.
VISIT = record_type(
    floats="depart_s start_s end_s energy detour_energy fault",
    ints="path vehicle position turn",
    flags="is_placed is_timed",
)
_FAULT_PER_S = 0.02
# A job that waits for its turn in a queue goes after all others, yet goes if every AGV is held up.
_HELD_UP_S = 1e30


class Schedule(NamedTuple):
    """AGV v does the jobs `route[v, :length[v]]`. `visits` alone says it all, and serves as a snapshot."""

    visits: Records
    route: Ints
    length: Ints


class Manner(NamedTuple):
    """How to choose among ways to drive a leg.

    A second gained is worth `time_price` kW·s. With chance `noise` a leg takes a worse way, which may suit
    later legs. Without waiting, a detour dearer than `most_detour_energy` is not sought.
    """

    time_price: float
    noise: float
    most_detour_energy: float


@lean
def site_before(problem: Problem, schedule: Schedule, vehicle: int, position: int) -> int:
    if position == 0:
        return problem.start_site[vehicle]
    return problem.stops[2 * schedule.route[vehicle, position - 1] + 1].site


@lean
def time_before(schedule: Schedule, vehicle: int, position: int) -> float:
    return schedule.visits[2 * schedule.route[vehicle, position - 1] + 1].end_s if position else 0.0


@lean
def queue_opens_s(problem: Problem, visits: Records, stop: int, unplaced_s: float) -> float:
    """When its release and its queue let the stop start. An unplaced stop ahead counts as `unplaced_s`."""
    opens_s, group = problem.stops[stop].earliest_s, problem.stops[stop].group
    if group != NONE and problem.groups[group].before != NONE:
        ahead = problem.groups[problem.groups[group].before]
        for member in range(ahead.first, ahead.end):
            visit = visits[problem.members[member]]
            opens_s = max(opens_s, visit.end_s if visit.is_placed else unplaced_s)
    return opens_s


@lean
def _queue_closes_s(problem: Problem, visits: Records, stop: int) -> float:
    closes_s, group = problem.stops[stop].due_s, problem.stops[stop].group
    if group != NONE and problem.groups[group].after != NONE:
        behind = problem.groups[problem.groups[group].after]
        for member in range(behind.first, behind.end):
            if visits[problem.members[member]].is_placed:
                closes_s = min(closes_s, visits[problem.members[member]].start_s)
    return closes_s


@lean
def book_visit(paths: Paths, table: Timetable, stop: Record, visit: Record, is_held: bool) -> None:
    book_path(paths, table, paths.known[visit.path], visit.depart_s, is_held)
    if stop.station != NONE and visit.is_timed:
        book(table, stop.station, visit.start_s, visit.start_s + stop.hold_s, is_held)
    visit.is_placed = is_held


@lean
def book_job(problem: Problem, roads: Roads, visits: Records, job: int, is_held: bool) -> None:
    """Enter a job in the timetable at the times that it has, or take it out."""
    for stop in range(2 * job, 2 * job + 2):
        book_visit(roads.paths, roads.table, problem.stops[stop], visits[stop], is_held)


@lean_kernel
def book_all(paths: Paths, table: Timetable, stops: Records, visits: Records) -> None:
    paths = by_reference(paths)
    table = by_reference(table)
    for stop in range(len(stops)):
        if visits[stop].is_placed:
            book_visit(paths, table, stops[stop], visits[stop], True)


@lean
def place(
    problem: Problem, roads: Roads, schedule: Schedule, vehicle: int, position: int, manner: Manner
) -> None:
    """Give paths and times to the job at that place in a route, and enter it in the timetable."""
    rules, job = problem.rules[0], schedule.route[vehicle, position]
    site = site_before(problem, schedule, vehicle, position)
    ready_s = time_before(schedule, vehicle, position)
    for index in range(2 * job, 2 * job + 2):
        stop, visit, is_loaded = problem.stops[index], schedule.visits[index], index % 2 == 1
        visit.vehicle, visit.position = vehicle, position
        visit.is_timed = is_loaded or position > 0 or rules.first_pickup_is_timed
        leg = Leg(
            stop.site if site == rules.anywhere else site,
            stop.site,
            ready_s,
            queue_opens_s(problem, schedule.visits, index, 0.0),
            stop.station if visit.is_timed else NONE,
            stop.hold_s,
        )
        power_kw = rules.loaded_kw if is_loaded else rules.empty_kw
        drive = _drive(roads, rules, leg, power_kw, manner)
        drive_s = roads.paths.known[drive.path].duration_s
        visit.path, visit.depart_s, visit.start_s = drive.path, drive.depart_s, drive.handle_s
        visit.end_s = drive.handle_s + (stop.handling_s if visit.is_timed else 0.0)
        visit.energy = power_kw * drive_s + rules.idle_kw * (drive.handle_s - ready_s - drive_s)
        visit.detour_energy = power_kw * max(0.0, drive_s - problem.travel_s[leg.from_site, leg.to_site])
        missed_s = max(
            leg.earliest_s - visit.start_s, visit.end_s - _queue_closes_s(problem, schedule.visits, index)
        )
        visit.fault = 1 + _FAULT_PER_S * missed_s if missed_s > SLACK_S else 1.0 * drive.clashes
        book_visit(roads.paths, roads.table, stop, visit, True)
        site, ready_s = leg.to_site, visit.end_s


@lean
def _drive(roads: Roads, rules: Record, leg: Leg, power_kw: float, manner: Manner) -> Drive:
    passed_over = 0
    while manner.noise > 0 and np.random.random() < manner.noise:
        passed_over += 1
    if not rules.waiting:
        detour_s = min(rules.longest_detour_s, (manner.most_detour_energy + 1e-9) / (power_kw + 1e-12))
        return drive_at_once(roads, leg, detour_s, passed_over)
    if passed_over and np.random.random() < 0.5:
        # Dawdling lets another AGV go first.
        later_s = leg.ready_s + np.random.random() * 2 * (leg.hold_s + leg.ready_s / 2 + 10)
        leg, passed_over = (
            Leg(leg.from_site, leg.to_site, later_s, leg.earliest_s, leg.station, leg.hold_s),
            0,
        )
    return drive_or_wait(roads, leg, power_kw - rules.idle_kw, rules.idle_kw + manner.time_price, passed_over)


@lean
def place_in_time_order(
    problem: Problem,
    roads: Roads,
    schedule: Schedule,
    vehicles: Ints,
    upto: Ints,
    manner: Manner,
    fault_price: float,
) -> bool:
    """Place the jobs of these AGVs from `upto[v]` on, always for the one that is free first and not held up.

    It gives up once detours and faults cost more than the manner allows. `upto` says how far it came.
    """
    allowance = manner.most_detour_energy
    while True:
        chosen, earliest_s = NONE, np.inf
        for vehicle in vehicles:
            if upto[vehicle] < schedule.length[vehicle]:
                job, free_s = (
                    schedule.route[vehicle, upto[vehicle]],
                    time_before(schedule, vehicle, upto[vehicle]),
                )
                if len(problem.groups):
                    free_s = max(free_s, queue_opens_s(problem, schedule.visits, 2 * job, _HELD_UP_S))
                    if queue_opens_s(problem, schedule.visits, 2 * job + 1, _HELD_UP_S) == _HELD_UP_S:
                        free_s = _HELD_UP_S
                if manner.noise > 0:
                    free_s = (free_s + 1) * (1 + np.random.random())
                if free_s < earliest_s:
                    chosen, earliest_s = vehicle, free_s
        if chosen == NONE:
            return True
        place(
            problem, roads, schedule, chosen, upto[chosen], Manner(manner.time_price, manner.noise, allowance)
        )
        job = schedule.route[chosen, upto[chosen]]
        upto[chosen] += 1
        for stop in range(2 * job, 2 * job + 2):
            allowance -= schedule.visits[stop].detour_energy + fault_price * schedule.visits[stop].fault
        if allowance < -1e-9:
            return False


@lean_kernel
def place_all(
    problem: Problem, roads: Roads, schedule: Schedule, vehicles: Ints, upto: Ints, manner: Manner
) -> None:
    problem = by_reference(problem)
    roads = by_reference(roads)
    schedule = by_reference(schedule)
    place_in_time_order(problem, roads, schedule, vehicles, upto, manner, 0.0)
