"""Goes forward in time, and spends the transport problem's empty moves so that no lane overflows.

The AGV that is free first plans its next few jobs by beam search, and books them all. Only the first is
final: on its next turn it gives the others back, and plans again. Jobs and moves that have fallen behind
their share of the work earn a bonus, so that crowded lanes stay busy and nothing awkward is left to the end.
"""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import by_reference, lean, lean_kernel
from quayflow.heuristics.flow.legs import Roads, drive_at_once
from quayflow.heuristics.flow.pathfinder import Leg
from quayflow.heuristics.flow.paths import NO_DRIVE, path_delay
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.records import NONE, Ints, Record, Records
from quayflow.heuristics.flow.schedule import Manner, Schedule, book_job, place, site_before, time_before
from quayflow.heuristics.flow.stock import Stock, cheapest_exchange, return_job, spend, take_job
from quayflow.heuristics.flow.timetable import book


class Taste(NamedTuple):
    """The beam's size, and the bonus in kW·s for each job, crowded lane or empty move that is one behind."""

    depth: int
    width: int
    job_bonus: float
    lane_bonus: float
    move_bonus: float
    load_bonus: float
    discount: float
    clash_price: float


class Beam(NamedTuple):
    """Level d of the beam is `nodes[d, :size[d]]`, cheapest first. `booked[job]` is the node that took it.

    AGV v will do `quota[v]` jobs, and its first `final[v]` are settled.
    """

    nodes: Records
    size: Ints
    booked: Records
    final: Ints
    quota: Ints


@lean_kernel
def look_ahead(
    problem: Problem, roads: Roads, schedule: Schedule, stock: Stock, beam: Beam, taste: Taste, work: int
) -> bool:
    """Go on for so much work. Returns whether every job is placed."""
    problem = by_reference(problem)
    roads = by_reference(roads)
    schedule = by_reference(schedule)
    stock = by_reference(stock)
    beam = by_reference(beam)
    use = roads.paths.use[0]
    work += use.work
    while use.work < work:
        vehicle = _free_first(schedule, beam)
        if vehicle == NONE:
            return True
        _give_back(problem, roads, schedule, stock, beam, vehicle)
        depth = _search(problem, roads, schedule, stock, beam, taste, vehicle)
        for level in range(1, depth + 1):
            step, position = _ancestor(beam, depth, 0, level), schedule.length[vehicle]
            spend(stock, step, 1)
            job = schedule.route[vehicle, position] = take_job(stock, step.kind)
            beam.booked[job] = step
            place(problem, roads, schedule, vehicle, position, Manner(0.0, 0.0, np.inf))
            schedule.length[vehicle] += 1
        beam.final[vehicle] += 1
    return False


@lean
def _free_first(schedule: Schedule, beam: Beam) -> int:
    first, earliest_s = NONE, np.inf
    for vehicle in range(len(beam.final)):
        free_s = time_before(schedule, vehicle, beam.final[vehicle])
        if free_s < earliest_s and beam.final[vehicle] < beam.quota[vehicle]:
            first, earliest_s = vehicle, free_s
    return first


@lean
def _give_back(
    problem: Problem, roads: Roads, schedule: Schedule, stock: Stock, beam: Beam, vehicle: int
) -> None:
    while schedule.length[vehicle] > beam.final[vehicle]:
        schedule.length[vehicle] -= 1
        job = schedule.route[vehicle, schedule.length[vehicle]]
        book_job(problem, roads, schedule.visits, job, False)
        spend(stock, beam.booked[job], -1)
        return_job(stock, beam.booked[job].kind, job)


@lean
def _search(
    problem: Problem, roads: Roads, schedule: Schedule, stock: Stock, beam: Beam, taste: Taste, vehicle: int
) -> int:
    """Fill the beam with the AGV's best next steps, and return its depth."""
    position, root = beam.final[vehicle], beam.nodes[0, 0]
    root.row = stock.vehicle_row[vehicle]
    if position:
        root.row = beam.booked[schedule.route[vehicle, position - 1]].row
    root.site = site_before(problem, schedule, vehicle, position)
    root.free_s = time_before(schedule, vehicle, position)
    beam.size[0] = 1
    to_go = beam.quota[vehicle] - position
    for level in range(min(taste.depth, to_go)):
        beam.size[level + 1] = 0
        for index in range(beam.size[level]):
            _suppose(problem, roads, stock, beam, level, index, 1)
            _expand(problem, roads, stock, beam, taste, level, index, level + 1 == to_go)
            _suppose(problem, roads, stock, beam, level, index, -1)
    return min(taste.depth, to_go)


@lean
def _ancestor(beam: Beam, level: int, index: int, wanted: int) -> Record:
    for above in range(level, wanted, -1):
        index = beam.nodes[above, index].parent
    return beam.nodes[wanted, index]


