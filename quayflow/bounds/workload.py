"""Work that must pass through one station, or through the fleet.

Any set of it takes at least its earliest start, plus its length, plus its shortest tail. With the time to
the end of the plan as the tail, that bounds the makespan. With the due time taken off, it bounds how late
some job must be.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quayflow.bounds.earliest import Earliest, Indices
from quayflow.compiled import kernel
from quayflow.instances.layout import Station
from quayflow.instances.network import Floats


class Load(NamedTuple):
    """None of `jobs` begins here before `from_s`, and one of them cannot end before `end_s`."""

    end_s: float
    from_s: float
    jobs: Indices


def station_loads(earliest: Earliest, after_s: Floats) -> Iterator[tuple[Station, Load]]:
    """The tightest sets of handlings at each station with a capacity.

    `after_s` is added to each job's end; where it is −∞, the job is left out.
    """
    tail_s, is_timed = earliest.tail_s + np.tile(after_s, 2), earliest.is_timed
    for station, handlings in earliest.at_stations:
        handlings = handlings[np.isfinite(tail_s[handlings])]
        if not (station.capacity and station.hold_s and len(handlings)):
            continue
        handlings = handlings[earliest.start_s[handlings].argsort(kind="stable")]
        lengths_s = np.full(len(handlings), station.hold_s / station.capacity)
        critical_s = _critical_tail(earliest.start_s[handlings], lengths_s, tail_s[handlings])
        for chosen in handlings, handlings[tail_s[handlings] >= critical_s]:
            timed = _from_each(np.add, is_timed[chosen].astype(np.int64))
            # Each AGV's first pickup may be untimed, and then holds no station.
            count = np.maximum(timed, np.arange(len(chosen), 0, -1) - earliest.instance.fleet.size)
            # The last handling needs no cycle after it, only its tail.
            cycles_s = np.where(count > 0, (count - 1) // station.capacity * station.hold_s, -np.inf)
            yield (
                station,
                _tightest(chosen % earliest.jobs, earliest.start_s[chosen], cycles_s, tail_s[chosen]),
            )


def fleet_load(earliest: Earliest, after_s: Floats) -> Load:
    """The tightest set of jobs, if the AGVs could share their loaded work perfectly and never drive empty."""
    jobs = np.flatnonzero(np.isfinite(after_s))
    jobs = jobs[earliest.pickup_s[jobs].argsort(kind="stable")]
    share_s = earliest.work_s / earliest.instance.fleet.size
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
