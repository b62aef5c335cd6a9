"""Follows each AGV through its steps, and records what it holds, how it spends its time and what is wrong.

This shares no timing code with the solvers, so that the checker is a second opinion.
"""

import math
from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

from quayflow.instances.fleet import Profile
from quayflow.instances.handlings import Handling
from quayflow.instances.instance import Instance
from quayflow.instances.layout import Station
from quayflow.instances.resources import Ends, Resources
from quayflow.plans.plan import Plan, Step, Vehicle
from quayflow.plans.room import Footprint
from quayflow.plans.room import Hold as Hold
from quayflow.plans.violation import TOLERANCE_KWH, TOLERANCE_S, Violation
from quayflow.rounding import kwh, seconds


class _Drive(NamedTuple):
    duration_s: float
    claims: list[tuple[int, float, float, Ends]]
    missing: list[Ends]
    barred: list[Ends]
    is_simple: bool


class Replay:
    """What a plan's steps amount to. It takes any plan, however broken.

    `holds` is keyed by the index in `resources.all`. `seconds` gives each AGV's time as
    `loaded`, `empty`, `handling`, `waiting` and `charging`. With batteries, `levels` gives each AGV's
    level in kWh at time 0 and at the end of each step. With solid AGVs, `holds` has the nodes too, where
    an AGV's last hold never ends, and `passes` has every drive along each lane.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance = instance
        self.resources = Resources(instance)
        self.holds: dict[int, list[Hold]] = defaultdict(list)
        self.passes: dict[Ends, list[Hold]] = defaultdict(list)
        self.handlings: dict[tuple[str, str], list[tuple[str, Step]]] = defaultdict(list)
        self.seconds: dict[str, dict[str, float]] = {}
        self.violations: list[Violation] = []
        self.levels: dict[str, list[tuple[float, float]]] = {}
        self.makespan_s = self.lateness_s = 0.0
        self._energy_kws: dict[str, float] = {}
        self._drives: dict[tuple[tuple[str, ...], Profile], _Drive] = {}
        for number, vehicle in zip(plan.places_in_fleet(instance), plan.vehicles, strict=True):
            journey = _Journey(self, vehicle, number)
            journey.follow()
            self.seconds[vehicle.id], self._energy_kws[vehicle.id] = journey.seconds, journey.energy_kws
        if instance.rules.solid:  # An AGV that the plan leaves out still stands at its start.
            for number in range(len(plan.vehicles), instance.fleet.size):
                _Journey(self, Vehicle(instance.vehicle_ids[number]), number).follow()

    def energy_of(self, vehicle: str) -> float:
        return self._energy_kws[vehicle] / 3600

    @property
    def energy_kwh(self) -> float:
        return sum(map(self.energy_of, self.seconds), 0.0)

    def drive(self, path: tuple[str, ...], profile: Profile) -> _Drive:
        if (known := self._drives.get((path, profile))) is None:
            elapsed_s, claims, missing, barred = 0.0, [], [], []
            of_lane = self.resources.of_lanes(profile)
            for ends in pairwise(path):
                if lane := self.instance.layout.lane_by_ends.get(ends):
                    for claim in of_lane.get(ends, ()):
                        claims.append(
                            (claim.resource, elapsed_s + claim.from_s, elapsed_s + claim.to_s, ends)
                        )
                    elapsed_s += profile.drive_s(lane)
                    barred += [] if profile.may_use(lane) else [ends]
                else:
                    missing.append(ends)
            known = _Drive(elapsed_s, claims, missing, barred, len(set(path)) == len(path))
            self._drives[path, profile] = known
        return known


class _Journey:
    def __init__(self, replay: Replay, vehicle: Vehicle, number: int) -> None:
        self.replay, self.instance, self.vehicle = replay, replay.instance, vehicle
        fleet = self.instance.fleet
        is_in_fleet = number < fleet.size
        self.name = self.instance.vehicle_ids[number] if is_in_fleet else vehicle.id
        self.node = fleet.starts[number] if fleet.starts and is_in_fleet else None
        self.until_s = fleet.until_s[number] if fleet.until_s and is_in_fleet else None
        # The level is this, less all that has been drawn. A charge raises it.
        self.supplied_kwh = fleet.first_level_kwh(min(number, fleet.size - 1))
        self.carried: str | None = None
        self.leg_has_drive = False
        self.upcoming = list(reversed(vehicle.jobs))
        self.is_first_pickup = True
        self.seconds = dict.fromkeys(("loaded", "empty", "handling", "waiting", "charging"), 0.0)
        self.energy_kws = 0.0
        self.has_set_off = self.has_charged = False
        self.is_solid = bool(self.instance.rules.solid)
        self.footprint = (
            Footprint(vehicle.id, self.node, fleet.clears_after_s) if self.is_solid and self.node else None
        )

    @property
    def job(self) -> str | None:
        return self.carried or (self.upcoming[-1] if self.upcoming else None)

    @property
    def level_kwh(self) -> float:
        return self.supplied_kwh - self.energy_kws / 3600

    def follow(self) -> None:
        clock_s, has_battery = 0.0, math.isfinite(self.supplied_kwh)
        if has_battery:
            self.replay.levels[self.vehicle.id] = [(0.0, self.level_kwh)]
        for step in self.vehicle.steps:
            if abs(step.start_s - clock_s) > TOLERANCE_S:
                message = f"the {step.action} should start at {seconds(clock_s, step.start_s)}"
                self.fault("continuity", step, message)
            if self.until_s is not None and step.action != "wait" and self.job:
                self.set_off(step, self.until_s)
            if step.action == "drive":
                self.drive(step)
            elif step.action == "wait":
                self.wait(step)
            elif step.action == "charge":
                self.charge(step)
            else:
                self.handle(step)
            if has_battery:
                self.read_battery(step)
            clock_s = step.end_s
        # A solid AGV may drive on, to get out of the way.
        work = [
            step for step in self.vehicle.steps if not (self.is_solid and step.action in ("drive", "wait"))
        ]
        if work and (last := work[-1]).action != "dropoff":
            self.fault("order", last, f"the work should end with a drop-off, not a {last.action}")
        for node, holds in self.footprint.holds.items() if self.footprint else ():
            self.replay.holds[self.replay.resources.of_node[node]] += holds

    def set_off(self, step: Step, until_s: float) -> None:
        if not self.has_set_off and step.start_s > until_s + TOLERANCE_S:
            self.fault(
                "until",
                step,
                f"it sets off after its work ends at {self.instance.clock(until_s, step.start_s)}",
            )
        self.has_set_off = step.action != "dropoff"

    def read_battery(self, step: Step) -> None:
        levels, least_kwh = self.replay.levels[self.vehicle.id], self.instance.fleet.reserve_kwh or 0.0
        if self.level_kwh < least_kwh - TOLERANCE_KWH <= levels[-1][1]:
            level, reserve = kwh(self.level_kwh, least_kwh), kwh(least_kwh, self.level_kwh)
            self.fault("battery", step, f"its battery falls to {level}, below the reserve of {reserve}")
        levels.append((step.end_s, self.level_kwh))

    def fault(self, rule: str, step: Step, message: str, lane: Ends | None = None) -> None:
        self.replay.violations.append(
            Violation(rule, message, self.vehicle.id, step.job or self.job, lane, step.start_s)
        )

    def require_duration(self, step: Step, duration_s: float) -> None:
        if abs(step.end_s - step.start_s - duration_s) > TOLERANCE_S:
            stated_s = step.end_s - step.start_s
            true, stated = seconds(duration_s, stated_s), seconds(stated_s, duration_s)
            self.fault("duration", step, f"the {step.action} takes {true}, not {stated}")

    def wait(self, step: Step) -> None:
        if step.end_s < step.start_s - TOLERANCE_S:
            self.fault("duration", step, "the wait ends before it starts")
        elif step.end_s > step.start_s + TOLERANCE_S and not self.instance.rules.waiting:
            self.fault("waiting", step, "it waits, but rules.waiting is off")
        self.seconds["waiting"] += step.end_s - step.start_s
        self.energy_kws += self.instance.fleet.idle_kw * (step.end_s - step.start_s)

    def drive(self, step: Step) -> None:
        if not step.path or len(step.path) < 2:
            self.fault("path", step, "a drive needs a path of two nodes or more")
            return
        profiles, loaded = self.instance.fleet.profiles, self.carried is not None
        if (profile := profiles.get((loaded, step.mode))) is None:
            self.fault("mode", step, f"the fleet has no mode {step.mode!r}")
            profile = profiles[loaded, None]
        drive = self.replay.drive(step.path, profile)
        if self.node is None:
            self.fault("order", step, "it drives before its first pickup, but the fleet has no starts")
        elif step.path[0] != self.node:
            self.fault(
                "path", step, f"the drive begins at node {step.path[0]}, but the AGV is at {self.node}"
            )
        if self.leg_has_drive and not self.is_solid:
            self.fault("order", step, "a leg has a second drive")
        if not drive.is_simple and not self.is_solid:
            self.fault("path", step, f"the path visits node {Counter(step.path).most_common(1)[0][0]} twice")
        for a, b in drive.missing:
            self.fault("path", step, f"there is no lane {a}→{b}", (a, b))
        for a, b in drive.barred:
            self.fault(
                "only", step, f"lane {a}→{b} is only for {'empty' if loaded else 'loaded'} AGVs", (a, b)
            )
        if not drive.missing:
            self.require_duration(step, drive.duration_s)
        start_s, job = step.start_s, self.job
        for resource, from_s, to_s, ends in drive.claims:
            self.replay.holds[resource].append(
                Hold(start_s + from_s, start_s + to_s, self.vehicle.id, job, ends)
            )
        self.seconds["loaded" if self.carried else "empty"] += drive.duration_s
        self.energy_kws += profile.power_kw * drive.duration_s
        self.node, self.leg_has_drive = step.path[-1], True
        if self.footprint:
            self.take_room(self.footprint, step.path, start_s, profile)

    def take_room(
        self, footprint: Footprint, path: tuple[str, ...], clock_s: float, profile: Profile
    ) -> None:
        lanes, job = self.instance.layout.lane_by_ends, self.job
        for ends in filter(lanes.__contains__, pairwise(path)):
            entered_s, clock_s = clock_s, clock_s + profile.drive_s(lanes[ends])
            self.replay.passes[ends].append(Hold(entered_s, clock_s, self.vehicle.id, job, ends))
            footprint.move(ends, entered_s, clock_s, job)

    def handle(self, step: Step) -> None:
        is_pickup = step.action == "pickup"
        if is_pickup and self.carried:
            self.fault("load", step, f"it picks up while it carries {self.carried}")
        if not is_pickup and self.carried != step.job:
            self.fault("load", step, "it drops off a container that it does not carry")
        if job := self.instance.job_by_id.get(step.job or ""):
            self.replay.handlings[step.action, job.id].append((self.vehicle.id, step))
            self.use_station(step, self.instance.handlings[job.id].of(step.action))
            if is_pickup and job.vehicles and self.name not in job.vehicles:
                self.fault("vehicle", step, f"only {' or '.join(job.vehicles)} may take it")
        else:
            self.fault("job", step, f"the {step.action} names no job of this instance")
        if is_pickup and step.job:
            self.upcoming.pop()
        self.carried = step.job if is_pickup else None
        self.leg_has_drive = self.is_first_pickup = self.has_charged = False
        self.seconds["handling"] += step.end_s - step.start_s

    def use_station(self, step: Step, handling: Handling) -> None:
        replay = self.replay
        is_timed = self.instance.first_pickup_is_timed or not self.is_first_pickup
        self.reach(step, handling.station)
        self.require_duration(step, handling.duration_s if is_timed else 0.0)
        if is_timed:
            self.hold(
                handling.station, step.start_s - handling.lead_s, step.start_s + handling.hold_s, step.job
            )
            if step.start_s < handling.lead_s - TOLERANCE_S:
                ready = self.instance.clock(handling.lead_s, step.start_s)
                self.fault("crane", step, f"the crane cannot have it ready before {ready}")
        self.energy_kws += 3600 * handling.extra_kwh
        if step.action == "dropoff":
            replay.makespan_s = max(replay.makespan_s, step.end_s + handling.tail_s)
            replay.lateness_s += max(0.0, step.end_s - handling.target_s)

    def charge(self, step: Step) -> None:
        charger = next((each for each in self.instance.chargers if each.id == step.station), None)
        full_kwh, duration_s = self.instance.fleet.battery_kwh, step.end_s - step.start_s
        for is_broken, message in (
            (full_kwh is None, "it charges, but the fleet has no battery_kwh"),
            (full_kwh and not charger, f"the charge names no charger of this instance: {step.station!r}"),
            (self.carried, f"it charges while it carries {self.carried}"),
            (self.has_charged, "it charges twice before one pickup"),
            (self.node is None, "it charges before its first pickup, but the fleet has no starts"),
            (duration_s < -TOLERANCE_S, "the charge ends before it starts"),
        ):
            if is_broken:
                self.fault("charge", step, message)
        self.leg_has_drive, self.has_charged = False, True
        self.seconds["charging"] += duration_s
        if charger and full_kwh:
            self.reach(step, charger)
            self.hold(charger, step.start_s, step.end_s, self.job)
            if charger.swap_s is not None:
                self.require_duration(step, charger.swap_s)
            offered_kwh = charger.charge_kw * duration_s / 3600 if charger.charge_kw else math.inf
            self.supplied_kwh += min(offered_kwh, full_kwh - self.level_kwh)

    def reach(self, step: Step, station: Station) -> None:
        if self.node not in (None, station.node):
            self.fault(
                "place", step, f"{station.id} is at node {station.node}, but the AGV is at {self.node}"
            )
        self.node = station.node

    def hold(self, station: Station, from_s: float, to_s: float, job: str | None) -> None:
        if (resource := self.replay.resources.of_station.get(station.id)) is not None:
            self.replay.holds[resource].append(Hold(from_s, to_s, self.vehicle.id, job, None))
