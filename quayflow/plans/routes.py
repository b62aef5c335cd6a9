"""What solvers return: each AGV's jobs, paths and waits. One function turns that into timed steps."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan, Step, Vehicle

Path = tuple[str, ...]

# A shorter wait is a solver's rounding, and gets no step.
_SHORTEST_WAIT_S = 1e-9


class Leg(NamedTuple):
    """A path of node ids, with a wait at each end. A path of fewer than two nodes has no drive."""

    path: Path = ()
    wait_before_s: float = 0.0
    wait_after_s: float = 0.0


class Trip(NamedTuple):
    """The empty leg to a job's pickup, and the loaded leg to its drop-off. `job` indexes `instance.jobs`."""

    job: int
    empty: Leg
    loaded: Leg


Routes = Sequence[Sequence[Trip]]


def timed_plan(instance: Instance, routes: Routes) -> Plan:
    """The plan in which the k-th AGV drives the k-th route, with its figures. It is not checked."""
    timer = _Timer(instance)
    padded = [*routes, *[()] * (instance.fleet.size - len(routes))]
    vehicles = tuple(
        Vehicle(name, timer.steps(route)) for name, route in zip(instance.vehicle_ids, padded, strict=True)
    )
    return Plan(
        vehicles,
        instance=instance.name,
        objective=instance.rules.objective,
        energy_kwh=timer.energy_kws / 3600,
        makespan_s=max((vehicle.steps[-1].end_s for vehicle in vehicles if vehicle.steps), default=0.0),
    )


def routes_of(instance: Instance, plan: Plan) -> list[list[Trip]]:
    """The routes of a valid plan, one for each AGV of the fleet."""
    index = {job.id: number for number, job in enumerate(instance.jobs)}
    routes: list[list[Trip]] = [[] for _ in instance.vehicle_ids]
    for route, vehicle in zip(routes, plan.vehicles, strict=False):
        empty = leg = Leg()
        for step in vehicle.steps:
            if step.action == "drive":
                leg = leg._replace(path=step.path or ())
            elif step.action == "wait" and leg.path:
                leg = leg._replace(wait_after_s=leg.wait_after_s + step.end_s - step.start_s)
            elif step.action == "wait":
                leg = leg._replace(wait_before_s=leg.wait_before_s + step.end_s - step.start_s)
            elif step.action == "pickup":
                empty, leg = leg, Leg()
            else:
                route.append(Trip(index[step.job or ""], empty, leg))
                leg = Leg()
    return routes


class _Timer:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.energy_kws = 0.0
        self._path_s: dict[Path, float] = {}

    def steps(self, route: Sequence[Trip]) -> tuple[Step, ...]:
        instance, fleet = self.instance, self.instance.fleet
        steps: list[Step] = []
        clock_s, is_timed = 0.0, instance.first_pickup_is_timed
        for trip in route:
            job = instance.jobs[trip.job]
            arrival_s = self._travel(steps, clock_s, trip.empty, fleet.empty_kw)
            clock_s = arrival_s + (instance.station(job.pickup).handling_s if is_timed else 0.0)
            steps.append(Step("pickup", arrival_s, clock_s, job.id))
            arrival_s = self._travel(steps, clock_s, trip.loaded, fleet.loaded_kw)
            clock_s = arrival_s + instance.station(job.dropoff).handling_s
            steps.append(Step("dropoff", arrival_s, clock_s, job.id))
            is_timed = True
        return tuple(steps)

    def _travel(self, steps: list[Step], clock_s: float, leg: Leg, power_kw: float) -> float:
        if len(leg.path) < 2:
            return self._wait(steps, clock_s, leg.wait_before_s + leg.wait_after_s)
        clock_s = self._wait(steps, clock_s, leg.wait_before_s)
        if (drive_s := self._path_s.get(leg.path)) is None:
            lanes = self.instance.layout.lane_by_ends
            drive_s = sum(self.instance.fleet.drive_s(lanes[ends]) for ends in pairwise(leg.path))
            self._path_s[leg.path] = drive_s
        steps.append(Step("drive", clock_s, clock_s + drive_s, None, leg.path))
        self.energy_kws += power_kw * drive_s
        return self._wait(steps, clock_s + drive_s, leg.wait_after_s)

    def _wait(self, steps: list[Step], clock_s: float, wait_s: float) -> float:
        if wait_s < _SHORTEST_WAIT_S:
            return clock_s
        steps.append(Step("wait", clock_s, clock_s + wait_s))
        self.energy_kws += self.instance.fleet.idle_kw * wait_s
        return clock_s + wait_s
