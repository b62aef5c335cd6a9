"""When a station or a lane can close at the soonest, if a plan is kept until now."""

import math
from collections.abc import Collection, Iterator
from itertools import pairwise

from quayflow.instances.instance import Instance
from quayflow.instances.reach import unreachable
from quayflow.instances.resources import Ends
from quayflow.plans.durations import times_along
from quayflow.plans.plan import Plan
from quayflow.plans.violation import TOLERANCE_S


class Clearing:
    def __init__(self, instance: Instance, kept: Plan, now_s: float) -> None:
        self._instance, self._kept, self._now_s = instance, kept, now_s

    def of_station(self, station: str) -> float:
        """Once the handlings, cycles, crane work and swaps that have begun there are over."""
        return self._after(self._holds(station))

    def left_at(self, station: str) -> int:
        """How many handlings there have not begun."""
        ends = [end for job in self._instance.jobs for end in (job.pickup, job.dropoff)]
        begun = [from_s for from_s, _ in self._holds(station) if self._has_begun(from_s)]
        return max(0, ends.count(station) - len(begun))

    def of_lanes(self, lanes: Collection[Ends]) -> float:
        """Once the AGVs have left that are on them, or that can neither stop nor get round them."""
        return self._after(self._passes(lanes))

    def cut_off_by(self, lanes: Collection[Ends]) -> list[str]:
        """The jobs that have not begun, and that have no loaded way without these lanes."""
        instance = self._instance
        begun = {s.job for each in self._kept.vehicles for s in each.steps if self._has_begun(s.start_s)}
        ways = {
            job.id: (instance.station(job.pickup).node, instance.station(job.dropoff).node)
            for job in instance.jobs
            if job.id not in begun
        }
        missing = unreachable(instance.layout, ways.values(), without=lanes)
        return [job for job, way in ways.items() if way in missing]

    def _after(self, holds: Iterator[tuple[float, float]]) -> float:
        """A later time is a whole second, so that the one that is shown is the one that is used."""
        last_s = max((to_s for from_s, to_s in holds if self._has_begun(from_s)), default=0.0)
        return self._now_s if last_s <= self._now_s else float(math.ceil(last_s))

    def _has_begun(self, start_s: float) -> bool:
        return start_s < self._now_s - TOLERANCE_S

    def _holds(self, station: str) -> Iterator[tuple[float, float]]:
        instance = self._instance
        for vehicle in self._kept.vehicles:
            for number, step in enumerate(vehicle.steps):
                # A plug can be pulled, but a swap is finished.
                if step.action == "charge" and step.station == station and instance.station(station).swap_s:
                    yield step.start_s, step.end_s
                elif step.action in ("pickup", "dropoff") and step.job in instance.handlings:
                    handling = instance.handlings[step.job].of(step.action)
                    if handling.station.id != station:
                        continue
                    is_timed = number or instance.first_pickup_is_timed
                    yield (
                        (step.start_s - handling.lead_s, step.start_s + handling.hold_s)
                        if is_timed
                        else (-1, 0)
                    )

    def _passes(self, lanes: Collection[Ends]) -> Iterator[tuple[float, float]]:
        """Each from when it is settled, until the AGV leaves the lane."""
        for vehicle in self._kept.vehicles:
            loaded = False
            for step in vehicle.steps:
                loaded = {"pickup": True, "dropoff": False}.get(step.action, loaded)
                if not (step.path and self._has_begun(step.start_s) and step.end_s > self._now_s):
                    continue
                if not (times_s := times_along(self._instance, step, loaded)):
                    continue  # The checker names what is wrong with it.
                passed = step.path[: 1 + sum(map(self._has_begun, times_s[:-1]))]
                for ends, (enters_s, leaves_s) in zip(pairwise(step.path), pairwise(times_s), strict=True):
                    if ends in lanes:
                        is_bound = not self._can_avoid(lanes, passed, step.path[-1], loaded)
                        yield step.start_s if is_bound else enters_s, leaves_s

    def _can_avoid(self, lanes: Collection[Ends], passed: tuple[str, ...], goal: str, loaded: bool) -> bool:
        """Only a solid AGV may stop along a leg, or pass a node twice."""
        if self._instance.rules.solid:
            return True
        layout, behind = self._instance.layout, set(passed)
        barred = {*lanes, *(lane.ends for lane in layout.lanes if lane.to_node in behind)}
        return not unreachable(layout, [(passed[-1], goal)], loaded, without=barred)
