"""Placing trips one after another, each around all that are placed."""

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.rules.windows import is_held_up, opens_s
from quayflow.heuristics.flow.solid.accounts import account
from quayflow.heuristics.flow.solid.dispatch import dispatch
from quayflow.heuristics.flow.solid.goals import later_kws, set_goals, to_charge_kws
from quayflow.heuristics.flow.solid.labels import HANDLED
from quayflow.heuristics.flow.solid.safe_intervals import find_way
from quayflow.heuristics.flow.solid.timelines import has_room
from quayflow.heuristics.flow.solid.world import World, after_trips, resize, save
from quayflow.heuristics.flow.state.records import NONE, SLACK_KWS, Record

_HELD_UP_S = 1e12


@lean
def place_rest(world: World, until_work: int) -> int:
    """Place what is left, and park everyone. Returns the AGV that finds no way or is next, or else `NONE`.

    If the style `parks_always`, an AGV keeps a way to a rest until its next trip is placed. It can then wait
    there until all others have parked, so with a rest for each AGV no trip fails.
    """
    agvs = world.agvs
    while True:
        agv, loose = next_agv(world), NONE
        agv = dispatch(world) if agv == NONE else agv
        for each in range(len(agvs) if agv == NONE or world.style[0].parks_always else 0):
            if not agvs[each].is_parked and (loose == NONE or agvs[each].bias_s < agvs[loose].bias_s):
                loose = each
        if agv == NONE and loose == NONE:
            return NONE
        agv = agv if loose == NONE else loose
        if world.status[0].work > until_work or not place(world, agv, loose == NONE, False):
            return agv


@lean
def next_agv(world: World) -> int:
    """The one whose next trip can begin first."""
    terrain, data, chosen, least_s = world.terrain, world.terrain.data, NONE, np.inf
    for agv in range(len(world.agvs)):
        state = world.agvs[agv]
        if state.placed < state.length:
            trip, last = data.trips[world.route[agv, state.placed]], after_trips(world, agv, state.placed)
            pickup, dropoff = data.stops[trip.pickup], data.stops[trip.dropoff]
            begins_s = state.bias_s + max(
                last.end_s + min(terrain.to_site_s[0, trip.from_site, last.node], _HELD_UP_S),
                opens_s(data, world.visits, pickup, 0.0),
                opens_s(data, world.visits, dropoff, 0.0) + dropoff.handling_s - trip.least_s,
            )
            begins_s += _HELD_UP_S * is_held_up(data, world.visits, trip)
            world.status[0].work += 1
            if begins_s < least_s:
                chosen, least_s = agv, begins_s
    return chosen


@lean
def place(world: World, agv: int, does_trip: bool, from_rest: bool) -> bool:
    """Plan the AGV's next trip, or only its way to a rest. If there is no way, nothing changes.

    It sets out from its last drop-off, or else `from_rest`, where its steps end.
    """
    state, data, style = world.agvs[agv], world.terrain.data, world.style[0]
    count, was_parked = state.count, state.is_parked
    number = world.route[agv, state.placed] if does_trip else NONE
    parks = style.parks_always or state.placed + does_trip == state.length or not does_trip
    kept = count if from_rest else world.ends[agv, state.placed]
    save(world, agv, kept)
    resize(world, agv, kept, False)
    origin = data.origins[agv]
    may_charge = does_trip and len(data.chargers) > 0 and (origin.may_charge or state.placed > origin.kept)
    charges, found = may_charge and world.choices[number].charges, NONE
    for _ in range(2):
        found = find_way(world, agv, set_goals(world, agv, number, charges), parks)
        if charges or not may_charge or found == NONE or _lasts(world, agv, found):
            break
        charges = True
    if found == NONE or not _write(world, agv, found):
        resize(world, agv, count, was_parked)
        return False
    state.placed += does_trip
    return True


@lean
def _lasts(world: World, agv: int, index: int) -> bool:
    """Whether the battery then has enough for the rest of the route, or to get to a charger and queue."""
    label = world.labels[index]
    while label.lane != HANDLED:
        label = world.labels[label.parent]
    return (
        label.level_kws >= later_kws(world, agv, to_charge_kws(world, label.node, label.time_s)) - SLACK_KWS
    )


@lean
def _write(world: World, agv: int, found: int) -> bool:
    """Turn the labels into steps, and book them."""
    labels, state, way, size, index = world.labels, world.agvs[agv], world.queue, 0, found
    while index != NONE:
        if labels[index].lane >= HANDLED:
            way[size] = index
            size += 1
        index = labels[index].parent
    holds = size * (2 + world.terrain.scales[0].most_claims)
    if state.count + size > world.steps.shape[1] or not has_room(world.table, holds):
        world.status[0].steps_wanted = state.count + size
        return False
    for offset in range(size):
        _write_step(world, agv, state.count + offset, labels[way[size - 1 - offset]])
    resize(world, agv, state.count + size, labels[found].lane < HANDLED)
    return True


@lean
def _write_step(world: World, agv: int, index: int, label: Record) -> None:
    step, goal = world.steps[agv, index], world.goals[label.stage - (label.lane == HANDLED)]
    step.start_s, step.end_s, step.node, step.profile = label.start_s, label.time_s, label.node, goal.profile
    if label.lane == HANDLED:
        step.lane, step.stop, step.charger = NONE, goal.stop, goal.charger
    else:
        step.lane, step.stop, step.charger = label.lane, NONE, NONE
    account(world, agv, index, world.agvs[agv].placed)
