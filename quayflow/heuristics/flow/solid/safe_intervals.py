"""Safe-interval path planning (Phillips and Likhachev, 2011), through a trip's goals and on to a rest.

It weighs the trip's end against energy and against standing in the way, so an interval may keep several
labels.
"""

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.solid.labels import HANDLED, PARKED, WAITED, draft, pop, push, survives
from quayflow.heuristics.flow.solid.timelines import TICK_S, first_fit_s, next_full
from quayflow.heuristics.flow.solid.world import World, hold_last, hold_left, idle_since_s, last_step
from quayflow.heuristics.flow.state.records import NONE

# Once the trip is done, every way to a rest is tried before any other way to do the trip.
_HEAD_START = 1e9
_WORK_PER_LABEL = 8


@lean
def find_way(world: World, agv: int, goals: int, parks: bool) -> int:
    """The last label of the best way from the AGV's last step, or `NONE`."""
    status, labels, style = world.status[0], world.labels, world.style[0]
    _hold_own(world, agv, -1)
    _begin(world, agv, goals)
    found = NONE
    while status.queued and status.labels < style.most_labels:
        index = pop(world)
        label = labels[index]
        if label.lane == PARKED or (label.stage == goals and not parks):
            found = index
            break
        if label.lane >= 0:  # A lane's later intervals are looked at only when the earlier one has been.
            from_s = label.start_s + (label.until_s - label.time_s) + world.terrain.scales[0].clearance_s
            _drive(world, label.parent, label.lane, from_s, goals)
        if not label.is_beaten:
            _expand(world, index, goals, world.terrain.data.until_s[agv])
    status.work += _WORK_PER_LABEL * status.labels
    _hold_own(world, agv, 1)
    return found


@lean
def _hold_own(world: World, agv: int, sign: int) -> None:
    """The AGV's latest holds of nodes, which are not in its own way."""
    hold_last(world, agv, sign)
    index, since_s = (
        world.agvs[agv].count - 1,
        last_step(world, agv).end_s - world.terrain.scales[0].clearance_s,
    )
    while index > 0 and world.steps[agv, index].start_s > since_s:
        if world.steps[agv, index].lane != NONE:
            hold_left(world, agv, index, sign)
        index -= 1


@lean
def _begin(world: World, agv: int, goals: int) -> None:
    status, root, last, terrain = world.status[0], world.labels[0], last_step(world, agv), world.terrain
    status.stamp, status.labels, status.queued = status.stamp + 1, 0, 0
    root.node, root.stage, root.lane, root.parent = last.node, 0, WAITED, NONE
    root.is_beaten = root.is_timely = False
    root.time_s, root.cost, root.held_s = max(last.end_s, world.style[0].not_before_s), 0.0, -np.inf
    root.level_kws = last.level_kws - terrain.data.rules[0].idle_kw * (root.time_s - idle_since_s(last))
    root.interval = next_full(
        world.table, terrain.nodes[last.node].resource, max(last.end_s, last.held_from_s)
    )
    root.until_s = world.table.times_s[root.interval] - terrain.scales[0].clearance_s
    _offer(world, goals)


@lean
def _offer(world: World, goals: int) -> bool:
    """Queue the draft by the least that its trip can cost. Returns False if another label beats it."""
    terrain, style, label = world.terrain, world.style[0], world.labels[world.status[0].labels]
    goal = world.goals[label.stage]
    if label.stage == goals:
        left_s = terrain.nodes[label.node].to_rest_s if style.rest_node == NONE else 0.0
        left = min(style.stray_s, left_s * (1 + style.greed + style.per_kws * goal.power_kw))
        key = label.cost + label.time_s + left - _HEAD_START
    else:
        drive_s = terrain.to_site_s[goal.drives, goal.site, label.node]
        if drive_s == np.inf or label.time_s + drive_s + goal.handling_s > goal.closes_s + 1e-7:
            return True
        end_s = label.time_s + drive_s + goal.after_s
        wait_s = max(0.0, goal.floor_s - end_s)
        left_kws = goal.power_kw * drive_s + goal.after_kws + terrain.data.rules[0].idle_kw * wait_s
        key = label.cost + end_s + wait_s + style.per_kws * left_kws + style.greed * (drive_s + goal.after_s)
    if (label.lane != WAITED or label.parent == NONE) and not survives(world):
        return False
    push(world, key)
    return True


