"""The jobs and empty moves that are still to be given out. Jobs with the same two stations are one kind."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.state.records import NONE, Ints, Record, Records, record_type, records
from quayflow.instances.network import Floats

# The jobs of a kind that no AGV has are `jobs[first_job:first_job + unassigned]`. In a beam search `left`
# is lower than that, by what the chain under study would take.
_KIND = record_type(ints="example row crowd eligibility total left first_job unassigned")
_COLUMN = record_type(ints="first_kind end_kind left")
# The kinds whose quickest path has the same resource as its busiest. `load` is 1 for the busiest of all.
_CROWD = record_type(floats="load", ints="total left")
# The jobs that the same AGVs may take, and how many more jobs those AGVs will do.
_TIED = record_type(ints="left room")
# One step of an AGV: the empty move from `from_row` to `column`, and a job that leaves it at `row`. If the
# flow lacked that move, it came by exchange with the move from `other_row` to `other_column`.
STEP = record_type(floats="cost free_s", ints="parent kind from_row column other_row other_column row site")


class Remaining(NamedTuple):
    """`flow` is as in `EmptyMoves`, with one column for all ends. `share[0]` of the jobs is left."""

    kinds: Records
    columns: Records
    crowds: Records
    tied: Records

    jobs: Ints
    flow: Ints
    first_flow: Ints
    cost_s: Floats
    reduced_s: Floats
    columns_by_price: Ints
    vehicle_row: Ints
    share: Floats


def all_remaining(problem: Problem) -> Remaining:
    moves, far_s = problem.moves, problem.far_s
    assert moves is not None
    eligibility, may_take = problem.data.trips["eligibility"], problem.data.may_take
    kind = problem.data.trips["kind"] * len(may_take) + eligibility
    # The kinds are numbered in the order of their columns.
    job_kind = np.unique(moves.job_column.astype(np.int64) * (kind.max() + 1) + kind, return_inverse=True)[1]
    jobs = np.argsort(job_kind, kind="stable").astype(np.int64)
    total = np.bincount(job_kind)
    first_job = np.cumsum(total) - total
    example = jobs[first_job]
    kind_crowd, crowd_load = _crowds(problem, example, total)
    kinds = records(
        _KIND,
        len(total),
        example=example,
        row=moves.job_row[example],
        crowd=kind_crowd,
        eligibility=eligibility[example],
        total=total,
        left=total,
        first_job=first_job,
        unassigned=total,
    )
    demand = np.bincount(moves.job_column)
    edges = np.searchsorted(moves.job_column[example], np.arange(len(demand) + 1))
    columns = records(_COLUMN, len(demand), first_kind=edges[:-1], end_kind=edges[1:], left=demand)
    crowded = np.bincount(kind_crowd, total, len(crowd_load))
    crowds = records(_CROWD, len(crowd_load), load=crowd_load, total=crowded, left=crowded)

    flow, row_price, column_price = moves.transport
    flow = np.column_stack([flow[:, :-2], flow[:, -2:].sum(axis=1)]).astype(np.int64)
    cost_s = np.minimum(moves.cost_s[:, :-1], far_s)
    cost_s[:, -1] = 0
    reduced_s = np.maximum(cost_s - row_price[:, None] - column_price[:-1], 0)
    by_price = np.lexsort((-flow[:, :-1], reduced_s[:, :-1].round(6))).astype(np.int64)
    return Remaining(
        kinds,
        columns,
        crowds,
        records(_TIED, len(may_take), left=np.bincount(eligibility, minlength=len(may_take))),
        jobs,
        flow,
        flow.copy(),
        cost_s,
        reduced_s,
        by_price,
        moves.vehicle_row,
        np.ones(1),
    )


def _crowds(problem: Problem, examples: Ints, totals: Ints) -> tuple[Ints, Floats]:
    """Each kind's busiest resource, and each resource's load. The last is for kinds that claim nothing."""
    instance, network, resources = problem.instance, problem.network, problem.network.resources
    load, claimed = np.zeros(len(resources.all) + 1), []
    for job, total in zip(examples, totals, strict=True):
        _, claims = network.loaded.claims(network.pickup_site[job], network.dropoff_site[job])
        claims += filter(None, map(resources.of_handling, instance.handlings[instance.jobs[job].id]))
        for claim in claims:
            load[claim.resource] += (
                total * (claim.to_s - claim.from_s) / resources.all[claim.resource].capacity
            )
        claimed.append([claim.resource for claim in claims] or [len(resources.all)])
    return np.array([max(each, key=load.__getitem__) for each in claimed], np.int64), load / (load.max() or 1)


@lean
def spend(remaining: Remaining, step: Record, amount: int) -> None:
    """Count a step's move and job as used, or with -1 as unused again."""
    flow, kind = remaining.flow, remaining.kinds[step.kind]
    kind.left -= amount
    remaining.crowds[kind.crowd].left -= amount
    remaining.columns[step.column].left -= amount
    remaining.tied[kind.eligibility].left -= amount
    # An exchange cannot be taken back once another AGV has used the move that it made.
    if step.other_row != NONE and (amount > 0 or flow[step.other_row, step.other_column] > 0):
        flow[step.from_row, step.other_column] -= amount
        flow[step.other_row, step.column] -= amount
        flow[step.other_row, step.other_column] += amount
    else:
        flow[step.from_row, step.column] -= amount


@lean
def take_job(remaining: Remaining, number: int) -> int:
    kind = remaining.kinds[number]
    kind.unassigned -= 1
    remaining.share[0] -= 1 / len(remaining.jobs)
    return remaining.jobs[kind.first_job + kind.unassigned]


@lean
def return_job(remaining: Remaining, number: int, job: int) -> None:
    kind = remaining.kinds[number]
    remaining.jobs[kind.first_job + kind.unassigned] = job
    kind.unassigned += 1
    remaining.share[0] += 1 / len(remaining.jobs)


@lean
def cheapest_exchange(remaining: Remaining, row: int, column: int) -> tuple[int, int, float]:
    """How to get a move that the flow lacks: two of its moves swap destinations, for so many more seconds."""
    flow, cost_s = remaining.flow, remaining.cost_s
    best_row, best_column, least_s = NONE, NONE, np.inf
    for other_row in range(flow.shape[0]):
        if flow[other_row, column] > 0:
            for other_column in range(flow.shape[1]):
                if flow[row, other_column] > 0:
                    extra_s = (
                        cost_s[other_row, other_column]
                        - cost_s[other_row, column]
                        - cost_s[row, other_column]
                    )
                    if extra_s < least_s:
                        best_row, best_column, least_s = other_row, other_column, extra_s
    return best_row, best_column, least_s + cost_s[row, column]
