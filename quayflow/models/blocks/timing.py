"""When everything happens, in continuous time: waits, windows, work queues, the makespan and lateness."""

import math
from itertools import pairwise, product

import pyomo.environ as pyo

from quayflow.instances.instance import Instance
from quayflow.instances.queues import work_queues
from quayflow.models.domains import Domains


def add_timing(model: pyo.ConcreteModel, domains: Domains) -> None:
    instance, horizon_s = domains.instance, domains.horizon_s
    order, handlings = model.sequencing, instance.handlings
    block = model.timing = pyo.Block()
    for name in "free_s", "pickup_s", "dropoff_s", *["charge_start_s"] * bool(instance.chargers):
        block.add_component(name, pyo.Var(model.jobs, bounds=(0, horizon_s)))
    for name in "wait_before_s", "wait_after_s":
        block.add_component(name, pyo.Var(model.legs, bounds=(0, horizon_s if instance.rules.waiting else 0)))

    @block.Expression(model.jobs)
    def pickup_is_timed(block: pyo.Block, job: str) -> object:
        return 1 if instance.first_pickup_is_timed else 1 - order.opens[job]

    @block.Expression(model.jobs)
    def pickup_end_s(block: pyo.Block, job: str) -> object:
        return block.pickup_s[job] + handlings[job].pickup.duration_s * block.pickup_is_timed[job]

    @block.Expression(model.jobs)
    def dropoff_end_s(block: pyo.Block, job: str) -> object:
        return block.dropoff_s[job] + handlings[job].dropoff.duration_s

    @block.Expression(model.legs)
    def depart_s(block: pyo.Block, job: str, leg: str) -> object:
        if leg == "loaded":
            ready_s = block.pickup_end_s[job]
        elif leg == domains.leg_names[0]:
            ready_s = block.free_s[job]
        else:
            ready_s = block.charge_start_s[job] + model.battery.charge_s[job]
        return ready_s + block.wait_before_s[job, leg]

    @block.Constraint(model.legs)
    def arrives(block: pyo.Block, job: str, leg: str) -> object:
        """A handling or a charge starts at depart + drive + wait_after of the leg that leads to it."""
        stop = {"to_charger": "charge_start_s", "empty": "pickup_s", "loaded": "dropoff_s"}[leg]
        arrival_s = block.depart_s[job, leg] + model.flow.drive_s[job, leg]
        return block.component(stop)[job] == arrival_s + block.wait_after_s[job, leg]

    @block.Constraint(model.jobs)
    def starts_at_zero(block: pyo.Block, job: str) -> object:
        """free[j] = 0 if j opens a route."""
        return block.free_s[job] <= horizon_s * (1 - order.opens[job])

    @block.Constraint(order.pairs, [1, -1])
    def carries_on(block: pyo.Block, a: str, b: str, sign: int) -> object:
        """free[b] = dropoff_end[a] if b follows a. Both lie in [0, horizon], so they differ by no more."""
        return sign * (block.free_s[b] - block.dropoff_end_s[a]) <= horizon_s * (1 - order.follows[a, b])

    @block.Constraint(model.jobs if instance.chargers and instance.rules.waiting else [])
    def waits_if_charging(block: pyo.Block, job: str) -> object:
        waits_s = block.wait_before_s[job, "to_charger"] + block.wait_after_s[job, "to_charger"]
        return waits_s <= horizon_s * (1 - model.battery.goes_direct[job])

    _add_windows(block, instance)
    _add_queues(block, instance)
    _add_makespan(model, domains)
    _add_lateness(model, instance)
    if "fleet.until_s" in instance.operating_rules:
        _add_ends_of_work(model, domains)
        _add_waits_first(model, domains)


def _add_windows(block: pyo.Block, instance: Instance) -> None:
    handlings = instance.handlings

    @block.Constraint([job for job in handlings if handlings[job].pickup.release_s])
    def release(block: pyo.Block, job: str) -> object:
        return block.pickup_s[job] >= handlings[job].pickup.release_s

    @block.Constraint([job for job in handlings if handlings[job].pickup.lead_s])
    def crane_is_ready(block: pyo.Block, job: str) -> object:
        return block.pickup_s[job] >= handlings[job].pickup.lead_s * block.pickup_is_timed[job]

    @block.Constraint([job for job in handlings if handlings[job].dropoff.due_s < math.inf])
    def due(block: pyo.Block, job: str) -> object:
        return block.dropoff_end_s[job] <= handlings[job].dropoff.due_s


def _add_queues(block: pyo.Block, instance: Instance) -> None:
    """Each handling of a queue ends before any with the next number starts."""
    start_s = {"pickup": block.pickup_s, "dropoff": block.dropoff_s}
    end_s = {"pickup": block.pickup_end_s, "dropoff": block.dropoff_end_s}
    block.queue = pyo.ConstraintList()
    for groups in work_queues(instance).values():
        for earlier, later in pairwise(groups):
            for a, b in product(earlier, later):
                block.queue.add(
                    end_s[a.action][instance.jobs[a.job].id] <= start_s[b.action][instance.jobs[b.job].id]
                )


