"""The value that a plan gives each quantity. It is what the model's variable has for that plan."""

import math
from functools import cached_property

import numpy as np

from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.plans.constraint import lanes_driven, profile_of
from quayflow.plans.plan import Plan, Step
from quayflow.plans.user_rules.rows import Floats, Ints, Quantity, Rows

_EMPTY, _LOADED, _TO_CHARGER = range(3)


class Values:
    """Lists of legs have three places for each job. A job that the plan leaves out has zeros."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance, jobs = instance, len(instance.jobs)
        self._number = {job: number for number, job in enumerate(instance.job_by_id)}
        self._agv, self._next, self._opens = [-1] * jobs, [-1] * jobs, [0.0] * jobs
        self._job_kwh, self._agv_kwh = [0.0] * jobs, [0.0] * max(instance.fleet.size, len(plan.vehicles))
        self._start_s, self._end_s, self._depart_s = ([0.0] * 3 * jobs for _ in range(3))
        self._drive_s, self._before_s, self._after_s = ([0.0] * 3 * jobs for _ in range(3))
        self._drives: list[tuple[int, Step]] = []
        self.makespan_s = self._lateness_s = 0.0
        for agv, vehicle in zip(plan.places_in_fleet(instance), plan.vehicles, strict=True):
            self._follow(agv, vehicle.steps)

    def of(self, rows: Rows) -> Floats:
        """A value for each column, with 0 for the helpers."""
        values = np.zeros(len(rows.quantity))
        leg = 3 * rows.job + _LOADED * rows.is_dropoff + _TO_CHARGER * rows.is_to_charger
        for quantity, columns in rows.columns_by_quantity.items():
            values[columns] = self._look_up(quantity, rows.job[columns], leg[columns], rows.other[columns])
        return values

    def _look_up(self, quantity: Quantity, job: Ints, leg: Ints, other: Ints) -> Floats | float:
        if quantity in (Quantity.SERVES, Quantity.FOLLOWS):
            return np.take(self._agv if quantity == Quantity.SERVES else self._next, job) == other
        if quantity in (Quantity.USES, Quantity.ENTER_S):
            lanes = network_of(self._instance).lanes
            asked = zip(leg.tolist(), other.tolist(), strict=True)
            enter_s = np.array([self._enter_s.get((each, lanes[n].ends), math.nan) for each, n in asked])
            if quantity == Quantity.USES:
                return 1.0 - np.isnan(enter_s)
            return np.where(np.isnan(enter_s), np.take(self._depart_s, leg), enter_s)
        table, places = {
            Quantity.OPENS: (self._opens, job),
            Quantity.START_S: (self._start_s, leg),
            Quantity.END_S: (self._end_s, leg),
            Quantity.DRIVE_S: (self._drive_s, leg),
            Quantity.WAIT_BEFORE_S: (self._before_s, leg),
            Quantity.WAIT_AFTER_S: (self._after_s, leg),
            Quantity.JOB_ENERGY_KWH: (self._job_kwh, job),
            Quantity.VEHICLE_ENERGY_KWH: (self._agv_kwh, other),
            Quantity.ENERGY_KWH: ([sum(self._agv_kwh)], other),
            Quantity.MAKESPAN_S: ([self.makespan_s], other),
            Quantity.LATENESS_S: ([self._lateness_s], other),
            Quantity.HELPER: ([0.0], other),
        }[quantity]
        return np.take(table, places)

    def _follow(self, agv: int, steps: tuple[Step, ...]) -> None:
        way: list[Step] = []
        previous = -1
        for step in steps:
            if step.action not in ("pickup", "dropoff"):
                way.append(step)
            elif (job := self._number.get(step.job or "")) is not None:
                kwh = self._pick_up(job, step, way) if step.action == "pickup" else self._drop(job, step, way)
                self._job_kwh[job] += kwh
                self._agv_kwh[agv] += kwh
                way = []
                if step.action == "pickup":
                    self._agv[job], self._opens[job] = agv, float(previous < 0)
                    if previous >= 0:
                        self._next[previous] = job
                    previous = job
        if way:  # A solid AGV may drive on. That is no job's energy.
            self._agv_kwh[agv] += sum(self._kws(step, is_loaded=False) for step in way) / 3600

    def _pick_up(self, job: int, step: Step, way: list[Step]) -> float:
        charge = next((place for place, each in enumerate(way) if each.action == "charge"), None)
        if charge is None:
            self._depart_s[3 * job + _TO_CHARGER] = (way[0] if way else step).start_s
            kwh = self._travel(3 * job + _EMPTY, way, step)
        else:
            kwh = self._travel(3 * job + _TO_CHARGER, way[:charge], way[charge])
            kwh += self._travel(3 * job + _EMPTY, way[charge + 1 :], step)
        return kwh + self._instance.handlings[step.job or ""].pickup.extra_kwh

    def _drop(self, job: int, step: Step, way: list[Step]) -> float:
        handling = self._instance.handlings[step.job or ""].dropoff
        self.makespan_s = max(self.makespan_s, step.end_s + handling.tail_s)
        self._lateness_s += max(0.0, step.end_s - handling.target_s)
        return self._travel(3 * job + _LOADED, way, step)

    def _travel(self, leg: int, way: list[Step], stop: Step) -> float:
        """Note the leg's times, and return its energy."""
        self._start_s[leg], self._end_s[leg], self._depart_s[leg] = stop.start_s, stop.end_s, stop.start_s
        waits_s = self._before_s
        for step in way:
            seconds = step.end_s - step.start_s
            if step.action == "wait":
                waits_s[leg] += seconds
            elif step.action == "drive":
                waits_s, self._depart_s[leg] = self._after_s, min(self._depart_s[leg], step.start_s)
                self._drives.append((leg, step))
                self._drive_s[leg] += seconds
        return sum(self._kws(step, leg % 3 == _LOADED) for step in way) / 3600

    def _kws(self, step: Step, is_loaded: bool) -> float:
        idle_kw = self._instance.fleet.idle_kw * (step.action == "wait")
        power_kw = profile_of(self._instance, step, is_loaded).power_kw if step.action == "drive" else idle_kw
        return power_kw * (step.end_s - step.start_s)

    @cached_property
    def _enter_s(self) -> dict[tuple[int, tuple[str, str]], float]:
        return {
            (leg, ends): enter_s
            for leg, drive in self._drives
            for ends, enter_s, _ in lanes_driven(self._instance, drive, leg % 3 == _LOADED)
        }
