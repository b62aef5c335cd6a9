"""Goes forward in time, and spends the transport problem's empty moves so that no lane overflows.

The AGV that is free first plans its next few jobs by beam search, and books them all. Only the first is
final: on its next turn it gives the others back, and plans again. Jobs and moves that have fallen behind
their share of the work earn a bonus, so that crowded lanes stay busy and nothing awkward is left to the end.
"""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import by_reference, lean, lean_kernel
from quayflow.heuristics.flow.construct.remaining import (
    Remaining,
    cheapest_exchange,
    return_job,
    spend,
    take_job,
)
from quayflow.heuristics.flow.routing.astar import Leg
from quayflow.heuristics.flow.routing.legs import Roads, drive_at_once
from quayflow.heuristics.flow.routing.paths import NO_DRIVE, path_delay
from quayflow.heuristics.flow.routing.reservations import book
from quayflow.heuristics.flow.schedule.placement import Policy, book_trip, place
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, Ints, Record, Records
from quayflow.heuristics.flow.state.solution import Solution, before


class BeamSettings(NamedTuple):
    """The beam's size, and the bonus in kW·s for each job, crowded lane or empty move that is one behind."""

    depth: int
    width: int
    job_bonus: float
    lane_bonus: float
    move_bonus: float
    load_bonus: float
    tied_bonus: float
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
def search_beams(
    data: ProblemData,
    roads: Roads,
    solution: Solution,
    remaining: Remaining,
    beam: Beam,
    settings: BeamSettings,
    work: int,
) -> bool:
    """Go on for so much work. Returns whether every job is placed."""
    data = by_reference(data)
    roads = by_reference(roads)
    solution = by_reference(solution)
    remaining = by_reference(remaining)
    beam = by_reference(beam)
    use = roads.paths.use[0]
    work += use.work
    while use.work < work:
        vehicle = _free_first(solution, beam)
        if vehicle == NONE:
            return True
        _give_back(data, roads, solution, remaining, beam, vehicle)
        depth = _search(data, roads, solution, remaining, beam, settings, vehicle)
        for level in range(1, depth + 1):
            step, position = _ancestor(beam, depth, 0, level), solution.length[vehicle]
            spend(remaining, step, 1)
            job = solution.route[vehicle, position] = take_job(remaining, step.kind)
            beam.booked[job] = step
            place(data, roads, solution, vehicle, position, Policy(0.0, 0.0, np.inf, 0.0))
            solution.length[vehicle] += 1
        beam.final[vehicle] += 1
    return False


@lean
def _free_first(solution: Solution, beam: Beam) -> int:
    first, earliest_s = NONE, np.inf
    for vehicle in range(len(beam.final)):
        free_s = before(solution, vehicle, beam.final[vehicle]).end_s
        if free_s < earliest_s and beam.final[vehicle] < beam.quota[vehicle]:
            first, earliest_s = vehicle, free_s
    return first


@lean
def _give_back(
    data: ProblemData, roads: Roads, solution: Solution, remaining: Remaining, beam: Beam, vehicle: int
) -> None:
    while solution.length[vehicle] > beam.final[vehicle]:
        solution.length[vehicle] -= 1
        job = solution.route[vehicle, solution.length[vehicle]]
        book_trip(roads, solution, data.trips[job], solution.trips[job], False)
        spend(remaining, beam.booked[job], -1)
        return_job(remaining, beam.booked[job].kind, job)


@lean
def _search(
    data: ProblemData,
    roads: Roads,
    solution: Solution,
    remaining: Remaining,
    beam: Beam,
    settings: BeamSettings,
    vehicle: int,
) -> int:
    """Fill the beam with the AGV's best next steps, and return its depth."""
    position, root = beam.final[vehicle], beam.nodes[0, 0]
    root.row = remaining.vehicle_row[vehicle]
    if position:
        root.row = beam.booked[solution.route[vehicle, position - 1]].row
    root.site, root.free_s = (
        before(solution, vehicle, position).site,
        before(solution, vehicle, position).end_s,
    )
    beam.size[0] = 1
    for eligibility in range(1, len(remaining.tied)):
        tied = remaining.tied[eligibility]
        tied.room = 0
        for other in range(len(beam.quota) if data.may_take[eligibility, vehicle] else 0):
            tied.room += data.may_take[eligibility, other] * (beam.quota[other] - solution.length[other])
    to_go = beam.quota[vehicle] - position
    for level in range(min(settings.depth, to_go)):
        beam.size[level + 1] = 0
        for index in range(beam.size[level]):
            _suppose(data, roads, remaining, beam, level, index, 1)
            _expand(data, roads, remaining, beam, settings, level, index, level + 1 == to_go)
            _suppose(data, roads, remaining, beam, level, index, -1)
    return min(settings.depth, to_go)


@lean
def _ancestor(beam: Beam, level: int, index: int, wanted: int) -> Record:
    for above in range(level, wanted, -1):
        index = beam.nodes[above, index].parent
    return beam.nodes[wanted, index]


@lean
def _suppose(
    data: ProblemData, roads: Roads, remaining: Remaining, beam: Beam, level: int, index: int, amount: int
) -> None:
    """Act as if the AGV had taken the steps that lead to this node, or with -1 stop doing so."""
    for step in range(level):
        spend(remaining, _ancestor(beam, level, index, step + 1 if amount > 0 else level - step), amount)
    if level:
        # An AGV can be in its own way at a station whose cycle outlasts the handling.
        last = beam.nodes[level, index]
        stop = data.stops[data.trips[remaining.kinds[last.kind].example].dropoff]
        if stop.station != NONE:
            start_s = last.free_s - stop.handling_s
            book(roads.table, stop.station, start_s, start_s + stop.hold_s, amount > 0)


