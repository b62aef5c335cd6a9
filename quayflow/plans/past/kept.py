"""The part of a plan that is history, as the instance now sees it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import zip_longest

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.plans.past.begun import begun_steps, deeds, same_trips
from quayflow.plans.past.standpoint import Standpoint
from quayflow.plans.plan import Plan, Step, Vehicle
from quayflow.plans.replay import Replay
from quayflow.plans.routes import Leg, Routes, Stop, route_of
from quayflow.plans.violation import TOLERANCE_S, Violation


class Past:
    """All that `plan` has begun before `until_s`. Nothing else may begin before then.

    `begun` has those steps, with a vehicle for each AGV of the fleet. The `standpoints` need steps that have
    no `conflicts` with the instance.
    """

    def __init__(self, instance: Instance, plan: Plan, until_s: float) -> None:
        require_agvs(plan)
        self.instance, self.plan, self.until_s = instance, plan, until_s
        self._steps = steps_by_agv(instance, plan)
        names = [*instance.vehicle_ids, *(vehicle.id for vehicle in plan.vehicles[instance.fleet.size :])]
        begun = [tuple(begun_steps(instance, steps, until_s)) for steps in self._steps]
        self.begun = Plan(
            tuple(
                Vehicle(name, steps)
                for number, (name, steps) in enumerate(zip(names, begun, strict=True))
                if steps or number < instance.fleet.size
            )
        )

    @cached_property
    def unplugged(self) -> "Past":
        """The same, with any charge from a plug cut at the time. A route may go on with it."""
        if not any(own.is_plugged for own in self.standpoints):
            return self
        other = Past(self.instance, self.plan, self.until_s)
        other.begun = Plan(
            tuple(
                Vehicle(each.id, (*each.steps[:-1], replace(each.steps[-1], end_s=self.until_s)))
                if own.is_plugged
                else each
                for each, own in zip(self.begun.vehicles, self.standpoints, strict=True)
            )
        )
        return other

    @cached_property
    def replay(self) -> Replay:
        """Of the steps that have begun. A solid AGV holds its last node only as if it left when it can."""
        replay, clearance_s = Replay(self.instance, self.begun), self.instance.fleet.clears_after_s
        free_s = {v.id: max(self.until_s, v.steps[-1].end_s if v.steps else 0.0) for v in self.begun.vehicles}
        for node in replay.resources.of_node.values():
            replay.holds[node] = [
                hold._replace(end_s=free_s[hold.vehicle] + clearance_s) if hold.end_s == math.inf else hold
                for hold in replay.holds[node]
            ]
        return replay

    @cached_property
    def standpoints(self) -> list[Standpoint]:
        return [self._standpoint(number) for number in range(self.instance.fleet.size)]

    @cached_property
    def open_jobs(self) -> list[int]:
        """Those whose drop-off has not begun."""
        done = {job for standpoint in self.standpoints for job in standpoint.done}
        return [job for job in range(len(self.instance.jobs)) if job not in done]

    @cached_property
    def planned_agv(self) -> dict[str, int]:
        """The number of the AGV that the plan gave each job to."""
        return {s.job: agv for agv, steps in enumerate(self._steps) for s in steps if s.job is not None}

    def moved(self, plan: Plan) -> int:
        """How many jobs another plan gives to another AGV."""
        return sum(
            self.planned_agv.get(step.job or "", agv) != agv
            for agv, steps in enumerate(steps_by_agv(self.instance, plan))
            for step in steps
            if step.action == "pickup"
        )

    def continued(self, ahead: Routes) -> list[list[Stop]]:
        """Whole routes, from routes that begin at the standpoints."""
        return [each.continued(route) for each, route in zip(self.standpoints, ahead, strict=True)]

    @cached_property
    def planned_steps(self) -> list[list[Step]]:
        """What the plan would have each AGV do after its standpoint."""
        return self.steps_ahead(self.plan)

    def steps_ahead(self, plan: Plan) -> list[list[Step]]:
        """What a plan with this past has each AGV do after its standpoint."""
        by_agv = steps_by_agv(self.instance, plan)
        return [each.steps_ahead(steps) for each, steps in zip(self.standpoints, by_agv, strict=False)]

    def breaches(self, plan: Plan) -> list[Violation]:
        """Where each AGV of another plan first leaves this past."""
        both = zip_longest(self._steps, steps_by_agv(self.instance, plan), fillvalue=())
        return [each for agv, (old, new) in enumerate(both) for each in self._first_breach(agv, old, new)]

    def _first_breach(self, agv: int, old: tuple[Step, ...], new: tuple[Step, ...]) -> Iterator[Violation]:
        instance, at = self.instance, self.instance.clock
        same = same_trips(old, new)
        for was, now in zip_longest(*(deeds(instance, steps[same:], self.until_s) for steps in (old, new))):
            if was and now and was.what == now.what and math.dist(was[1:], now[1:]) <= 2 * TOLERANCE_S:
                continue
            kept = (
                f"it {was.what} from {at(was.start_s)} to {at(was.end_s)}" if was else "it does nothing more"
            )
            instead = f"it {now.what} from {at(now.start_s)} to {at(now.end_s)}" if now else "it does not"
            time_s = min(deed.start_s for deed in (was, now) if deed)
            message = f"in the kept plan, before {at(self.until_s)}, {kept}; in this one {instead}"
            yield Violation("past", message, f"AGV{agv + 1}", time_s=time_s)
            return
        waits_at = [self._first_node(steps) for steps in (old, new)]
        if None not in waits_at and waits_at[0] != waits_at[1]:
            message = f"in the kept plan it begins at node {waits_at[0]}, and in this one at {waits_at[1]}"
            yield Violation("past", message, f"AGV{agv + 1}", time_s=0.0)

    def _first_node(self, steps: tuple[Step, ...]) -> str | None:
        """Without starts, an AGV has been waiting at its first pickup."""
        instance = self.instance
        job = instance.job_by_id.get(next((step.job for step in steps if step.job), ""))
        is_there = job and instance.fleet.starts is None and self.until_s > TOLERANCE_S
        return instance.station(job.pickup).node if job and is_there else None

    def _standpoint(self, agv: int) -> Standpoint:
        instance, vehicle = self.instance, self.begun.vehicles[agv]
        stops, leg = route_of(instance, vehicle.steps), Leg()
        if stops and stops[-1].action == "halt":
            leg = stops.pop().leg
        node = instance.fleet.starts[agv] if instance.fleet.starts else self._first_node(self._steps[agv])
        if leg.path:
            node = leg.path[-1]
        elif stops:
            last = stops[-1]
            node = instance.station(last.charger or getattr(instance.jobs[last.job], last.action)).node
        level_kwh = self.replay.levels[vehicle.id][-1][1] if self.replay.levels else math.inf
        energy_kwh = self.replay.energy_of(vehicle.id)
        is_solid, step = (
            bool(instance.rules.solid),
            vehicle.steps[-1] if vehicle.steps else Step("wait", 0, 0),
        )
        is_plugged = step.end_s >= self.until_s - TOLERANCE_S and any(
            step.station == each.id and each.charge_kw for each in instance.chargers
        )
        return Standpoint(
            vehicle.steps, tuple(stops), leg, node, energy_kwh, level_kwh, self.until_s, is_solid, is_plugged
        )


def require_agvs(kept: Plan) -> None:
    if not kept.vehicles:
        raise InputError("the plan to keep has no AGVs; it is from a solve that found no plan")


def steps_by_agv(instance: Instance, plan: Plan) -> list[tuple[Step, ...]]:
    """In the fleet's order, and then those of any vehicles too many."""
    by_agv: list[tuple[Step, ...]] = [()] * max(instance.fleet.size, len(plan.vehicles))
    for number, vehicle in zip(plan.places_in_fleet(instance), plan.vehicles, strict=True):
        by_agv[number] = vehicle.steps
    return by_agv