@lean
def _suppose(
    problem: Problem, roads: Roads, stock: Stock, beam: Beam, level: int, index: int, amount: int
) -> None:
    """Act as if the AGV had taken the steps that lead to this node, or with -1 stop doing so."""
    for step in range(level):
        spend(stock, _ancestor(beam, level, index, step + 1 if amount > 0 else level - step), amount)
    if level:
        # An AGV can be in its own way at a station whose cycle outlasts the handling.
        last = beam.nodes[level, index]
        stop = problem.stops[2 * stock.kinds[last.kind].example + 1]
        if stop.station != NONE:
            start_s = last.free_s - stop.handling_s
            book(roads.table, stop.station, start_s, start_s + stop.hold_s, amount > 0)


@lean
def _expand(
    problem: Problem,
    roads: Roads,
    stock: Stock,
    beam: Beam,
    taste: Taste,
    level: int,
    index: int,
    is_last: bool,
) -> None:
    """Offer the next level each empty move and kind of job that could follow this node."""
    rules, parent, share = problem.rules[0], beam.nodes[level, index], stock.share[0]
    is_timed = parent.site != rules.anywhere or rules.first_pickup_is_timed
    weight, offers = taste.discount**level, 0
    for column in stock.columns_by_price[parent.row]:
        if stock.columns[column].left == 0:
            continue
        other_row, other_column, cost = NONE, NONE, 0.0
        if stock.flow[parent.row, column] == 0:
            at_least = rules.empty_kw * stock.reduced_s[parent.row, column]
            if offers and at_least > _room(beam, taste, level, parent):
                continue
            other_row, other_column, extra_s = cheapest_exchange(stock, parent.row, column)
            roads.paths.use[0].work += len(stock.flow) // 4
            cost = rules.empty_kw * extra_s
        else:
            behind = stock.flow[parent.row, column] - share * stock.first_flow[parent.row, column]
            cost = -weight * taste.move_bonus * behind
        pickup = problem.stops[2 * stock.kinds[stock.columns[column].first_kind].example]
        site = pickup.site if parent.site == rules.anywhere else parent.site
        extra, loaded_s = _probe(
            problem, roads, pickup, site, parent.free_s, rules.empty_kw, taste.clash_price
        )
        loaded_s += pickup.handling_s if is_timed else 0.0
        for number in range(stock.columns[column].first_kind, stock.columns[column].end_kind):
            kind = stock.kinds[number]
            if kind.left == 0:
                continue
            offers += 1
            crowd = stock.crowds[kind.crowd]
            bonus = taste.job_bonus * (kind.left - share * kind.total) + taste.load_bonus * crowd.load
            bonus += taste.lane_bonus * crowd.load * (crowd.left - share * crowd.total)
            total = cost + extra - weight * bonus
            if is_last and stock.flow[kind.row, len(stock.columns)] == 0:
                total += rules.empty_kw * stock.reduced_s[kind.row, len(stock.columns)]
            room = _room(beam, taste, level, parent) - total
            if room <= 0:
                continue
            dropoff = problem.stops[2 * kind.example + 1]
            detour, arrival_s = _probe(
                problem, roads, dropoff, pickup.site, loaded_s, rules.loaded_kw, min(room, taste.clash_price)
            )
            if detour < room:
                child = _insert(beam, taste, level + 1, parent.cost + total + detour)
                child.parent, child.kind, child.from_row, child.column = index, number, parent.row, column
                child.other_row, child.other_column = other_row, other_column
                child.row, child.site, child.free_s = kind.row, dropoff.site, arrival_s + dropoff.handling_s


@lean
def _probe(
    problem: Problem, roads: Roads, stop: Record, site: int, ready_s: float, power_kw: float, most: float
) -> tuple[float, float]:
    """The energy lost on the way to a stop, or `most` if it would be more; and the time of arrival."""
    quickest_s, index = problem.travel_s[site, stop.site], roads.paths.quickest[site, stop.site]
    is_known = index != NO_DRIVE or site == stop.site
    if (
        is_known
        and stop.station == NONE
        and path_delay(roads.paths, roads.table, roads.paths.known[index], ready_s) == 0
    ):
        return 0.0, ready_s + quickest_s
    leg = Leg(site, stop.site, ready_s, 0.0, stop.station, stop.hold_s)
    drive = drive_at_once(roads, leg, most / (power_kw + 1e-12), 0)
    roads.paths.use[0].work += 2
    return most if drive.clashes else power_kw * (drive.handle_s - ready_s - quickest_s), drive.handle_s


@lean
def _room(beam: Beam, taste: Taste, level: int, parent: Record) -> float:
    """How much a step from this parent may cost, and still get into the beam."""
    if beam.size[level + 1] < taste.width:
        return np.inf
    return beam.nodes[level + 1, taste.width - 1].cost - parent.cost


@lean
def _insert(beam: Beam, taste: Taste, level: int, cost: float) -> Record:
    place = min(beam.size[level], taste.width - 1)
    beam.size[level] = place + 1
    while place and beam.nodes[level, place - 1].cost > cost:
        beam.nodes[level, place] = beam.nodes[level, place - 1]
        place -= 1
    beam.nodes[level, place].cost = cost
    return beam.nodes[level, place]
