"""A trip as the goals of one search: perhaps a charge, then the pickup and the drop-off."""

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.rules.charging import trip_kws
from quayflow.heuristics.flow.rules.windows import closes_s, opens_s
from quayflow.heuristics.flow.solid.timelines import first_fit_s
from quayflow.heuristics.flow.solid.world import World, fixed_trips, last_step
from quayflow.heuristics.flow.state.records import NONE, Record

_OUT_OF_REACH_S = 1e9
# The work itself is less uncertain than a queue, so it gets this power of the margin.
_CHARGE_MARGIN = 0.5


@lean
def set_goals(world: World, agv: int, number: int, charges: bool) -> int:
    """Returns how many there are. `number` is the trip, or `NONE` for an AGV that only parks."""
    data, goals, count = world.terrain.data, world.goals, 0
    is_loaded = world.agvs[agv].placed < fixed_trips(world, agv)
    if number != NONE:
        trip, choice = data.trips[number], world.choices[number]
        if charges and _set_charge(world, agv, trip, 2 * choice.empty_mode):
            count += 1
        for index in range(trip.pickup + is_loaded, trip.dropoff + 1):
            stop, goal = data.stops[index], goals[count]
            profile = 2 * choice.loaded_mode + 1 if stop.is_loaded else 2 * choice.empty_mode
            _set_place(world, goal, stop.site, stop.station, profile)
            goal.stop, goal.extra_kws = index, stop.extra_kws
            goal.handling_s, goal.lead_s, goal.hold_s = stop.handling_s, stop.lead_s, stop.hold_s
            goal.opens_s = max(stop.lead_s, opens_s(data, world.visits, stop, 0.0))
            goal.closes_s = closes_s(data, world.visits, stop)
            count += 1
    _set_place(world, goals[count], 0, NONE, int(is_loaded and number == NONE))
    _look_ahead(world, agv, count)
    return count


@lean
def _set_place(world: World, goal: Record, site: int, station: int, profile: int) -> None:
    way = world.terrain.data.profiles[profile]
    goal.site, goal.node, goal.station = site, world.terrain.site_node[site], station
    goal.profile, goal.drives, goal.power_kw = profile, way.drives, way.power_kw
    goal.stop, goal.charger, goal.closes_s = NONE, NONE, np.inf
    goal.opens_s = goal.lead_s = goal.extra_kws = 0.0


@lean
def _look_ahead(world: World, agv: int, count: int) -> None:
    """What the search may count on: when each station is first free, and what is left after each goal."""
    goals, to_site_s = world.goals, world.terrain.to_site_s
    node, time_s = last_step(world, agv).node, last_step(world, agv).end_s
    for stage in range(count):
        goal = goals[stage]
        time_s = max(goal.opens_s, time_s + to_site_s[goal.drives, goal.site, node] - 1e-7)
        goal.shares_station = False
        if goal.station != NONE:
            time_s = first_fit_s(world.table, goal.station, time_s - goal.lead_s, goal.lead_s + goal.hold_s)
            time_s += goal.lead_s
            for earlier in range(stage):
                goal.shares_station |= goals[earlier].station == goal.station
        node, time_s = goal.node, time_s + goal.handling_s
    after_s = after_kws = 0.0
    for stage in range(count - 1, -1, -1):
        goal = goals[stage]
        after_s += goal.handling_s
        goal.after_s, goal.after_kws, goal.floor_s = after_s, after_kws, time_s
        if stage:
            drive_s = to_site_s[goal.drives, goal.site, goals[stage - 1].node]
            after_s, after_kws = after_s + drive_s, after_kws + goal.power_kw * drive_s


@lean
def to_come_kws(world: World, length: int) -> float:
    """What an AGV with so many trips may yet need for those of the agenda, generously."""
    share = (len(world.agenda) - world.weights[0].dispatched) / len(world.agvs)
    trips = min(world.terrain.data.rules[0].most_jobs - length, np.ceil(2 * share))
    return 2 * max(0.0, trips) * world.terrain.scales[0].job_kws


@lean
def later_kws(world: World, agv: int, enough_kws: float) -> float:
    """About what the AGV needs after its next trip, to end its route and park; at most `enough_kws`."""
    terrain, state, data = world.terrain, world.agvs[agv], world.terrain.data
    site, total_kws = data.trips[world.route[agv, state.placed]].to_site, to_come_kws(world, state.length)
    for position in range(state.placed + 1, state.length):
        if total_kws >= enough_kws:
            break
        trip = data.trips[world.route[agv, position]]
        site, total_kws = trip.to_site, total_kws + trip_kws(data, site, trip)
    to_rest_s = terrain.nodes[terrain.site_node[site]].to_rest_s
    if to_rest_s < np.inf and world.style[0].stray_s > 0:
        total_kws += data.profiles[0].power_kw * to_rest_s
    return min(enough_kws, total_kws * world.style[0].margin ** _CHARGE_MARGIN)


@lean
def to_charge_kws(world: World, node: int, time_s: float) -> float:
    """What it takes to drive to a charger and to queue there, with a margin for those who may come first."""
    data, margin, least_kws = world.terrain.data, world.style[0].margin, np.inf
    for charger in data.chargers:
        drive_s, queue_s = world.terrain.to_site_s[0, charger.site, node], 0.0
        if charger.station != NONE and drive_s < np.inf:
            queue_s = first_fit_s(world.table, charger.station, time_s + drive_s, charger.longest_s)
            queue_s += (margin - 1) * charger.longest_s - time_s - drive_s
        need_kws = margin * data.profiles[0].power_kw * drive_s + data.rules[0].idle_kw * queue_s
        least_kws = need_kws if need_kws < least_kws else least_kws
    return least_kws


@lean
def _set_charge(world: World, agv: int, trip: Record, profile: int) -> bool:
    """The first goal becomes the charger from which the AGV gets to the pickup first, if there is one."""
    terrain, data, last, style = world.terrain, world.terrain.data, last_step(world, agv), world.style[0]
    way, goal, rules, least_s = data.profiles[profile], world.goals[0], data.rules[0], np.inf
    rest_kws = later_kws(world, agv, rules.full_kws)
    for number in range(len(data.chargers)):
        charger = data.chargers[number]
        to_s = terrain.to_site_s[way.drives, charger.site, last.node]
        on_s = terrain.to_site_s[way.drives, trip.from_site, terrain.site_node[charger.site]]
        if to_s + on_s == np.inf:
            continue
        level_kws, duration_s = last.level_kws - way.power_kw * to_s, charger.longest_s
        wanted_kws = min(
            rules.full_kws, rest_kws + style.margin**_CHARGE_MARGIN * (way.power_kw * on_s + trip.least_kws)
        )
        if charger.power_kw > 0:
            duration_s = max(0.0, wanted_kws - level_kws) / charger.power_kw
        start_s = last.end_s + to_s
        if charger.station != NONE:
            start_s = first_fit_s(world.table, charger.station, start_s, duration_s)
        ready_s = start_s + duration_s + on_s + style.per_kws * way.power_kw * (to_s + on_s)
        ready_s += _OUT_OF_REACH_S * (level_kws < rules.idle_kw * (start_s - last.end_s - to_s))
        if ready_s < least_s:
            least_s = ready_s
            _set_place(world, goal, charger.site, charger.station, profile)
            goal.charger, goal.wanted_kws = number, wanted_kws
            goal.handling_s = goal.hold_s = duration_s
    return least_s < np.inf
