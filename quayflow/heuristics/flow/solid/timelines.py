"""How many AGVs hold each resource, as a step function of time."""

from typing import Any, NamedTuple

import numpy as np

from quayflow.compiled import inlined, lean
from quayflow.heuristics.flow.state.records import Ints, Records, record_type, records
from quayflow.instances.network import Floats

# Every time is a multiple of this, so sums are exact for six days, and a hold that ends as another begins
# leaves neither a gap nor an overlap.
TICK_S = 2.0**-34
_FIRST_ROOM = 8
_LINE = record_type(ints="first end limit capacity")


def on_ticks(times_s: Any) -> Any:
    return np.round(times_s / TICK_S) * TICK_S


class Timelines(NamedTuple):
    """A line has `counts[i]` from `times_s[i]` on, for i in `first:end`. Its times run from −∞ to ∞.

    A line that reaches its `limit` moves behind the `used` part of the arrays.
    """

    lines: Records
    times_s: Floats
    counts: Ints
    used: Ints


def new_timelines(capacities: list[int], closures: int) -> Timelines:
    first, used = _FIRST_ROOM * np.arange(len(capacities)), _FIRST_ROOM * len(capacities)
    lines = records(
        _LINE, len(first), first=first, end=first + 2, limit=first + _FIRST_ROOM, capacity=capacities
    )
    size = 8 * (used + closures) + (1 << 18)
    times_s = np.zeros(size)
    times_s[first], times_s[first + 1] = -np.inf, np.inf
    return Timelines(lines, times_s, np.zeros(size, np.int64), np.array([used], np.int64))


def enlarged(table: Timelines, more: int) -> Timelines:
    used, size = table.used[0], 8 * (table.used[0] + more)
    if size <= len(table.counts):
        return table
    larger = table._replace(times_s=np.zeros(2 * size), counts=np.zeros(2 * size, np.int64))
    larger.times_s[:used], larger.counts[:used] = table.times_s[:used], table.counts[:used]
    return larger


@inlined
def has_room(table: Timelines, holds: int) -> bool:
    """Whether so many more holds fit, even if every line has to move."""
    return 4 * (table.used[0] + 4 * holds) < len(table.counts)


@inlined
def _segment(table: Timelines, resource: int, time_s: float) -> int:
    low, high, times_s = table.lines[resource].first, table.lines[resource].end, table.times_s
    while high - low > 1:
        middle = (low + high) >> 1
        if times_s[middle] <= time_s:
            low = middle
        else:
            high = middle
    return low


@lean
def first_fit_s(table: Timelines, resource: int, from_s: float, length_s: float) -> float:
    """The earliest time from `from_s` on at which a hold of that length has room."""
    index, capacity, times_s = (
        _segment(table, resource, from_s),
        table.lines[resource].capacity,
        table.times_s,
    )
    while from_s < np.inf and (times_s[index] <= from_s or times_s[index] < from_s + length_s):
        if table.counts[index] >= capacity:
            from_s = times_s[index + 1]
        index += 1
    return from_s


@lean
def next_full(table: Timelines, resource: int, from_s: float) -> int:
    """The segment that ends the safe interval around `from_s`. Its number names that interval."""
    index, line = _segment(table, resource, from_s), table.lines[resource]
    while index < line.end - 1 and table.counts[index] < line.capacity:
        index += 1
    return index


@lean
def add(table: Timelines, resource: int, from_s: float, to_s: float, count: int) -> None:
    """A negative count gives a hold back."""
    if to_s <= from_s:
        return
    line, times_s, counts = table.lines[resource], table.times_s, table.counts
    if line.end + 2 > line.limit:
        first, size = table.used[0], line.end - line.first
        for offset in range(size):
            times_s[first + offset] = times_s[line.first + offset]
            counts[first + offset] = counts[line.first + offset]
        line.first, line.end, line.limit = first, first + size, first + 2 * size + 2
        table.used[0] = line.limit
    low = _split(table, resource, from_s)
    high = _split(table, resource, to_s)
    for index in range(low, high):
        counts[index] += count
    for index in (high, low):
        if index < line.end - 1 and counts[index] == counts[index - 1]:
            line.end -= 1
            for later in range(index, line.end):
                times_s[later], counts[later] = times_s[later + 1], counts[later + 1]


@lean
def _split(table: Timelines, resource: int, time_s: float) -> int:
    index, line, times_s, counts = (
        _segment(table, resource, time_s),
        table.lines[resource],
        table.times_s,
        table.counts,
    )
    if times_s[index] == time_s:
        return index
    for later in range(line.end, index, -1):
        times_s[later], counts[later] = times_s[later - 1], counts[later - 1]
    times_s[index + 1] = time_s
    line.end += 1
    return index + 1
