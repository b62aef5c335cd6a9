"""Follows each AGV through its steps, and records what it holds, how it spends its time and what is wrong.

This shares no timing code with the solvers, so that the checker is a second opinion.
"""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

from quayflow.instances.instance import Instance
from quayflow.instances.resources import Resources
from quayflow.plans.plan import Plan, Step, Vehicle
from quayflow.plans.violation import TOLERANCE_S, Violation

Ends = tuple[str, str]


class Hold(NamedTuple):
    """An AGV holds a resource over `[start_s, end_s)`. `job` is the one that it carries or drives to."""

    start_s: float
    end_s: float
    vehicle: str
    job: str | None
    lane: Ends | None


class _Drive(NamedTuple):
    duration_s: float
    claims: list[tuple[int, float, float, Ends]]
    missing: list[Ends]
    is_simple: bool


class Replay:
    """What a plan's steps amount to. It takes any plan, however broken.

    `holds` is keyed by the index in `resources.all`. `seconds` gives each AGV's time as
    `loaded`, `empty`, `handling` and `waiting`.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance = instance
        self.resources = Resources(instance)
        self.holds: dict[int, list[Hold]] = defaultdict(list)
        self.handlings: dict[tuple[str, str], list[tuple[str, Step]]] = defaultdict(list)
        self.seconds: dict[str, dict[str, float]] = {}
        self.violations: list[Violation] = []
        self.makespan_s = 0.0
        self._drives: dict[tuple[str, ...], _Drive] = {}
        starts = dict(enumerate(instance.fleet.starts or ()))
        for number, vehicle in enumerate(plan.vehicles):
            self.seconds[vehicle.id] = _Journey(self, vehicle, starts.get(number)).follow()

    def energy_of(self, vehicle: str) -> float:
        fleet, spent = self.instance.fleet, self.seconds[vehicle]
        return (
            fleet.loaded_kw * spent["loaded"]
            + fleet.empty_kw * spent["empty"]
            + fleet.idle_kw * spent["waiting"]
        ) / 3600

    @property
    def energy_kwh(self) -> float:
        return sum(map(self.energy_of, self.seconds), 0.0)

    def drive(self, path: tuple[str, ...]) -> _Drive:
        if path not in self._drives:
            elapsed_s, claims, missing = 0.0, [], []
            for ends in pairwise(path):
                if lane := self.instance.layout.lane_by_ends.get(ends):
                    for claim in self.resources.of_lane.get(ends, ()):
                        claims.append(
                            (claim.resource, elapsed_s + claim.from_s, elapsed_s + claim.to_s, ends)
                        )
                    elapsed_s += self.instance.fleet.drive_s(lane)
                else:
                    missing.append(ends)
            self._drives[path] = _Drive(elapsed_s, claims, missing, len(set(path)) == len(path))
        return self._drives[path]


class _Journey:
    def __init__(self, replay: Replay, vehicle: Vehicle, start: str | None) -> None:
        self.replay, self.instance, self.vehicle = replay, replay.instance, vehicle
        self.node = start
        self.carried: str | None = None
        self.leg_has_drive = False
        self.upcoming = list(reversed(vehicle.jobs))
        self.is_first_pickup = True
        self.seconds = dict.fromkeys(("loaded", "empty", "handling", "waiting"), 0.0)

    @property
    def job(self) -> str | None:
        return self.carried or (self.upcoming[-1] if self.upcoming else None)

    def follow(self) -> dict[str, float]:
        clock_s = 0.0
        for step in self.vehicle.steps:
            if abs(step.start_s - clock_s) > TOLERANCE_S:
                self.fault("continuity", step, f"the {step.action} should start at {clock_s:.10g} s")
            if step.action == "drive":
                self.drive(step)
            elif step.action == "wait":
                self.wait(step)
            else:
                self.handle(step)
            clock_s = step.end_s
        if self.vehicle.steps and (last := self.vehicle.steps[-1]).action != "dropoff":
            self.fault("order", last, f"the work should end with a drop-off, not a {last.action}")
        return self.seconds

    def fault(self, rule: str, step: Step, message: str, lane: Ends | None = None) -> None:
        self.replay.violations.append(
            Violation(rule, message, self.vehicle.id, step.job or self.job, lane, step.start_s)
        )

    def require_duration(self, step: Step, duration_s: float) -> None:
        if abs(step.end_s - step.start_s - duration_s) > TOLERANCE_S:
            stated_s = step.end_s - step.start_s
            self.fault(
                "duration", step, f"the {step.action} takes {duration_s:.10g} s, not {stated_s:.10g} s"
            )

    def wait(self, step: Step) -> None:
        if step.end_s < step.start_s - TOLERANCE_S:
            self.fault("duration", step, "the wait ends before it starts")
        elif step.end_s > step.start_s + TOLERANCE_S and not self.instance.rules.waiting:
            self.fault("waiting", step, "it waits, but rules.waiting is off")
        self.seconds["waiting"] += step.end_s - step.start_s

    def drive(self, step: Step) -> None:
        if not step.path or len(step.path) < 2:
            self.fault("path", step, "a drive needs a path of two nodes or more")
            return
        drive = self.replay.drive(step.path)
        if self.node is None:
            self.fault("order", step, "it drives before its first pickup, but the fleet has no starts")
        elif step.path[0] != self.node:
            self.fault(
                "path", step, f"the drive begins at node {step.path[0]}, but the AGV is at {self.node}"
            )
        if self.leg_has_drive:
            self.fault("order", step, "a leg has a second drive")
        if not drive.is_simple:
            self.fault("path", step, f"the path visits node {Counter(step.path).most_common(1)[0][0]} twice")
        for a, b in drive.missing:
            self.fault("path", step, f"there is no lane {a}→{b}", (a, b))
        if not drive.missing:
            self.require_duration(step, drive.duration_s)
        start_s, job = step.start_s, self.job
        for resource, from_s, to_s, ends in drive.claims:
            self.replay.holds[resource].append(
                Hold(start_s + from_s, start_s + to_s, self.vehicle.id, job, ends)
            )
        self.seconds["loaded" if self.carried else "empty"] += drive.duration_s
        self.node, self.leg_has_drive = step.path[-1], True

    def handle(self, step: Step) -> None:
        is_pickup = step.action == "pickup"
        if is_pickup and self.carried:
            self.fault("load", step, f"it picks up while it carries {self.carried}")
        if not is_pickup and self.carried != step.job:
            self.fault("load", step, "it drops off a container that it does not carry")
        if job := self.instance.job_by_id.get(step.job or ""):
            self.replay.handlings[step.action, job.id].append((self.vehicle.id, step))
            self.use_station(step, job.pickup if is_pickup else job.dropoff)
        else:
            self.fault("job", step, f"the {step.action} names no job of this instance")
        if not is_pickup:
            self.replay.makespan_s = max(self.replay.makespan_s, step.end_s)
        elif step.job:
            self.upcoming.pop()
        self.carried = step.job if is_pickup else None
        self.leg_has_drive = self.is_first_pickup = False
        self.seconds["handling"] += step.end_s - step.start_s

    def use_station(self, step: Step, station_id: str) -> None:
        station = self.instance.station(station_id)
        if self.node not in (None, station.node):
            self.fault(
                "place", step, f"{station.id} is at node {station.node}, but the AGV is at {self.node}"
            )
        self.node = station.node
        is_timed = self.instance.first_pickup_is_timed or not self.is_first_pickup
        self.require_duration(step, station.handling_s if is_timed else 0.0)
        if is_timed and (claim := self.replay.resources.of_station.get(station.id)):
            hold = Hold(step.start_s, step.start_s + claim.to_s, self.vehicle.id, step.job, None)
            self.replay.holds[claim.resource].append(hold)
