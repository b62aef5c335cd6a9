"""Choosing each trip's AGV only when its turn comes, so that one AGV's delay does not hold up the cranes."""

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.rules.vehicles import is_moved, may_take
from quayflow.heuristics.flow.rules.windows import opens_s
from quayflow.heuristics.flow.solid.goals import to_charge_kws, to_come_kws
from quayflow.heuristics.flow.solid.timelines import first_fit_s
from quayflow.heuristics.flow.solid.world import World, after_trips, fixed_trips, save
from quayflow.heuristics.flow.state.records import NONE, Record

_BREAKS_A_RULE_S = 1e8


@lean
def dispatch(world: World) -> int:
    """Add the agenda's next trip to the route of the AGV that suits it best. Returns that AGV, or `NONE`."""
    terrain, data, weights = world.terrain, world.terrain.data, world.weights[0]
    if weights.dispatched >= weights.wanted:
        return NONE
    _unload_first(world, weights.dispatched)
    number, rules = world.agenda[weights.dispatched], data.rules[0]
    trip, chosen, least, charges = data.trips[number], NONE, np.inf, False
    wanted_s, is_on_board = _wanted_s(world, trip), world.visits[trip.pickup].is_placed
    spare_kws = to_charge_kws(world, terrain.site_node[trip.to_site], wanted_s + trip.least_s)
    for agv in range(len(world.agvs)):
        length, origin = world.agvs[agv].length, data.origins[agv]
        resumes = length == origin.kept
        last = after_trips(world, agv, length)
        drive_s = min(terrain.to_site_s[0, trip.from_site, last.node], _BREAKS_A_RULE_S)
        arrives_s, score, will_charge = last.end_s + drive_s, 0.0, False
        need_kws = rules.empty_kw * drive_s + trip.least_kws + rules.idle_kw * max(0.0, wanted_s - arrives_s)
        if len(data.chargers) and (origin.may_charge or not resumes):
            later_kws = to_come_kws(world, length + 1) + trip.least_kws
            left_kws, charged_s = last.level_kws - need_kws, _charged_s(world, last, trip, 0)
            tops_up = left_kws < min(later_kws, weights.top_up * rules.full_kws) and charged_s <= wanted_s
            will_charge = tops_up or left_kws < min(later_kws, spare_kws)
            arrives_s = charged_s if will_charge else arrives_s
            score += weights.drain * last.level_kws / rules.full_kws
            if will_charge and _charged_s(world, last, trip, 1) >= _BREAKS_A_RULE_S:
                score -= weights.rescue
        score += weights.empty * drive_s + weights.evenness * length
        score += weights.loyalty * is_moved(data, agv, number)
        score += max(weights.delay * (arrives_s - wanted_s), weights.waiting * (wanted_s - arrives_s))
        sets_off_s = last.end_s if drive_s > 0 else max(last.end_s, wanted_s)
        sets_off_s = min(sets_off_s, origin.set_off_s) if resumes else sets_off_s
        breaches = (
            (not may_take(data, agv, number)) + (sets_off_s > data.until_s[agv]) + (length >= rules.most_jobs)
        )
        score += _BREAKS_A_RULE_S * breaches
        is_bound = origin.carried != NONE and resumes
        if is_bound != is_on_board or (is_bound and origin.carried != number):
            continue
        if score < least and length + 1 < world.route.shape[1]:
            chosen, least, charges = agv, score, will_charge
    world.status[0].work += len(world.agvs) * (1 + 2 * len(data.chargers))
    save(world, chosen, world.agvs[chosen].count)
    world.route[chosen, world.agvs[chosen].length], world.choices[number].charges = number, charges
    world.agvs[chosen].length += 1
    weights.dispatched += 1
    return chosen


@lean
def _unload_first(world: World, turn: int) -> None:
    """If no AGV is empty, the first container on board moves to this turn of the agenda."""
    for agv in range(len(world.agvs)):
        if fixed_trips(world, agv) <= world.agvs[agv].length < world.route.shape[1] - 1:
            return
    later, agenda, trips = turn, world.agenda, world.terrain.data.trips
    while not world.visits[trips[agenda[later]].pickup].is_placed:
        later += 1
    for place in range(later, turn, -1):
        agenda[place], agenda[place - 1] = agenda[place - 1], agenda[place]


@lean
def stranded(world: World) -> int:
    """How many AGVs will need a charge for the agenda, and can no longer last until one."""
    data, count = world.terrain.data, 0
    for agv in range(len(world.agvs) if len(data.chargers) else 0):
        last = after_trips(world, agv, world.agvs[agv].length)
        if last.level_kws < to_come_kws(world, world.agvs[agv].length):
            count += _charged_s(world, last, data.trips[world.agenda[-1]], 0) >= _BREAKS_A_RULE_S
    return count


@lean
def _wanted_s(world: World, trip: Record) -> float:
    """The first pickup time at which neither station keeps the AGV waiting."""
    data, time_s = world.terrain.data, 0.0
    for index in range(trip.pickup, trip.dropoff + 1):
        stop = data.stops[index]
        offset_s = (trip.least_s - stop.handling_s) * stop.is_loaded
        time_s = max(time_s + offset_s, stop.lead_s, opens_s(data, world.visits, stop, 0.0))
        if stop.station != NONE:
            time_s = first_fit_s(world.table, stop.station, time_s - stop.lead_s, stop.lead_s + stop.hold_s)
            time_s += stop.lead_s
        time_s -= offset_s
    return time_s


@lean
def _charged_s(world: World, last: Record, trip: Record, rivals: int) -> float:
    """When the AGV can be at the pickup with a full battery, if it lasts though so many more charge first."""
    terrain, data, least_s = world.terrain, world.terrain.data, _BREAKS_A_RULE_S
    for charger in data.chargers:
        drive_s, duration_s = terrain.to_site_s[0, charger.site, last.node], charger.longest_s
        start_s = last.end_s + drive_s
        if charger.power_kw > 0:
            duration_s = (data.rules[0].full_kws - last.level_kws) / charger.power_kw
        if charger.station != NONE and start_s < np.inf:
            start_s = first_fit_s(world.table, charger.station, start_s, duration_s)
        queue_s, rules = start_s - last.end_s - drive_s + rivals * duration_s, data.rules[0]
        if data.profiles[0].power_kw * drive_s + rules.idle_kw * queue_s <= last.level_kws:
            least_s = min(least_s, start_s + duration_s + data.empty_s[charger.site, trip.from_site])
    return least_s
