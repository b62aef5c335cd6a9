"""All that an AGV can do in the course of one job, in continuous time: a graph of states and activities."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from quayflow.instances.handlings import Handling, Handlings
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.instances.resources import Claim
from quayflow.models.relaxations.time_indexed.paths import PathLister, shifted
from quayflow.plans.routes import Leg
from quayflow.plans.run import Run

# Where the AGVs are at time 0 if the fleet has no starts.
ANYWHERE = -1
NO_KIND = -1


class Phase(IntEnum):
    """In the order in which a job passes through them. An AGV *roams* on a path that is not listed."""

    EMPTY = 0
    ROAMING_EMPTY = 1
    AT_PICKUP = 2
    LOADED = 3
    ROAMING_LOADED = 4
    AT_DROPOFF = 5


class State(NamedTuple):
    """`place` is a site until the pickup, and the job's kind from then on. `power_kw` is for roaming."""

    phase: Phase
    place: int
    power_kw: float = 0.0

    @property
    def is_roaming(self) -> bool:
        return self.phase in (Phase.ROAMING_EMPTY, Phase.ROAMING_LOADED)


class Activity(NamedTuple):
    """A drive, a handling, or several of them in a row. Claims count from its start.

    It starts between `earliest_s` and `latest_s`, and is late by as much as it starts after `late_after_s`.
    If it has a pickup, `kind` is the job's. After a drop-off, the crane works on for `tail_s`.
    """

    tail: State
    head: State
    duration_s: float = 0.0
    energy_kws: float = 0.0
    claims: tuple[Claim, ...] = ()
    leg: Leg | None = None
    kind: int = NO_KIND
    earliest_s: float = 0.0
    latest_s: float = math.inf
    late_after_s: float = math.inf
    tail_s: float = 0.0

    @property
    def has_dropoff(self) -> bool:
        return self.head.phase == Phase.EMPTY and self.head != self.tail

    @property
    def is_real(self) -> bool:
        """Whether it is neither a stay nor a part of a free column."""
        return self.head != self.tail and not (self.tail.is_roaming or self.head.is_roaming)

    def then(self, other: "Activity") -> "Activity":
        """Both, with no wait between them."""
        return Activity(
            self.tail,
            other.head,
            self.duration_s + other.duration_s,
            self.energy_kws + other.energy_kws,
            self.claims + shifted(other.claims, self.duration_s),
            self.leg or other.leg,
            max(self.kind, other.kind),
            max(self.earliest_s, other.earliest_s - self.duration_s),
            min(self.latest_s, other.latest_s - self.duration_s),
            min(self.late_after_s, other.late_after_s - self.duration_s),
            other.tail_s,
        )


def job_kinds(instance: Instance) -> dict[Handlings, list[int]]:
    """Jobs with the same two handlings are of one kind."""
    kinds = defaultdict(list)
    for job, handlings in enumerate(instance.handlings.values()):
        kinds[handlings].append(job)
    return kinds


