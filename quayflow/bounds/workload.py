"""Work that must pass through one station, or through the fleet.

Any set of it takes at least its earliest start, plus its length, plus its shortest tail. With the time to
the end of the plan as the tail, that bounds the makespan. With the due time taken off, it bounds how late
some job must be.
"""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quayflow.bounds.earliest import Earliest
from quayflow.bounds.outset import Indices
from quayflow.compiled import kernel
from quayflow.instances.layout import Period, Station
from quayflow.instances.network import Floats


class Load(NamedTuple):
    """None of `jobs` begins here before `from_s`, and one of them cannot end before `end_s`."""

    end_s: float
    from_s: float
    jobs: Indices


def station_loads(earliest: Earliest, after_s: Floats) -> Iterator[tuple[Station, Load]]:
    """The tightest sets of open handlings at each station with a capacity.

    `after_s` is added to each job's end; where it is −∞, the job is left out.
    """
    head_s, length_s = earliest.start_s - earliest.lead_s, earliest.lead_s + earliest.hold_s
    head_s, is_timed, agvs = np.maximum(head_s, 0.0), earliest.is_timed, earliest.instance.fleet.size
    # From the end of the hold. It is negative where the job can end before the crane's cycle does.
    tail_s = earliest.tail_s - earliest.hold_s + np.tile(after_s, 2)
    counts = np.isfinite(tail_s) & earliest.holds_station & earliest.is_open
    for station, handlings in earliest.at_stations:
        handlings = handlings[counts[handlings]]
        if not (station.capacity and len(handlings)):
            continue
        handlings = handlings[head_s[handlings].argsort(kind="stable")]
        shares_s = length_s[handlings] / station.capacity
        critical_s = _critical_tail(head_s[handlings], shares_s, tail_s[handlings])
        for chosen in handlings, handlings[tail_s[handlings] >= critical_s]:
            lengths_s, timed = length_s[chosen], is_timed[chosen]
            # Each AGV's first pickup may be untimed, and then holds no station.
            count = np.maximum(
                _from_each(np.add, timed.astype(np.int64)), np.arange(len(chosen), 0, -1) - agvs
            )
            total_s = np.maximum(
                _from_each(np.add, lengths_s * timed), _from_each(np.add, lengths_s) - agvs * lengths_s.max()
            )
            rounds_s = -(-count // station.capacity) * _from_each(np.minimum, lengths_s)
            held_s = np.where(count > 0, np.maximum(rounds_s, total_s / station.capacity), -np.inf)
            if station.closed:
                held_s = _with_closures_s(station.closed, head_s[chosen], held_s, earliest.margin_s)
            yield station, _tightest(chosen % earliest.jobs, head_s[chosen], held_s, tail_s[chosen])


def _with_closures_s(closed: Sequence[Period], from_s: Floats, work_s: Floats, margin_s: float) -> Floats:
    """How long the work takes if it pauses while the station is closed."""
    end_s, counted_s = from_s + work_s, from_s
    for closes_s, opens_s in sorted(closed):
        pause_from_s = np.maximum(closes_s, counted_s)
        end_s = end_s + np.maximum(0.0, opens_s - pause_from_s) * (end_s > pause_from_s + margin_s)
        counted_s = np.maximum(counted_s, opens_s)
    return end_s - from_s


def completions(earliest: Earliest) -> list[tuple[Indices, Floats]]:
    """The open jobs in groups, by the station that holds them longest, with the least k-th end in each."""
    jobs, done_s, length_s = earliest.jobs, earliest.done_s, earliest.lead_s + earliest.hold_s
    load_s = np.zeros(2 * jobs)
    for station, at in earliest.at_stations:
        at = at[earliest.holds_station[at] & earliest.is_timed[at] & earliest.is_open[at]]
        load_s[at] = length_s[at].sum() / station.capacity if station.capacity else 0.0
    counts = np.concatenate([load_s[:jobs] > load_s[jobs:], load_s[:jobs] <= load_s[jobs:]])
    counts &= earliest.is_open
    groups = []
    for station, at in earliest.at_stations:
        free, held = at[counts[at] & (load_s[at] == 0)] % jobs, at[counts[at] & (load_s[at] > 0)]
        groups.append((free, np.sort(done_s[free])))
        if station.capacity and len(held):
            start_s, shortest_s = np.sort((earliest.start_s - earliest.lead_s)[held]), length_s[held].min()
            for place in range(min(station.capacity, len(held))):
                turns_s = start_s[place :: station.capacity]
                offset_s = shortest_s * np.arange(len(turns_s))
                turns_s[:] = offset_s + np.maximum.accumulate(turns_s - offset_s)
            end_s = start_s + (earliest.lead_s + earliest.tail_s)[held].min()
            groups.append((held % jobs, np.maximum(end_s, np.sort(done_s[held % jobs]))))
    return groups


def fleet_load(earliest: Earliest, after_s: Floats) -> Load:
    """The tightest set of jobs, if the AGVs could share their loaded work perfectly and never drive empty."""
    jobs = np.flatnonzero(np.isfinite(after_s) & earliest.outset.is_left)
    if not len(jobs):
        return Load(-np.inf, 0.0, jobs)
    jobs = jobs[earliest.pickup_s[jobs].argsort(kind="stable")]
    share_s = earliest.work_s / np.count_nonzero(earliest.outset.room)
    jobs = jobs[after_s[jobs] >= _critical_tail(earliest.pickup_s[jobs], share_s[jobs], after_s[jobs])]
    return _tightest(jobs, earliest.pickup_s[jobs], _from_each(np.add, share_s[jobs]), after_s[jobs])


def _tightest(jobs: Indices, start_s: Floats, length_s: Floats, tail_s: Floats) -> Load:
    """Starts rise, and `length_s[k]` is that of all the work from the k-th on."""
    end_s = start_s + length_s + _from_each(np.minimum, tail_s)
    first = end_s.argmax()
    return Load(float(end_s[first]), float(start_s[first]), jobs[first:])


def _from_each(combine: np.ufunc, values: np.ndarray) -> np.ndarray:
    return combine.accumulate(values[::-1])[::-1]


@kernel
def _critical_tail(start_s: Floats, length_s: Floats, tail_s: Floats) -> float:
    """The shortest tail in the tightest set, by Jackson's rule: always work on the longest tail.

    Starts rise. The piece that ends last, tail included, closes that set (Carlier, 1982).
    """
    left_s, waiting = length_s.copy(), [(-tail_s[0], 0)]
    clock_s, upcoming = start_s[0], 1
    latest_s, critical_s = -np.inf, tail_s[0]
    while waiting or upcoming < len(start_s):
        next_s = start_s[upcoming] if upcoming < len(start_s) else np.inf
        if waiting and clock_s + left_s[waiting[0][1]] <= next_s:
            piece = heapq.heappop(waiting)[1]
            clock_s += left_s[piece]
            if clock_s + tail_s[piece] > latest_s:
                latest_s, critical_s = clock_s + tail_s[piece], tail_s[piece]
        else:
            if waiting:
                left_s[waiting[0][1]] -= next_s - clock_s
            heapq.heappush(waiting, (-tail_s[upcoming], upcoming))
            clock_s, upcoming = next_s, upcoming + 1
    return critical_s
