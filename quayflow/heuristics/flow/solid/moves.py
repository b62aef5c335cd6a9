"""The neighbourhoods: each takes the later trips of some AGVs off the road, and may trade them."""

import numpy as np

from quayflow.compiled import inlined, lean
from quayflow.heuristics.flow.rules.vehicles import is_moved, may_take
from quayflow.heuristics.flow.solid.world import World, after_trips, cut, fixed_trips, last_step, save
from quayflow.heuristics.flow.state.records import NONE, Ints, Record, record_type

# The search minimises `smooth`, in which the makespan is a soft maximum over `softness_s`.
FIGURES = record_type(floats="fault value energy makespan_s smooth moved")
SEARCH = record_type(
    floats="temperature softness_s per_kws fault_price loyalty trade_chance best_fault best_value",
    ints="deepest",
    flags="stops_at_each",
)
_MOST_TRADES_WEIGHED = 400


@inlined
def below(count: int) -> int:
    return int(np.random.random() * count)


@inlined
def skewed(most: int) -> int:
    """From 1 to `most`, and mostly small."""
    return int((most + 1.0) ** np.random.random())


@lean
def trips_by(world: World, agv: int, time_s: float) -> int:
    trips = world.agvs[agv].placed
    while trips > world.terrain.data.origins[agv].kept and after_trips(world, agv, trips).end_s > time_s:
        trips -= 1
    return trips


@lean
def free_blocker(world: World, agv: int, trips: int) -> int:
    """An AGV for which this one waits after so many trips, or else any, which is cut there."""
    steps, agvs, scales = world.steps, world.agvs, world.terrain.scales[0]
    chosen, waits = world.ends[agv, trips] - 1, 0
    for index in range(world.ends[agv, trips], agvs[agv].count):
        if steps[agv, index].start_s > steps[agv, index - 1].end_s:
            waits += 1
            chosen = index if below(waits) == 0 else chosen
    step, blocker = steps[agv, chosen], below(len(agvs))
    from_s, first = step.start_s - scales.clearance_s - scales.lane_s, below(len(agvs))
    for offset in range(len(agvs) if waits else 0):
        other = (first + offset) % len(agvs)
        index = world.ends[other, trips_by(world, other, from_s)]
        while other != agv and index < agvs[other].count and steps[other, index].start_s <= step.end_s:
            if steps[other, index].start_s >= from_s and steps[other, index - 1].node == step.node:
                blocker = other
            index += 1
    if blocker != agv:
        cut(world, blocker, trips_by(world, blocker, from_s))
    return blocker


@lean
def trade(world: World, search: Record, now: Record, agv: int, first: int, drafts: Ints) -> int:
    """Swap a run of the AGV's trips, from `first` on, with one of another's. Returns that one, or `NONE`.

    Of some trades at random, it takes the one that would be best on empty roads.
    """
    agvs, most = world.agvs, min(world.terrain.data.rules[0].most_jobs, world.route.shape[1] - 1)
    least, best = np.inf, (NONE, 0, 0, 0, 0)
    for _ in range(skewed(_MOST_TRADES_WEIGHED)):
        other, mine = below(len(agvs)), first + below(agvs[agv].length - first) * below(2)
        left, length = agvs[agv].length - mine, agvs[other].length
        theirs = trips_by(world, other, after_trips(world, agv, mine).end_s) + below(3) - 1
        theirs = min(
            max(
                fixed_trips(world, other),
                theirs if below(2) else length + 1 - skewed(agvs[agv].length - first + 2),
            ),
            length,
        )
        given, taken = (
            min(left, 1 + below(2) * below(3)),
            min(length - theirs, below(2) + below(2) * below(2)),
        )
        if other == agv:  # Two runs next to each other
            given = min(left - 1, given if below(2) else skewed(left))
            theirs, taken = mine + given, min(left - given, skewed(left))
        elif below(3) == 0:
            given, taken = left, length - theirs
        fits = other == agv or (
            length + given - taken <= most and agvs[agv].length + taken - given <= max(most, agvs[agv].length)
        )
        if given + taken > 0 and fits:
            sizes = _draft(world, agv, other, mine, given, theirs, taken, drafts)
            change = _change(world, search, now, agv, mine, drafts[0], sizes[0])
            if other != agv:
                change += _change(world, search, now, other, theirs, drafts[1], sizes[1])
            if change < least:
                least, best = change, (other, mine, given, theirs, taken)
    other, mine, given, theirs, taken = best
    if other != NONE:
        sizes = _draft(world, agv, other, mine, given, theirs, taken, drafts)
        for side in range(1 if other == agv else 2):
            each, kept = (other, theirs) if side else (agv, mine)
            save(world, each, agvs[each].count)
            cut(world, each, kept)
            agvs[each].length = kept + sizes[side]
            for offset in range(sizes[side]):
                world.route[each, kept + offset] = drafts[side, offset]
    return other


