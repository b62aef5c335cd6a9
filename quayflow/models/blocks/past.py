"""A kept past: each AGV's jobs, paths and times so far, and nothing new before it ends."""

from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from quayflow.models.domains import LEG_TO, Domains
from quayflow.plans.past import Standpoint
from quayflow.plans.routes import Leg, Stop, jobs_in
from quayflow.plans.violation import TOLERANCE_S


def add_past(model: pyo.ConcreteModel, domains: Domains) -> None:
    past, serves = domains.past, model.assignment.serves
    assert past is not None
    block = model.past = pyo.Block()
    block.keeps = pyo.ConstraintList()
    number = {vehicle: k for k, vehicle in enumerate(model.vehicles)}
    is_moved = (x for (job, k), x in serves.items() if past.planned_agv.get(job, number[k]) != number[k])
    block.moved = pyo.Expression(expr=sum(is_moved))
    if past.until_s > TOLERANCE_S:
        taken = {job for own in past.standpoints for job in jobs_in(own.stops)}
        left = [job for number, job in enumerate(model.jobs) if number not in taken]
        for vehicle, own in zip(model.vehicles, past.standpoints, strict=True):
            _Rows(model, domains, own).add(vehicle, left)


class _Rows:
    """A row holds where its `when` is 1. That is an expression, which is otherwise 0 or −1."""

    def __init__(self, model: pyo.ConcreteModel, domains: Domains, own: Standpoint) -> None:
        self.model, self.domains, self.own, self.instance = model, domains, own, domains.instance
        self.keep = model.past.keeps.add

    def add(self, vehicle: str, left: list[str]) -> None:
        model, instance, own, order = self.model, self.instance, self.own, self.model.sequencing
        jobs = [instance.jobs[job].id for job in jobs_in(own.stops)]

        def comes_after(last: str | None, job: str) -> Any:
            return order.leads[job, vehicle] if last is None else order.follows[last, job]

        for last, job in pairwise([None, *jobs]):
            self.keep(comes_after(last, job or "") == 1)
        charges = {stop.job: stop for stop in own.stops if stop.action == "charge"}
        for stop in own.stops:
            if stop.job >= 0:
                self._stop(instance.jobs[stop.job].id, stop, 1)
            if instance.chargers and stop.action == "pickup" and stop.job not in charges:
                self.keep(model.battery.goes_direct[instance.jobs[stop.job].id] == 1)
        if own.carried is not None:
            self._open_leg(jobs[-1], "loaded", 1)
            return
        # Which job an empty AGV is on its way to is still open.
        is_next = {job: comes_after(jobs[-1] if jobs else None, job) for job in left}
        if own.owes_a_job:
            self.keep(sum(is_next.values()) == 1 if left else pyo.Constraint.Infeasible)
        for job, when in is_next.items():
            pickup = instance.station(instance.job_by_id[job].pickup).node
            if not (jobs or instance.fleet.starts) and own.node not in (None, pickup):
                self.keep(when == 0)
            elif own.has_charged:
                self._stop(job, charges[-1], when)
                self._open_leg(job, "empty", when)
            elif instance.chargers:
                self._open_leg(job, "to_charger", when - model.battery.goes_direct[job])
                self._open_leg(job, "empty", when + model.battery.goes_direct[job] - 1)
            else:
                self._open_leg(job, "empty", when)

    def _stop(self, job: str, stop: Stop, when: Any) -> None:
        """A stop that has begun, and the whole leg to it."""
        model, own, leg = self.model, self.own, LEG_TO[stop.action]
        self._drive(job, leg, stop.leg, when, is_over=True)
        self._equal(model.timing.wait_after_s[job, leg], stop.leg.wait_after_s, when)
        if stop.charger:
            self.keep(model.battery.charges[job, stop.charger] >= when)
        if stop.charger and stop.charger in model.battery.plugs:
            plugged_s = model.battery.plugged_s[job, stop.charger]
            if stop is own.stops[-1] and not (own.leg.path or own.stood_s):
                self.keep(plugged_s >= (stop.charge_s - max(0.0, own.since_s - own.until_s)) * when)
            else:
                self._equal(plugged_s, stop.charge_s, when)

    def _open_leg(self, job: str, leg: str, when: Any) -> None:
        """The leg that the AGV is on, or makes next."""
        own, timing = self.own, self.model.timing
        if not own.leg.path:
            self.keep(timing.depart_s[job, leg] >= min(own.free_s, own.until_s) * when)
            return
        self._drive(job, leg, own.leg, when, is_over=not own.is_moving)
        if own.stood_s:
            self.keep(timing.wait_after_s[job, leg] >= own.stood_s * when)

    def _drive(self, job: str, leg: str, driven: Leg, when: Any, *, is_over: bool) -> None:
        """A path leaves each node once, so one that has these lanes begins with them."""
        flow, room, lanes = self.model.flow, self.domains.legs[job, leg], list(pairwise(driven.path))
        self._equal(self.model.timing.wait_before_s[job, leg], driven.wait_before_s, when)
        for ends in lanes:
            self.keep(flow.uses[job, leg, ends] >= when)
        if is_over and (others := [ends for ends in room.lane_s if ends not in lanes]):
            self.keep(sum(flow.uses[job, leg, ends] for ends in others) <= len(others) * (1 - when))
        if lanes and self.instance.fleet.modes:
            mode = [profile.mode for profile in room.profiles].index(driven.mode)
            self.keep(flow.in_mode[job, leg, mode] >= when)

    def _equal(self, variable: Any, time_s: float, when: Any) -> None:
        self.keep(variable >= time_s * when)
        self.keep(variable <= time_s + self.domains.horizon_s * (1 - when))