class ActivityGraph:
    """`stay_kw` has the states in which time may pass, and the power that is drawn meanwhile."""

    def __init__(self, instance: Instance, most_paths: int, run: Run | None = None) -> None:
        self.instance, self._network = instance, network_of(instance)
        network, fleet, kinds = self._network, instance.fleet, job_kinds(instance)
        self._listers = {
            each: PathLister(network, each, most_paths, run or Run()) for each in fleet.profiles.values()
        }
        self.jobs_of_kind = list(kinds.values())
        self.least_kws = (
            network.least_kws(True)[network.pickup_site, network.dropoff_site] + network.extra_kws
        )
        sites = network.start_site.tolist() or [ANYWHERE] * fleet.size
        self.start_of = [State(Phase.EMPTY, site) for site in sites]
        self.vehicles_at = Counter(self.start_of)
        self.stay_kw: dict[State, float] = {}
        activities = [*self._empty_legs()]
        for kind, (handlings, (job, *_)) in enumerate(kinds.items()):
            activities += self._job(
                kind, handlings, int(network.pickup_site[job]), int(network.dropoff_site[job])
            )
        # Several roaming drives share their last step.
        self.activities = list(dict.fromkeys(activities))
        if instance.rules.waiting:
            for state in (each.tail for each in activities if each.tail.place != ANYWHERE):
                self.stay_kw.setdefault(state, fleet.idle_kw)
        else:
            self._join_at(Phase.LOADED)
            self._join_at(Phase.AT_DROPOFF)

    @property
    def lists_every_path(self) -> bool:
        return not any(state.is_roaming for state in self.stay_kw)

    @cached_property
    def longest_job_s(self) -> float:
        """From the end of one drop-off to the end of the next, on listed paths and with no wait."""
        longest: dict[Phase, float] = defaultdict(float)
        for each in self.activities:
            if each.kind == NO_KIND or each.tail.phase != Phase.EMPTY:
                longest[each.tail.phase] = max(longest[each.tail.phase], each.duration_s)
        return sum(longest.values())

    @cached_property
    def ample_horizon_s(self) -> float:
        """Some best plan on listed paths ends before this.

        After the last release and closure, a moment at which nothing moves and nothing is held can be cut out
        at no cost. So with waiting, that plan is no longer than doing all jobs in turn.
        """
        instance = self.instance
        if not instance.rules.waiting:
            return instance.most_jobs_per_vehicle * self.longest_job_s + 1
        handlings = [each for both in instance.handlings.values() for each in both]
        reopenings_s = [to_s for resource in self._network.resources.all for _, to_s in resource.closed]
        headway_s = max(node.headway_s or 0.0 for node in instance.layout.nodes)
        holds_s = sum(each.lead_s + each.hold_s - each.duration_s + headway_s for each in handlings)
        free_s = max([each.release_s for each in handlings] + reopenings_s)
        return free_s + len(instance.jobs) * self.longest_job_s + holds_s + 1

    def _empty_legs(self) -> Iterator[Activity]:
        network = self._network
        sources = sorted({*network.dropoff_site.tolist(), *network.start_site.tolist()})
        for site in sorted(set(network.pickup_site.tolist())):
            head = State(Phase.AT_PICKUP, site)
            if self.instance.first_pickup_is_timed and not self.instance.fleet.starts:
                yield Activity(State(Phase.EMPTY, ANYWHERE), head, leg=Leg())
            for source in sources:
                tail = State(Phase.EMPTY, source)
                if not self.instance.chargers:
                    yield from self._drives(tail, head, source, site)
                elif (least_s := network.least_s(False)[source, site]) < math.inf:
                    # A charge takes any time, and draws nothing.
                    yield from self._roam(tail, head, least_s, network.least_kws(False)[source, site], 0.0)

    def _job(self, kind: int, handlings: Handlings, from_site: int, to_site: int) -> Iterator[Activity]:
        pickup, dropoff = handlings
        loaded, arrived = State(Phase.LOADED, kind), State(Phase.AT_DROPOFF, kind)
        timed = self._handling(State(Phase.AT_PICKUP, from_site), loaded, pickup)._replace(kind=kind)
        yield timed
        if not self.instance.first_pickup_is_timed and not pickup.release_s:
            yield Activity(State(Phase.EMPTY, ANYWHERE), loaded, energy_kws=timed.energy_kws, kind=kind)
        yield from self._drives(loaded, arrived, from_site, to_site)
        yield self._handling(arrived, State(Phase.EMPTY, to_site), dropoff)

    def _handling(self, tail: State, head: State, handling: Handling) -> Activity:
        claim = self._network.resources.of_handling(handling)
        return Activity(
            tail,
            head,
            handling.duration_s,
            3600 * handling.extra_kwh,
            (claim,) if claim else (),
            earliest_s=max(handling.release_s, handling.lead_s),
            latest_s=handling.due_s - handling.duration_s,
            late_after_s=handling.target_s - handling.duration_s,
            tail_s=handling.tail_s,
        )

    def _drives(self, tail: State, head: State, from_site: int, to_site: int) -> Iterator[Activity]:
        for profile, lister in self._listers.items():
            if profile.loaded == (tail.phase == Phase.LOADED):
                paths, others_s = lister.between(from_site, to_site)
                for nodes, drive_s, claims in paths:
                    leg = Leg(nodes, mode=profile.mode if drive_s else None)
                    yield Activity(tail, head, drive_s, profile.power_kw * drive_s, claims, leg)
                if others_s < math.inf:
                    yield from self._roam(tail, head, others_s, profile.power_kw * others_s, profile.power_kw)

    def _roam(self, tail: State, head: State, least_s: float, kws: float, kw: float) -> list[Activity]:
        """The free column: it holds nothing, and may take as much longer as it pays for."""
        roaming = State(Phase(head.phase - 1), head.place, kw)
        self.stay_kw[roaming] = kw
        return [Activity(tail, roaming, float(least_s), float(kws)), Activity(roaming, head)]

    def _join_at(self, phase: Phase) -> None:
        """Where no AGV may stop, what leads to a state and what follows it are one activity."""
        onward = defaultdict(list)
        for activity in self.activities:
            if activity.tail.phase == phase:
                onward[activity.tail].append(activity)
        self.activities = [
            joined
            for each in self.activities
            if each.tail.phase != phase
            for joined in (map(each.then, onward[each.head]) if each.head.phase == phase else [each])
        ]
