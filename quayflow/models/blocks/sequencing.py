"""The order of the jobs: chains that each begin with a job that opens a route."""

from itertools import combinations, permutations

import numpy as np
import pyomo.environ as pyo

from quayflow.instances.instance import Instance
from quayflow.models.domains import empty_drive_s


def add_sequencing(model: pyo.ConcreteModel, instance: Instance) -> None:
    jobs, most = list(model.jobs), instance.most_jobs_per_vehicle
    block = model.sequencing = pyo.Block()
    block.follows = pyo.Var(model.jobs, model.jobs, domain=pyo.Binary)
    block.opens = pyo.Var(model.jobs, domain=pyo.Binary)
    block.leads = pyo.Var(model.jobs, model.vehicles, domain=pyo.Binary)
    block.position = pyo.Var(model.jobs, bounds=(1, most))
    can_follow = np.isfinite(empty_drive_s(instance)) & ~np.eye(len(jobs), dtype=bool) & (most > 1)
    for a, b in np.argwhere(~can_follow):
        block.follows[jobs[a], jobs[b]].setub(0)
    block.pairs = pyo.Set(dimen=2, initialize=[(jobs[a], jobs[b]) for a, b in np.argwhere(can_follow)])

    @block.Constraint(model.jobs)
    def one_before(block: pyo.Block, b: str) -> object:
        """opens[b] + Σ_a follows[a, b] = 1"""
        return block.opens[b] + sum(block.follows[a, b] for a in jobs) == 1

    @block.Constraint(model.jobs)
    def one_after(block: pyo.Block, a: str) -> object:
        """Σ_b follows[a, b] ≤ 1"""
        return sum(block.follows[a, b] for b in jobs) <= 1

    @block.Constraint(model.jobs)
    def opened_by(block: pyo.Block, job: str) -> object:
        """opens[j] = Σ_k leads[j, k]"""
        return block.opens[job] == sum(block.leads[job, k] for k in model.vehicles)

    @block.Constraint(model.vehicles if jobs else [])
    def one_route(block: pyo.Block, k: str) -> object:
        """Σ_j leads[j, k] ≤ 1"""
        return sum(block.leads[job, k] for job in jobs) <= 1

    @block.Constraint(list(permutations(jobs, 2)) if most > 1 else [])
    def counts_up(block: pyo.Block, a: str, b: str) -> object:
        """position[b] = position[a] + 1 if b follows a. This rules out cycles and overlong routes."""
        ahead = block.position[a] - block.position[b]
        return ahead + most * block.follows[a, b] + (most - 2) * block.follows[b, a] <= most - 1

    @block.Constraint(model.jobs)
    def counts_from_one(block: pyo.Block, job: str) -> object:
        """position[j] = 1 if j opens a route."""
        return block.position[job] + (most - 1) * block.opens[job] <= most


def tie_routes_to_vehicles(model: pyo.ConcreteModel) -> None:
    """Every job of a chain is served by the AGV that leads it."""
    block, serves, others = model.sequencing, model.assignment.serves, len(model.vehicles) - 1
    block.vehicle_number = pyo.Var(model.jobs, bounds=(0, others))

    @block.Constraint(model.jobs, model.vehicles)
    def leader_serves(block: pyo.Block, job: str, k: str) -> object:
        """leads[j, k] ≤ serves[j, k]"""
        return block.leads[job, k] <= serves[job, k]

    @block.Constraint(model.jobs)
    def numbered(block: pyo.Block, job: str) -> object:
        """vehicle_number[j] = Σ_k k · serves[j, k]"""
        return block.vehicle_number[job] == sum(n * serves[job, k] for n, k in enumerate(model.vehicles))

    @block.Constraint(list(combinations(model.jobs, 2)) if others else [], [1, -1])
    def same_vehicle(block: pyo.Block, a: str, b: str, sign: int) -> object:
        """vehicle_number[a] = vehicle_number[b] if one follows the other."""
        apart = 1 - block.follows[a, b] - block.follows[b, a]
        return sign * (block.vehicle_number[a] - block.vehicle_number[b]) <= others * apart
