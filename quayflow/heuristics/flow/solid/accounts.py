"""What each step adds to its AGV's figures: energy, battery level, lateness and broken rules."""

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.rules.vehicles import is_moved, may_take, overtime_s
from quayflow.heuristics.flow.solid.world import World, idle_since_s
from quayflow.heuristics.flow.state.records import NONE, SLACK_KWS, SLACK_S

_ROUNDING_S = 2.0**-22


@lean
def account(world: World, agv: int, index: int, trips: int) -> bool:
    """Fill in the figures of a step that comes after so many trips. Returns whether it ends one."""
    terrain, data, scales = world.terrain, world.terrain.data, world.terrain.scales[0]
    step, before, rules = world.steps[agv, index], world.steps[agv, index - 1], data.rules[0]
    step.held_from_s, step.fault = before.held_from_s, before.fault
    step.late_s, step.makespan_s, step.moved = before.late_s, before.makespan_s, before.moved
    drawn_kws, gain_kws = rules.idle_kw * (step.start_s - idle_since_s(before)), 0.0
    if step.lane != NONE:
        drawn_kws += data.profiles[step.profile].power_kw * terrain.lanes[step.lane].duration_s
        step.held_from_s = _held_from_s(world, agv, index)
        # Times that came back from a plan are rounded, and the one ahead may have no time to spare.
        step.held_from_s += _ROUNDING_S * (index + 1 == world.agvs[agv].past)
    elif step.stop != NONE:
        drawn_kws += data.stops[step.stop].extra_kws
    elif step.charger != NONE:
        power_kw = data.chargers[step.charger].power_kw
        gain_kws = power_kw * (step.end_s - step.start_s) if power_kw > 0 else np.inf
    if before.level_kws - drawn_kws < -SLACK_KWS:
        lack_kws = drawn_kws - max(0.0, before.level_kws)
        step.fault += (before.level_kws >= -SLACK_KWS) + lack_kws / scales.job_kws
    step.energy = before.energy + drawn_kws
    step.level_kws = min(rules.full_kws, before.level_kws - drawn_kws + gain_kws)
    if index + 1 == world.agvs[agv].past:
        world.ends[agv, data.origins[agv].kept] = index + 1
    if step.stop == NONE or not data.stops[step.stop].is_loaded:
        return False
    _end_trip(world, agv, index, trips)
    return True


@lean
def _held_from_s(world: World, agv: int, index: int) -> float:
    """An AGV that comes back within its clearance counts once."""
    steps, step, clearance_s = world.steps, world.steps[agv, index], world.terrain.scales[0].clearance_s
    from_s = step.end_s
    while index > 0 and steps[agv, index].start_s + clearance_s > step.end_s:
        if steps[agv, index].lane != NONE and steps[agv, index - 1].node == step.node:
            from_s = max(from_s, steps[agv, index].start_s + clearance_s)
        index -= 1
    return from_s


@lean
def _end_trip(world: World, agv: int, index: int, trips: int) -> None:
    terrain, data, step = world.terrain, world.terrain.data, world.steps[agv, index]
    stop, number = data.stops[step.stop], world.route[agv, trips]
    world.ends[agv, trips + 1] = index + 1
    step.makespan_s = max(step.makespan_s, step.end_s + stop.tail_s)
    step.late_s += max(0.0, step.end_s - stop.target_s)
    step.fault += not may_take(data, agv, number)
    step.moved += is_moved(data, agv, number)
    set_off_s = world.steps[agv, world.ends[agv, trips]].start_s
    if trips == data.origins[agv].kept:
        set_off_s = min(set_off_s, data.origins[agv].set_off_s)
    for excess_s in (step.end_s - terrain.due_s[number], overtime_s(data, agv, set_off_s)):
        if excess_s > SLACK_S:
            step.fault += 1 + excess_s / terrain.scales[0].job_s
