"""All that each solid AGV can do at each tick."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.instances.resources import Claim
from quayflow.plans.violation import TOLERANCE_S

NO_JOB = -1


class State(NamedTuple):
    agv: int
    tick: int
    node: str
    job: int


class Arc(NamedTuple):
    """It holds each resource over a range of ticks. An AGV that has retired, or is past the end, is free."""

    action: Literal["drive", "wait", "pickup", "dropoff", "retire"]
    tail: State
    head: State
    holds: list[tuple[int, range]]
    energy_kws: float


class Arcs:
    """Jobs end by the horizon. The ticks go on until a lane that was entered by then has been left."""

    def __init__(self, instance: Instance, step_s: float, horizon_s: float) -> None:
        self.instance, self.step_s, self.horizon_s = instance, step_s, horizon_s
        self._network = network_of(instance)
        longest_s = max(map(instance.fleet.drive_s, instance.layout.lanes), default=0.0)
        self.ticks = self.tick(horizon_s + longest_s) + 1
        self.starts = [State(agv, 0, node, NO_JOB) for agv, node in enumerate(instance.fleet.starts or ())]

    def tick(self, time_s: float) -> int:
        return round(time_s / self.step_s)

    def __iter__(self) -> Iterator[Arc]:
        pending, seen = self.starts.copy(), set(self.starts)
        while pending:
            for arc in self._from(pending.pop()):
                if arc and self._can_deliver(arc.head):
                    yield arc
                    if arc.head.tick < self.ticks and arc.head not in seen:
                        seen.add(arc.head)
                        pending.append(arc.head)

    def _can_deliver(self, state: State) -> bool:
        if state.job == NO_JOB:
            return True
        network, job = self._network, state.job
        drive_s = network.loaded.to_site_s[network.dropoff_site[job], network.node_index[state.node]]
        end_s = state.tick * self.step_s + drive_s + network.dropoff_handling_s[job]
        due_s = self.instance.handlings[self.instance.jobs[job].id].dropoff.due_s
        return bool(end_s <= min(due_s, self.horizon_s) + TOLERANCE_S)

    def _from(self, state: State) -> Iterator[Arc | None]:
        instance, network, step_s = self.instance, self._network, self.step_s
        fleet, resources, node = instance.fleet, network.resources, network.node_index[state.node]
        here, profile = resources.of_node[state.node], fleet.profiles[state.job != NO_JOB, None]
        yield self._arc("wait", state, state, step_s, [Claim(here, 0, step_s)], fleet.idle_kw * step_s)
        for lane in filter(
            profile.may_use, network.lanes[network.first_lane[node] : network.first_lane[node + 1]]
        ):
            claims = [Claim(here, 0, fleet.clears_after_s), *resources.of_lanes(profile).get(lane.ends, ())]
            drive_s, there = profile.drive_s(lane), state._replace(node=lane.to_node)
            yield self._arc("drive", state, there, drive_s, claims, profile.power_kw * drive_s)
        if state.job != NO_JOB:
            yield self._handling("dropoff", state, state.job)
            return
        left_s = (self.ticks - state.tick) * step_s
        yield self._arc("retire", state, state, left_s, [Claim(here, 0, left_s)], 0.0)
        for number, job in enumerate(instance.jobs):
            if not job.vehicles or instance.vehicle_ids[state.agv] in job.vehicles:
                yield self._handling("pickup", state, number)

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
        head = state._replace(job=job if action == "pickup" else NO_JOB)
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
