"""What the rules ask of each pickup and drop-off. Other code reads it here, whichever field set it."""

import math
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from quayflow.instances.layout import Station

if TYPE_CHECKING:
    from quayflow.instances.instance import Instance


class Handling(NamedTuple):
    """A timed handling that starts at t ends at t + `duration_s`.

    It holds its station over `[t − lead_s, t + hold_s)`, which begins at time 0 or later. The makespan is at
    least its end plus `tail_s`. It starts no earlier than `release_s` and ends by `due_s`, and is late by as
    much as it ends after `target_s`. An untimed first pickup takes no time and holds nothing.
    """

    station: Station
    duration_s: float
    hold_s: float
    lead_s: float = 0.0
    tail_s: float = 0.0
    release_s: float = 0.0
    due_s: float = math.inf
    target_s: float = math.inf
    extra_kwh: float = 0.0


class Handlings(NamedTuple):
    pickup: Handling
    dropoff: Handling

    def of(self, action: str) -> Handling:
        return self.pickup if action == "pickup" else self.dropoff


def handlings_of(instance: "Instance") -> dict[str, Handlings]:
    """By job id, in the jobs' order."""
    finish_by_s = _or_never(instance.rules.finish_by_s)

    def at(name: str, own_s: float | None, crane_s: float | None) -> tuple[Station, float, float, float]:
        station = instance.station(name)
        duration_s = station.handling_s if own_s is None else own_s
        if crane_s is not None and station.kind == "quay":
            return station, duration_s, duration_s, crane_s
        return station, duration_s, max(duration_s, station.cycle_s or 0.0), 0.0

    # Most jobs share their handlings with many others.
    @cache
    def pickup(name: str, own_s: float | None, crane_s: float | None, from_s: float, kwh: float) -> Handling:
        return Handling(*at(name, own_s, crane_s), release_s=from_s, extra_kwh=kwh)

    @cache
    def dropoff(
        name: str, own_s: float | None, crane_s: float | None, due_s: float | None, target_s: float | None
    ) -> Handling:
        station, duration_s, hold_s, tail_s = at(name, own_s, crane_s)
        due_s = min(_or_never(due_s), finish_by_s - tail_s)
        return Handling(station, duration_s, hold_s + tail_s, 0.0, tail_s, 0.0, due_s, _or_never(target_s))

    return {
        job.id: Handlings(
            pickup(
                job.pickup, job.pickup_handling_s, job.crane_s, job.release_s or 0.0, job.extra_kwh or 0.0
            ),
            dropoff(job.dropoff, job.dropoff_handling_s, job.crane_s, job.due_s, job.target_s),
        )
        for job in instance.jobs
    }


def _or_never(time_s: float | None) -> float:
    return math.inf if time_s is None else time_s
