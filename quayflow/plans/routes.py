"""What solvers return: each AGV's stops, with the legs to them. One function turns that into timed steps."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan, Step, Vehicle

Path = tuple[str, ...]

# A shorter wait is a solver's rounding, and gets no step.
_SHORTEST_WAIT_S = 1e-9
_MOST_DRIVES_KEPT = 20_000


class Leg(NamedTuple):
    """A path of node ids, with a wait at each end. A path of fewer than two nodes has no drive."""

    path: Path = ()
    wait_before_s: float = 0.0
    wait_after_s: float = 0.0
    mode: str | None = None


class Stop(NamedTuple):
    """What an AGV does at the end of a leg. `job` indexes `instance.jobs`.

    A charge takes `charge_s` at the station `charger`, and has the job whose pickup comes next.
    At a halt, which only solid AGVs make, nothing is done: it parts two drives, or ends the route.
    """

    action: Literal["pickup", "dropoff", "charge", "halt"]
    job: int
    leg: Leg
    charger: str | None = None
    charge_s: float = 0.0


Route = Sequence[Stop]
Routes = Sequence[Route]


def halt(leg: Leg) -> Stop:
    return Stop("halt", -1, leg)


def trip(job: int, empty: Leg, loaded: Leg) -> list[Stop]:
    """A job's two stops."""
    return [Stop("pickup", job, empty), Stop("dropoff", job, loaded)]


def jobs_in(route: Route) -> list[int]:
    return [stop.job for stop in route if stop.action == "pickup"]


def timed_plan(instance: Instance, routes: Routes) -> Plan:
    """The plan in which the k-th AGV drives the k-th route, with its figures. It is not checked."""
    timer = _Timer(instance)
    padded = [*routes, *[()] * (instance.fleet.size - len(routes))]
    vehicles = tuple(
        Vehicle(name, timer.steps(route)) for name, route in zip(instance.vehicle_ids, padded, strict=True)
    )
    energy_kwh, prices = timer.energy_kws / 3600, instance.rules.prices
    return Plan(
        vehicles,
        instance=instance.name,
        objective=instance.rules.objective,
        energy_kwh=energy_kwh,
        makespan_s=timer.makespan_s,
        lateness_s=timer.lateness_s,
        cost=prices.total(energy_kwh, timer.makespan_s, timer.lateness_s) if prices else None,
    )


def routes_of(instance: Instance, plan: Plan) -> list[list[Stop]]:
    """The routes of a valid plan, one for each AGV of the fleet."""
    routes: list[list[Stop]] = [[] for _ in instance.vehicle_ids]
    for number, vehicle in zip(plan.places_in_fleet(instance), plan.vehicles, strict=True):
        routes[number] = route_of(instance, vehicle.steps)
    return routes


def route_of(instance: Instance, steps: Sequence[Step]) -> list[Stop]:
    """The stops that some of an AGV's steps make. A charge with no pickup after it has the job -1."""
    numbers, route, leg = instance.job_numbers, list[Stop](), Leg()
    upcoming = [-1, *(numbers[step.job] for step in reversed(steps) if step.action == "pickup" and step.job)]
    for step in steps:
        duration_s = step.end_s - step.start_s
        if step.action == "drive":
            if leg.path:
                route.append(halt(leg))
                leg = Leg()
            leg = leg._replace(path=step.path or (), mode=step.mode)
        elif step.action == "wait" and leg.path:
            leg = leg._replace(wait_after_s=leg.wait_after_s + duration_s)
        elif step.action == "wait":
            leg = leg._replace(wait_before_s=leg.wait_before_s + duration_s)
        elif step.action == "charge":
            route.append(Stop("charge", upcoming[-1], leg, step.station, duration_s))
            leg = Leg()
        else:
            route.append(
                Stop(step.action, upcoming.pop() if step.action == "pickup" else numbers[step.job or ""], leg)
            )
            leg = Leg()
    return route + [halt(leg)] * (leg != Leg())


class _Timer:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.energy_kws = self.makespan_s = self.lateness_s = 0.0
        # A search times many plans for one instance, so each path's time and energy are kept with it.
        self._drives: dict[tuple[Path, bool, str | None], tuple[float, float]]
        self._drives = vars(instance).setdefault("_drives", {})
        if len(self._drives) > _MOST_DRIVES_KEPT:
            self._drives.clear()

    def steps(self, route: Route) -> tuple[Step, ...]:
        jobs, handlings = self.instance.jobs, self.instance.handlings
        steps: list[Step] = []
        clock_s, is_timed = 0.0, self.instance.first_pickup_is_timed
        is_loaded = False
        for action, number, leg, charger, charge_s in route:
            clock_s = arrival_s = self._travel(steps, clock_s, leg, is_loaded or action == "dropoff")
            if action == "halt":
                continue
            job, is_loaded = jobs[number].id, action == "pickup"
            if action == "pickup":
                handling = handlings[job].pickup
                clock_s = arrival_s + (handling.duration_s if is_timed else 0.0)
                self.energy_kws += 3600 * handling.extra_kwh
            elif action == "dropoff":
                handling = handlings[job].dropoff
                clock_s = arrival_s + handling.duration_s
                self.makespan_s = max(self.makespan_s, clock_s + handling.tail_s)
                self.lateness_s += max(0.0, clock_s - handling.target_s)
            else:
                clock_s = arrival_s + charge_s
                steps.append(Step(action, arrival_s, clock_s, station=charger))
                continue
            steps.append(Step(action, arrival_s, clock_s, job))
            is_timed = True
        return tuple(steps)

    def _travel(self, steps: list[Step], clock_s: float, leg: Leg, loaded: bool) -> float:
        path, wait_before_s, wait_after_s, mode = leg
        if len(path) < 2:
            return self._wait(steps, clock_s, wait_before_s + wait_after_s)
        clock_s = self._wait(steps, clock_s, wait_before_s)
        if (known := self._drives.get((path, loaded, mode))) is None:
            lanes, profile = self.instance.layout.lane_by_ends, self.instance.fleet.profiles[loaded, mode]
            drive_s = sum(profile.drive_s(lanes[ends]) for ends in pairwise(path))
            known = self._drives[path, loaded, mode] = drive_s, profile.power_kw * drive_s
        steps.append(Step("drive", clock_s, clock_s + known[0], None, path, mode))
        self.energy_kws += known[1]
        return self._wait(steps, clock_s + known[0], wait_after_s)

    def _wait(self, steps: list[Step], clock_s: float, wait_s: float) -> float:
        if wait_s < _SHORTEST_WAIT_S:
            return clock_s
        steps.append(Step("wait", clock_s, clock_s + wait_s))
        self.energy_kws += self.instance.fleet.idle_kw * wait_s
        return clock_s + wait_s
