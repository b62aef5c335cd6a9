"""When everything happens, in continuous time: waits, time windows and the cranes' work queues."""

from itertools import pairwise, product

import pyomo.environ as pyo

from quayflow.instances.instance import Instance
from quayflow.instances.queues import work_queues
from quayflow.models.domains import Domains


def add_timing(model: pyo.ConcreteModel, domains: Domains) -> None:
    instance, horizon_s = domains.instance, domains.horizon_s
    order, jobs = model.sequencing, instance.job_by_id
    block = model.timing = pyo.Block()
    for name in "free_s", "pickup_s", "dropoff_s":
        block.add_component(name, pyo.Var(model.jobs, bounds=(0, horizon_s)))
    for name in "wait_before_s", "wait_after_s":
        block.add_component(name, pyo.Var(model.legs, bounds=(0, horizon_s if instance.rules.waiting else 0)))

    @block.Expression(model.jobs)
    def pickup_end_s(block: pyo.Block, job: str) -> object:
        is_timed = 1 if instance.first_pickup_is_timed else 1 - order.opens[job]
        return block.pickup_s[job] + instance.station(jobs[job].pickup).handling_s * is_timed

    @block.Expression(model.jobs)
    def dropoff_end_s(block: pyo.Block, job: str) -> object:
        return block.dropoff_s[job] + instance.station(jobs[job].dropoff).handling_s

    @block.Expression(model.legs)
    def depart_s(block: pyo.Block, job: str, leg: str) -> object:
        ready_s = block.free_s[job] if leg == "empty" else block.pickup_end_s[job]
        return ready_s + block.wait_before_s[job, leg]

    @block.Constraint(model.legs)
    def arrives(block: pyo.Block, job: str, leg: str) -> object:
        """A handling starts at depart + drive + wait_after of the leg that leads to it."""
        handling_s = block.pickup_s[job] if leg == "empty" else block.dropoff_s[job]
        return (
            handling_s
            == block.depart_s[job, leg] + model.flow.drive_s[job, leg] + block.wait_after_s[job, leg]
        )

    @block.Constraint(model.jobs)
    def starts_at_zero(block: pyo.Block, job: str) -> object:
        """free[j] = 0 if j opens a route."""
        return block.free_s[job] <= horizon_s * (1 - order.opens[job])

    @block.Constraint(order.pairs, [1, -1])
    def carries_on(block: pyo.Block, a: str, b: str, sign: int) -> object:
        """free[b] = dropoff_end[a] if b follows a. Both lie in [0, horizon], so they differ by no more."""
        return sign * (block.free_s[b] - block.dropoff_end_s[a]) <= horizon_s * (1 - order.follows[a, b])

    _add_windows(block, instance)
    _add_queues(block, instance)
    _add_makespan(model, domains)


def _add_windows(block: pyo.Block, instance: Instance) -> None:
    @block.Constraint([job.id for job in instance.jobs if job.release_s])
    def release(block: pyo.Block, job: str) -> object:
        return block.pickup_s[job] >= instance.job_by_id[job].release_s

    @block.Constraint([job.id for job in instance.jobs if job.due_s is not None])
    def due(block: pyo.Block, job: str) -> object:
        return block.dropoff_end_s[job] <= instance.job_by_id[job].due_s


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

    @block.Constraint(model.jobs)
    def finishes_after(block: pyo.Block, job: str) -> object:
        return block.dropoff_end_s[job] <= block.finish_s

    # Implied by the rest, but the linear relaxation does not see it through the big-Ms.
    work_s = sum(block.dropoff_end_s[job] - block.free_s[job] for job in model.jobs)
    working = max(1, min(len(model.vehicles), len(model.jobs)))
    block.workload = pyo.Constraint(expr=work_s <= working * block.finish_s)


def add_timing_for_users(model: pyo.ConcreteModel, domains: Domains) -> None:
    """Each lane's entry time, and a makespan that is exact even where nothing presses it down."""
    block = model.timing
    block.is_last = pyo.Var(model.jobs, domain=pyo.Binary)
    if model.jobs:
        block.one_last = pyo.Constraint(expr=sum(block.is_last.values()) == 1)

    @block.Constraint(model.jobs)
    def finishes_with(block: pyo.Block, job: str) -> object:
        return block.finish_s <= block.dropoff_end_s[job] + domains.horizon_s * (1 - block.is_last[job])

    @block.Expression(model.legs, model.lanes)
    def enter_s(block: pyo.Block, job: str, leg: str, a: str, b: str) -> object:
        return block.depart_s[job, leg] + model.flow.offset_s[job, leg, a, b]