@lean
def _expand(
    data: ProblemData,
    roads: Roads,
    remaining: Remaining,
    beam: Beam,
    settings: BeamSettings,
    level: int,
    index: int,
    is_last: bool,
) -> None:
    """Offer the next level each empty move and kind of job that could follow this node."""
    rules, parent, share = data.rules[0], beam.nodes[level, index], remaining.share[0]
    is_timed = parent.site != rules.anywhere or rules.first_pickup_is_timed
    weight, offers = settings.discount**level, 0
    for column in remaining.columns_by_price[parent.row]:
        if remaining.columns[column].left == 0:
            continue
        other_row, other_column, cost = NONE, NONE, 0.0
        if remaining.flow[parent.row, column] == 0:
            at_least = rules.empty_kw * remaining.reduced_s[parent.row, column]
            if offers and at_least > _room(beam, settings, level, parent):
                continue
            other_row, other_column, extra_s = cheapest_exchange(remaining, parent.row, column)
            roads.paths.use[0].work += len(remaining.flow) // 4
            cost = rules.empty_kw * extra_s
        else:
            behind = remaining.flow[parent.row, column] - share * remaining.first_flow[parent.row, column]
            cost = -weight * settings.move_bonus * behind
        pickup = data.stops[data.trips[remaining.kinds[remaining.columns[column].first_kind].example].pickup]
        site = pickup.site if parent.site == rules.anywhere else parent.site
        extra, loaded_s = _probe(data, roads, pickup, site, parent.free_s, settings.clash_price)
        loaded_s += pickup.handling_s if is_timed else 0.0
        for number in range(remaining.columns[column].first_kind, remaining.columns[column].end_kind):
            kind = remaining.kinds[number]
            if kind.left == 0:
                continue
            offers += 1
            crowd = remaining.crowds[kind.crowd]
            bonus = settings.job_bonus * (kind.left - share * kind.total) + settings.load_bonus * crowd.load
            bonus += settings.lane_bonus * crowd.load * (crowd.left - share * crowd.total)
            total = cost + extra - weight * bonus
            if kind.eligibility:
                total += _tied_cost(remaining.tied[kind.eligibility], settings, level, weight)
            if is_last and remaining.flow[kind.row, len(remaining.columns)] == 0:
                total += rules.empty_kw * remaining.reduced_s[kind.row, len(remaining.columns)]
            room = _room(beam, settings, level, parent) - total
            if room <= 0:
                continue
            dropoff = data.stops[data.trips[kind.example].dropoff]
            detour, arrival_s = _probe(
                data, roads, dropoff, pickup.site, loaded_s, min(room, settings.clash_price)
            )
            if detour < room:
                child = _insert(beam, settings, level + 1, parent.cost + total + detour)
                child.parent, child.kind, child.from_row, child.column = index, number, parent.row, column
                child.other_row, child.other_column = other_row, other_column
                child.row, child.site, child.free_s = kind.row, dropoff.site, arrival_s + dropoff.handling_s


@lean
def _tied_cost(tied: Record, settings: BeamSettings, level: int, weight: float) -> float:
    """A bonus that grows as such jobs fill their AGVs' room. An AGV that may not take them has no room."""
    if tied.room == 0:
        return 4 * settings.clash_price
    spare = tied.room - level - tied.left
    return -settings.clash_price if spare <= 0 else -weight * settings.tied_bonus * tied.left / spare


@lean
def _probe(
    data: ProblemData, roads: Roads, stop: Record, site: int, ready_s: float, most: float
) -> tuple[float, float]:
    """The energy lost on the way to a stop, or `most` if it would be more; and the time of arrival."""
    power_kw, drives = data.profiles[int(stop.is_loaded)].power_kw, data.profiles[int(stop.is_loaded)].drives
    quickest_s, index = data.travel_s[drives, site, stop.site], roads.paths.quickest[drives, site, stop.site]
    is_known = index != NO_DRIVE or site == stop.site
    if (
        is_known
        and stop.station == NONE
        and path_delay(roads.paths, roads.table, roads.paths.known[index], ready_s) == 0
    ):
        return 0.0, ready_s + quickest_s
    leg = Leg(drives, site, stop.site, ready_s, 0.0, stop.station, stop.lead_s, stop.hold_s)
    drive = drive_at_once(roads, leg, most / (power_kw + 1e-12), 0)
    roads.paths.use[0].work += 2
    return most if drive.clashes else power_kw * (drive.handle_s - ready_s - quickest_s), drive.handle_s


@lean
def _room(beam: Beam, settings: BeamSettings, level: int, parent: Record) -> float:
    """How much a step from this parent may cost, and still get into the beam."""
    if beam.size[level + 1] < settings.width:
        return np.inf
    return beam.nodes[level + 1, settings.width - 1].cost - parent.cost


@lean
def _insert(beam: Beam, settings: BeamSettings, level: int, cost: float) -> Record:
    place = min(beam.size[level], settings.width - 1)
    beam.size[level] = place + 1
    while place and beam.nodes[level, place - 1].cost > cost:
        beam.nodes[level, place] = beam.nodes[level, place - 1]
        place -= 1
    beam.nodes[level, place].cost = cost
    return beam.nodes[level, place]
