"""All that each solid AGV can do at each tick."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

from quayflow.instances.fleet import Profile
from quayflow.instances.instance import Instance
from quayflow.instances.layout import Lane
from quayflow.instances.network import network_of
from quayflow.instances.resources import Claim, Ends
from quayflow.models.solid.grid import fastest_loaded, lane_times_s
from quayflow.plans.past import Past
from quayflow.plans.routes import jobs_in
from quayflow.plans.violation import TOLERANCE_S

NO_JOB = -1


class State(NamedTuple):
    """An empty AGV whose work has an end `has_set_off` once it has driven by then, since its last job."""

    agv: int
    tick: int
    node: str
    job: int
    has_set_off: bool = False


class Arc(NamedTuple):
    """It holds each resource over a range of ticks. An AGV that has retired, or is past the end, is free."""

    action: Literal["drive", "wait", "pickup", "dropoff", "retire"]
    tail: State
    head: State
    holds: list[tuple[int, range]]
    energy_kws: float
    mode: str | None = None


class Arcs:
    """Jobs end by the horizon. The ticks go on until a lane that was entered by then has been left."""

    def __init__(self, instance: Instance, step_s: float, horizon_s: float, past: Past | None = None) -> None:
        self.instance, self.step_s, self.horizon_s, self.past = instance, step_s, horizon_s, past
        fleet, self._network = instance.fleet, network_of(instance)
        self._to_site_s = self._network.drives(fastest_loaded(instance)).to_site_s
        self._until_s = [
            math.inf if s is None else s + TOLERANCE_S for s in fleet.until_s or [None] * fleet.size
        ]
        self.starts = [State(agv, 0, node, NO_JOB) for agv, node in enumerate(fleet.starts or ())]
        self.jobs_left = dict(enumerate(instance.jobs))
        self._stood_kws: dict[State, float] = {}
        # A lane that the past has entered cannot be left before then.
        self._passed_s: dict[Ends, float] = {}
        if past:
            self._begin_after(past)
        last_s = max(horizon_s, *(start.tick * step_s for start in self.starts))
        self.ticks = self.tick(last_s + lane_times_s(instance).max(initial=0.0)) + 1

    def _begin_after(self, past: Past) -> None:
        for agv, own in enumerate(past.standpoints):
            job = NO_JOB if own.carried is None else own.carried
            in_time = (
                job == NO_JOB and own.set_off_s is not None and own.set_off_s <= self._until_s[agv] < math.inf
            )
            self.starts[agv] = State(agv, self.tick(own.free_s), own.node or "", job, in_time)
            self._stood_kws[self.starts[agv]] = self.instance.fleet.idle_kw * own.stood_s
            for taken in jobs_in(own.stops):
                del self.jobs_left[taken]
        self._passed_s = {
            ends: max(each.end_s for each in passes) for ends, passes in past.replay.passes.items()
        }

    def tick(self, time_s: float) -> int:
        return round(time_s / self.step_s)

    def __iter__(self) -> Iterator[Arc]:
        pending, seen = self.starts.copy(), set(self.starts)
        while pending:
            for arc in self._from(pending.pop()):
                if arc and self._can_deliver(arc.head):
                    stood_kws = self._stood_kws.get(arc.tail, 0.0) * (arc.action != "retire")
                    yield arc._replace(energy_kws=arc.energy_kws + stood_kws)
                    if arc.head.tick < self.ticks and arc.head not in seen:
                        seen.add(arc.head)
                        pending.append(arc.head)

    def _can_deliver(self, state: State) -> bool:
        if state.job == NO_JOB:
            return True
        network, job = self._network, state.job
        drive_s = self._to_site_s[network.dropoff_site[job], network.node_index[state.node]]
        end_s = state.tick * self.step_s + drive_s + network.dropoff_handling_s[job]
        due_s = self.instance.handlings[self.instance.jobs[job].id].dropoff.due_s
        return bool(end_s <= min(due_s, self.horizon_s) + TOLERANCE_S)

    def _from(self, state: State) -> Iterator[Arc | None]:
        instance, network, step_s = self.instance, self._network, self.step_s
        fleet, resources, node = instance.fleet, network.resources, network.node_index[state.node]
        here, is_in_time = resources.of_node[state.node], state.tick * step_s <= self._until_s[state.agv]
        yield self._arc("wait", state, state, step_s, [Claim(here, 0, step_s)], fleet.idle_kw * step_s)
        sets_off = state.job == NO_JOB and is_in_time and self._until_s[state.agv] < math.inf
        for lane in network.lanes[network.first_lane[node] : network.first_lane[node + 1]]:
            there = state._replace(node=lane.to_node, has_set_off=state.has_set_off or sets_off)
            for profile in fleet.profiles.values():
                if profile.loaded == (state.job != NO_JOB) and profile.may_use(lane):
                    yield self._drive(state, there, lane, profile)
        if state.job != NO_JOB:
            yield self._handling("dropoff", state, state.job)
            return
        left_s = (self.ticks - state.tick) * step_s
        yield self._arc("retire", state, state, left_s, [Claim(here, 0, left_s)], 0.0)
        for number, job in self.jobs_left.items() if is_in_time or state.has_set_off else ():
            if not job.vehicles or instance.vehicle_ids[state.agv] in job.vehicles:
                yield self._handling("pickup", state, number)

    def _drive(self, state: State, there: State, lane: Lane, profile: Profile) -> Arc | None:
        resources, drive_s = self._network.resources, profile.drive_s(lane)
        if state.tick * self.step_s + drive_s < self._passed_s.get(lane.ends, 0.0) - TOLERANCE_S:
            return None
        leaving = Claim(resources.of_node[state.node], 0, self.instance.fleet.clears_after_s)
        claims = [leaving, *resources.of_lanes(profile).get(lane.ends, ())]
        arc = self._arc("drive", state, there, drive_s, claims, profile.power_kw * drive_s)
        return arc and arc._replace(mode=profile.mode)

    def _handling(self, action: Literal["pickup", "dropoff"], state: State, job: int) -> Arc | None:
        handling, resources = (
            self.instance.handlings[self.instance.jobs[job].id].of(action),
            self._network.resources,
        )
        if handling.station.node != state.node or state.tick < self.tick(
            max(handling.release_s, handling.lead_s)
        ):
            return None
        claims = [
            Claim(resources.of_node[state.node], 0, handling.duration_s),
            resources.of_handling(handling),
        ]
        head = state._replace(job=job if action == "pickup" else NO_JOB, has_set_off=False)
        return self._arc(
            action, state, head, handling.duration_s, list(filter(None, claims)), 3600 * handling.extra_kwh
        )

    def _arc(
        self,
        action: Literal["drive", "wait", "pickup", "dropoff", "retire"],
        tail: State,
        head: State,
        duration_s: float,
        claims: list[Claim],
        energy_kws: float,
    ) -> Arc | None:
        holds = [(each, range(tail.tick + self.tick(a), tail.tick + self.tick(b))) for each, a, b in claims]
        for resource, ticks in holds:
            for from_s, to_s in self._network.resources.all[resource].closed:
                if ticks.start < self.tick(to_s) and ticks.stop > self.tick(from_s):
                    return None
        return Arc(action, tail, head._replace(tick=tail.tick + self.tick(duration_s)), holds, energy_kws)