@lean
def _expand(world: World, index: int, goals: int, last_set_off_s: float) -> None:
    terrain, style, label = world.terrain, world.style[0], world.labels[index]
    node, goal, scales = terrain.nodes[label.node], world.goals[label.stage], terrain.scales[0]
    if label.stage == goals:
        if label.until_s == np.inf:
            is_rest = node.is_rest if style.rest_node == NONE else label.node == style.rest_node
            draft(world, index, PARKED, label.time_s, label.time_s)
            push(world, label.cost + label.time_s + style.stray_s * (not is_rest) - _HEAD_START)
    elif label.node == goal.node:
        _handle(world, index, goals)
    elif node.traffic == 0 and not label.is_timely and goal.charger == NONE:
        # An AGV that would be early may wait here, where it is in nobody's way, rather than further on.
        ahead_s = (
            terrain.to_site_s[goal.drives, goal.site, label.node] + goal.after_s + 2 * scales.clearance_s
        )
        leaves_s = min(np.floor(goal.floor_s - ahead_s), label.until_s, np.inf if index else last_set_off_s)
        if leaves_s > label.time_s:
            draft(world, index, WAITED, leaves_s, leaves_s).is_timely = True
            _offer(world, goals)
    for lane in range(node.first_lane, node.end_lane):
        _drive(world, index, goal.drives * scales.lanes + lane, label.time_s, goals)


@lean
def _handle(world: World, index: int, goals: int) -> None:
    label, data = world.labels[index], world.terrain.data
    goal, full_kws = world.goals[label.stage], data.rules[0].full_kws
    duration_s, hold_s, gain_kws = goal.handling_s, goal.hold_s, -goal.extra_kws
    if goal.charger != NONE:
        power_kw, gain_kws = data.chargers[goal.charger].power_kw, np.inf
        if power_kw > 0:
            gain_kws = max(0.0, goal.wanted_kws - label.level_kws)
            duration_s = hold_s = np.ceil(gain_kws / power_kw / TICK_S) * TICK_S
    start_s = max(label.time_s, goal.opens_s, label.held_s + goal.lead_s if goal.shares_station else 0.0)
    if goal.station != NONE:
        start_s = (
            first_fit_s(world.table, goal.station, start_s - goal.lead_s, goal.lead_s + hold_s) + goal.lead_s
        )
    if start_s + duration_s <= min(label.until_s, goal.closes_s):
        done = draft(world, index, HANDLED, start_s, start_s + duration_s)
        done.stage, done.held_s = label.stage + 1, max(label.held_s, start_s + hold_s)
        done.level_kws = min(full_kws, done.level_kws + gain_kws)
        _offer(world, goals)


@lean
def _drive(world: World, index: int, number: int, from_s: float, goals: int) -> None:
    """Queue the first useful arrival by this lane, leaving at `from_s` or later."""
    terrain, table, label = world.terrain, world.table, world.labels[index]
    lane, clearance_s = terrain.lanes[number], terrain.scales[0].clearance_s
    head, drive_kws = terrain.nodes[lane.head], world.goals[label.stage].power_kw * lane.duration_s
    if lane.duration_s == np.inf:
        return
    if head.headway_s > 0:
        from_s = max(from_s, _own_headway_s(world, index, lane.head) - lane.duration_s)
    while from_s <= label.until_s and from_s < np.inf:
        arrives_s = first_fit_s(table, head.resource, from_s + lane.duration_s, clearance_s)
        from_s = leaves_s = max(from_s, arrives_s - lane.duration_s)
        for claim_number in range(lane.first_claim, lane.end_claim):
            claim = terrain.claims[claim_number]
            if claim.is_tested and from_s <= label.until_s:
                free_s = first_fit_s(table, claim.resource, from_s + claim.from_s, claim.to_s - claim.from_s)
                from_s = free_s - claim.from_s if free_s > from_s + claim.from_s else from_s
        if from_s == leaves_s and from_s <= label.until_s and from_s < np.inf:
            there = draft(world, index, number, leaves_s, arrives_s)
            there.node, there.interval = lane.head, next_full(table, head.resource, arrives_s)
            there.until_s = table.times_s[there.interval] - clearance_s
            there.cost += world.style[0].per_kws * drive_kws
            there.level_kws -= drive_kws
            if _offer(world, goals):
                return
            from_s = table.times_s[there.interval] - lane.duration_s


@lean
def _own_headway_s(world: World, index: int, node: int) -> float:
    """The AGV must keep a junction's headway to its own last arrival too, which is not booked yet."""
    headway_s, label = world.terrain.nodes[node].headway_s, world.labels[index]
    since_s = label.time_s - headway_s
    while label.parent != NONE and label.time_s > since_s:
        if label.lane >= 0 and label.node == node:
            return label.time_s + np.ceil(headway_s / TICK_S) * TICK_S
        label = world.labels[label.parent]
    return 0.0
