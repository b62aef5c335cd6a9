"""The open list of the search for a path, and the labels that it has kept."""

from quayflow.compiled import inlined, lean
from quayflow.heuristics.flow.solid.world import World
from quayflow.heuristics.flow.state.records import NONE, Record, record_type

# A place to be: the site of a `stop` or a `charger`, reached with `profile`. From its start, the trip
# takes at least `after_s` and `after_kws`, and cannot end before `floor_s`. A charge wants `wanted_kws`.
GOAL = record_type(
    floats="opens_s closes_s handling_s lead_s hold_s extra_kws wanted_kws "
    "after_s after_kws floor_s power_kw",
    ints="site node station stop charger profile drives",
    flags="shares_station",
)
# The AGV is at `node` from `time_s`, with `stage` goals done, and must leave by `until_s`, when its
# safe `interval` ends. Its last action began at `start_s`. Its own holds of stations end at `held_s`. If it
# `is_timely`, it has waited out of the way, to arrive just in time.
LABEL = record_type(
    floats="time_s start_s until_s cost level_kws held_s",
    ints="node stage interval lane parent next",
    flags="is_beaten is_timely",
)
# In place of a lane.
HANDLED, WAITED, PARKED = -1, -2, -3
BUCKETS = 1 << 15
_BITS = 32
_ROUNDING = 1e-9


@inlined
def draft(world: World, parent: int, lane: int, start_s: float, end_s: float) -> Record:
    """A copy of the parent that has waited until `start_s`. It counts only once it is queued."""
    labels, index = world.labels, world.status[0].labels
    labels[index] = labels[parent]
    label, wait_s = labels[index], start_s - labels[parent].time_s
    style, idle_kws = world.style[0], wait_s * world.terrain.data.rules[0].idle_kw
    label.cost += style.per_kws * idle_kws + style.toll * world.terrain.nodes[label.node].traffic * wait_s
    label.level_kws -= idle_kws
    label.parent, label.lane, label.start_s, label.time_s = parent, lane, start_s, end_s
    label.is_beaten = False
    return label


@lean
def survives(world: World) -> bool:
    """Whether the draft is needed: no label of its safe interval could wait for it, and cost no more.

    That wait is never dearer than driving, or else each further round of a block would be a new label.
    """
    status, labels, style = world.status[0], world.labels, world.style[0]
    label = labels[status.labels]
    price = style.per_kws * min(world.terrain.data.rules[0].idle_kw, world.goals[label.stage].power_kw)
    toll = style.toll * world.terrain.nodes[label.node].traffic
    bucket = (4 * label.interval + label.stage) * 40503 >> 3 & (BUCKETS - 1)
    entry = world.buckets[bucket]
    label.next = index = entry & ((1 << _BITS) - 1) if entry >> _BITS == status.stamp else NONE
    while index != NONE:
        other = labels[index]
        if other.interval == label.interval and other.stage == label.stage:
            wait_price = price + toll * (label.is_timely and not other.is_timely)
            dearer = label.cost - other.cost - wait_price * (label.time_s - other.time_s)
            if other.time_s <= label.time_s and dearer >= -_ROUNDING:
                return False
            other.is_beaten |= label.time_s <= other.time_s and dearer <= 0
        index = other.next
    world.buckets[bucket] = status.stamp << _BITS | status.labels
    return True


@lean
def push(world: World, key: float) -> None:
    """Queue the draft."""
    status, queue, keys = world.status[0], world.queue, world.queue_keys
    place = status.queued
    while place > 0 and keys[(place - 1) >> 1] > key:
        queue[place], keys[place] = queue[(place - 1) >> 1], keys[(place - 1) >> 1]
        place = (place - 1) >> 1
    queue[place], keys[place] = status.labels, key
    status.queued += 1
    status.labels += 1


@lean
def pop(world: World) -> int:
    status, queue, keys = world.status[0], world.queue, world.queue_keys
    status.queued -= 1
    first, size, place = queue[0], status.queued, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        queue[place], keys[place] = queue[child], keys[child]
        place = child
    queue[place], keys[place] = queue[size], keys[size]
    return first
