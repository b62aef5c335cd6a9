"""The reservation table: who holds each lane, zone, junction and station, and when.

A resource's time is cut into buckets as long as its longest claim, so only three buckets can hold a clash.
"""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.state.records import SLACK_S, Ints, Records, record_type, records

# A resource's closed periods are `closures[first_closure:end_closure]`. A capacity of 0 is no limit.
RESOURCE = record_type(floats="buckets_per_s", ints="capacity first_closure end_closure")
CLOSURE = record_type(floats="start_s end_s")
_HOLD = record_type(floats="start_s end_s", ints="resource next")
# Holds that begin after `horizon_s` are neither kept nor checked: from then on, AGVs pass through each other.
_POOL = record_type(floats="horizon_s", ints="used free", flags="overflowed")
_SCATTER = 2654435761


class Reservations(NamedTuple):
    """`slots` is a hash table of linked holds, in which hold 0 ends a list."""

    resources: Records
    closures: Records
    slots: Ints
    holds: Records
    pool: Records
    overlapping: Records


def new_reservations(resources: Records, closures: Records, room: int) -> Reservations:
    slots = np.zeros(1 << max(4, room.bit_length() - 1), np.int32)
    most_at_once = 4 * min(int(resources["capacity"].max(initial=1)), room) + 64
    holds, overlapping = records(_HOLD, room), records(_HOLD, most_at_once)
    return Reservations(resources, closures, slots, holds, records(_POOL, 1, horizon_s=np.inf), overlapping)


@lean
def clear(table: Reservations) -> None:
    table.slots.fill(0)
    table.pool[0].used = table.pool[0].free = 0


@lean
def _bucket(table: Reservations, resource: int, time_s: float) -> int:
    return resource * _SCATTER + int(time_s * table.resources[resource].buckets_per_s)


@lean
def book(table: Reservations, resource: int, start_s: float, end_s: float, is_held: bool) -> None:
    """Add a hold, or take away one that was added with the very same times."""
    pool, holds = table.pool[0], table.holds
    if start_s > pool.horizon_s or table.resources[resource].capacity == 0:
        return
    slot = _bucket(table, resource, start_s) & (len(table.slots) - 1)
    if is_held:
        index = pool.free
        if index:
            pool.free = holds[index].next
        elif pool.used + 1 < len(holds):
            index = pool.used = pool.used + 1
        else:
            pool.overflowed = True
            return
        hold = holds[index]
        hold.start_s, hold.end_s, hold.resource, hold.next = start_s, end_s, resource, table.slots[slot]
        table.slots[slot] = index
        return
    previous, index = 0, table.slots[slot]
    while index:
        hold = holds[index]
        if hold.start_s == start_s and hold.end_s == end_s and hold.resource == resource:
            if previous:
                holds[previous].next = hold.next
            else:
                table.slots[slot] = hold.next
            hold.next, pool.free = pool.free, index
            return
        previous, index = index, hold.next


@lean
def delay_for(table: Reservations, resource: int, start_s: float, end_s: float) -> float:
    """0 if the resource has room throughout; otherwise a delay that is needed, though perhaps not enough."""
    for index in range(table.resources[resource].first_closure, table.resources[resource].end_closure):
        closure = table.closures[index]
        if closure.end_s > start_s + SLACK_S and closure.start_s < end_s - SLACK_S:
            return closure.end_s - start_s
    if start_s > table.pool[0].horizon_s or end_s - start_s < SLACK_S:
        return 0.0
    found, overlapping = 0, table.overlapping
    for bucket in range(_bucket(table, resource, start_s) - 1, _bucket(table, resource, end_s) + 1):
        index = table.slots[bucket & (len(table.slots) - 1)]
        while index:
            hold = table.holds[index]
            if (
                hold.end_s > start_s + SLACK_S
                and hold.start_s < end_s - SLACK_S
                and hold.resource == resource
            ):
                if found == len(overlapping):
                    return hold.end_s - start_s
                overlapping[found].start_s, overlapping[found].end_s = hold.start_s, hold.end_s
                found += 1
            index = hold.next
    capacity, delay_s = table.resources[resource].capacity, 0.0
    if found < capacity:
        return 0.0
    # The crowd is at its largest when some hold begins.
    for one in range(found):
        instant_s = max(start_s, overlapping[one].start_s)
        inside, first_leaves_s = 0, np.inf
        for other in range(found):
            if overlapping[other].start_s <= instant_s and overlapping[other].end_s > instant_s + SLACK_S:
                inside += 1
                first_leaves_s = min(first_leaves_s, overlapping[other].end_s)
        if inside >= capacity:
            delay_s = max(delay_s, first_leaves_s - start_s)
    return delay_s


@lean
def first_free_s(
    table: Reservations, resource: int, earliest_s: float, lead_s: float, hold_s: float
) -> float:
    """The first time t at which `[t − lead_s, t + hold_s)` has room. A negative resource has no limit."""
    while resource >= 0:
        delay_s = delay_for(table, resource, earliest_s - lead_s, earliest_s + hold_s)
        if delay_s == 0:
            break
        earliest_s += delay_s
    return earliest_s