@lean
def _draft(
    world: World, agv: int, other: int, mine: int, given: int, theirs: int, taken: int, drafts: Ints
) -> tuple[int, int]:
    """Write the two routes' new ends, and return their sizes."""
    own, foreign, length = world.route[agv], world.route[other], world.agvs[agv].length
    size = _append(drafts[0], 0, foreign, theirs, theirs + taken)
    if other == agv:
        size = _append(drafts[0], size, own, mine, theirs)
        return _append(drafts[0], size, own, theirs + taken, length), 0
    other_size = _append(drafts[1], 0, own, mine, mine + given)
    other_size = _append(drafts[1], other_size, foreign, theirs + taken, world.agvs[other].length)
    return _append(drafts[0], size, own, mine + given, length), other_size


@lean
def _append(target: Ints, size: int, source: Ints, first: int, end: int) -> int:
    for position in range(first, end):
        target[size + position - first] = source[position]
    return size + end - first


@lean
def _change(world: World, search: Record, now: Record, agv: int, kept: int, trips: Ints, size: int) -> float:
    """About what these trips would add to the smooth value, in place of the AGV's own after `kept`."""
    old, old_s = _estimate(world, search, agv, kept, world.route[agv], kept, world.agvs[agv].length)
    new, new_s = _estimate(world, search, agv, kept, trips, 0, size)
    lag = (last_step(world, agv).makespan_s - now.makespan_s) / search.softness_s
    weight = np.exp(min(30.0, lag + (new_s - old_s) / search.softness_s)) - np.exp(lag)
    return new - old + world.terrain.data.rules[0].per_makespan_s * search.softness_s * weight


@lean
def _estimate(
    world: World, search: Record, agv: int, kept: int, trips: Ints, first: int, end: int
) -> tuple[float, float]:
    """The cost of `trips[first:end]` and their end, on empty roads. A queued stop should keep its time."""
    terrain, data, last = world.terrain, world.terrain.data, after_trips(world, agv, kept)
    rules, node, time_s, cost, faults = data.rules[0], last.node, last.end_s, 0.0, 0.0
    world.status[0].work += 1 + (end - first) // 2
    for position in range(first, end):
        number = trips[position]
        trip = data.trips[number]
        pickup, dropoff = data.stops[trip.pickup], data.stops[trip.dropoff]
        drive_s, opens_s = min(terrain.to_site_s[0, trip.from_site, node], 1e9), pickup.earliest_s
        if pickup.group != NONE or dropoff.group != NONE:
            queued_s = world.visits[trip.dropoff].end_s - trip.least_s
            opens_s = world.visits[trip.pickup].start_s if pickup.group != NONE else queued_s
            faults += max(0.0, time_s + drive_s - opens_s) / terrain.scales[0].job_s
        wait_s = max(0.0, opens_s - time_s - drive_s)
        faults += (not may_take(data, agv, number)) + (time_s > data.until_s[agv])
        node, time_s = terrain.site_node[trip.to_site], time_s + drive_s + wait_s + trip.least_s
        cost += search.per_kws * (rules.empty_kw * drive_s + rules.idle_kw * wait_s)
        cost += search.loyalty * is_moved(data, agv, number)
        cost += rules.per_late_s * max(0.0, time_s - dropoff.target_s)
        faults += max(0.0, time_s - terrain.due_s[number]) / terrain.scales[0].job_s
    return cost + search.fault_price * faults, time_s