def _add_makespan(model: pyo.ConcreteModel, domains: Domains) -> None:
    block = model.timing
    block.finish_s = pyo.Var(bounds=(0, domains.horizon_s))
    model.makespan_s = pyo.Expression(expr=block.finish_s)

    @block.Expression(model.jobs)
    def done_s(block: pyo.Block, job: str) -> object:
        """When the crane has finished with the job too."""
        return block.dropoff_end_s[job] + domains.instance.handlings[job].dropoff.tail_s

    @block.Constraint(model.jobs)
    def finishes_after(block: pyo.Block, job: str) -> object:
        return block.done_s[job] <= block.finish_s

    # Implied by the rest, but the linear relaxation does not see it through the big-Ms.
    work_s = sum(block.dropoff_end_s[job] - block.free_s[job] for job in model.jobs)
    working = max(1, min(len(model.vehicles), len(model.jobs)))
    block.workload = pyo.Constraint(expr=work_s <= working * block.finish_s)


def _add_lateness(model: pyo.ConcreteModel, instance: Instance) -> None:
    block = model.timing
    block.targeted = pyo.Set(initialize=[job.id for job in instance.jobs if job.target_s is not None])
    block.late_s = pyo.Var(block.targeted, domain=pyo.NonNegativeReals)
    model.lateness_s = pyo.Expression(expr=sum(block.late_s.values()))

    @block.Expression(block.targeted)
    def past_target_s(block: pyo.Block, job: str) -> object:
        return block.dropoff_end_s[job] - instance.handlings[job].dropoff.target_s

    @block.Constraint(block.targeted)
    def late_by(block: pyo.Block, job: str) -> object:
        return block.late_s[job] >= block.past_target_s[job]


def _add_ends_of_work(model: pyo.ConcreteModel, domains: Domains) -> None:
    """An AGV sets off with its first step other than a wait: a drive, a charge, or the pickup itself."""
    instance, block, horizon_s = domains.instance, model.timing, domains.horizon_s
    ends_s = [horizon_s if each is None else min(each, horizon_s) for each in instance.fleet.until_s or ()]
    legs = [(job, leg) for job, leg in model.legs if leg != "loaded"]

    @block.Constraint(legs)
    def sets_off_by(block: pyo.Block, job: str, leg: str) -> object:
        serves = (model.assignment.serves[job, k] for k in model.vehicles)
        until_s = sum(end_s * is_its for end_s, is_its in zip(ends_s, serves, strict=True))
        if leg == "empty" and instance.chargers:
            until_s += horizon_s * (1 - model.battery.goes_direct[job])
        return block.depart_s[job, leg] <= until_s


def _add_waits_first(model: pyo.ConcreteModel, domains: Domains) -> None:
    block = model.timing

    @block.Constraint(model.legs if domains.instance.rules.waiting and hasattr(model.flow, "uses") else [])
    def waits_first(block: pyo.Block, job: str, leg: str) -> object:
        """A leg with no drive has all its waiting before it departs."""
        lanes = sum(model.flow.uses[job, leg, ends] for ends in domains.legs[job, leg].lane_s)
        return block.wait_after_s[job, leg] <= domains.horizon_s * lanes


def add_timing_for_users(model: pyo.ConcreteModel, domains: Domains) -> None:
    """Each lane's entry time, and a makespan and lateness that are exact where nothing presses them down."""
    block, horizon_s = model.timing, domains.horizon_s
    block.is_last = pyo.Var(model.jobs, domain=pyo.Binary)
    block.is_late = pyo.Var(block.targeted, domain=pyo.Binary)
    if model.jobs:
        block.one_last = pyo.Constraint(expr=sum(block.is_last.values()) == 1)

    @block.Constraint(model.jobs)
    def finishes_with(block: pyo.Block, job: str) -> object:
        return block.finish_s <= block.done_s[job] + horizon_s * (1 - block.is_last[job])

    @block.Constraint(block.targeted)
    def late_only_if(block: pyo.Block, job: str) -> object:
        return block.late_s[job] <= horizon_s * block.is_late[job]

    @block.Constraint(block.targeted)
    def no_later_than(block: pyo.Block, job: str) -> object:
        target_s = domains.instance.handlings[job].dropoff.target_s
        return block.late_s[job] <= block.past_target_s[job] + target_s * (1 - block.is_late[job])

    if not hasattr(block, "waits_first"):
        _add_waits_first(model, domains)
    if hasattr(model.flow, "uses"):

        @block.Expression(model.legs, model.lanes)
        def enter_s(block: pyo.Block, job: str, leg: str, a: str, b: str) -> object:
            return block.depart_s[job, leg] + model.flow.offset_s[job, leg, a, b]
