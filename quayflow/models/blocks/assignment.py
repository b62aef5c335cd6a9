"""Which AGV takes which job."""

import pyomo.environ as pyo

from quayflow.instances.instance import Instance


def add_assignment(model: pyo.ConcreteModel, instance: Instance) -> None:
    block = model.assignment = pyo.Block()
    block.serves = pyo.Var(model.jobs, model.vehicles, domain=pyo.Binary)
    for job in instance.jobs:
        for k in set(model.vehicles) - set(job.vehicles or model.vehicles):
            block.serves[job.id, k].setub(0)

    @block.Constraint(model.jobs)
    def one_vehicle(block: pyo.Block, job: str) -> object:
        """Σ_k serves[j, k] = 1"""
        return sum(block.serves[job, k] for k in model.vehicles) == 1

    @block.Constraint(model.vehicles)
    def balance(block: pyo.Block, k: str) -> object:
        """Σ_j serves[j, k] ≤ ceil(jobs / AGVs)"""
        if instance.most_jobs_per_vehicle == len(instance.jobs):
            return pyo.Constraint.Skip
        return sum(block.serves[job, k] for job in model.jobs) <= instance.most_jobs_per_vehicle
