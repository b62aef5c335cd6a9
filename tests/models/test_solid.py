"""`exact` for solid AGVs, against a search over the joint states of two AGVs on a grid."""

import heapq
import random
from dataclasses import replace
from itertools import product

import pytest

import quayflow as qf
from tests.support import case, jobs

GIVE_WAY = case("give-way")


def on_a_tree(seed, objective):
    """Lanes of 1 s and a clearance of 1 s, so two AGVs may neither share a node nor swap along a road."""
    rng = random.Random(seed)
    roads = [("0", "1"), ("1", "2"), ("1", "3"), (str(rng.randrange(4)), "4")]
    layout = qf.Layout(
        [qf.Node(name) for name in "01234"],
        [qf.Lane(*ends, 1) for a, b in roads for ends in ((a, b), (b, a))],
        [qf.Station(name, name) for name in "01234"],
        [qf.Zone(a + b, [(a, b), (b, a)]) for a, b in roads],
    )
    work = jobs(*(" ".join(rng.sample("01234", 2)) for _ in range(2)))
    work = [replace(job, vehicles=[f"AGV{k}"]) for k, job in enumerate(work, 1)]
    fleet = qf.Fleet(2, speed_mps=1, starts=rng.sample("01234", 2), clearance_s=1)
    return qf.Instance(layout, fleet, work, qf.Rules("none", True, objective, solid=True))


def least_by_joint_states(instance):
    """Each AGV has its own job, and is at a node in phase 0, 1 (loaded) or 2 (done). It returns s or kW·s."""

    def moves(node, phase):
        yield node, phase
        yield from ((b, phase) for a, b in instance.layout.lane_by_ends if a == node)

    def handled(job, node, phase):
        yield node, phase
        if phase < 2 and node == (job.pickup, job.dropoff)[phase]:
            yield node, phase + 1

    queue, seen = [(0.0, tuple((node, 0) for node in instance.fleet.starts))], set()
    while queue:
        cost, state = heapq.heappop(queue)
        if all(phase == 2 for _, phase in state):
            return cost
        if state not in seen:
            seen.add(state)
            for after in product(
                *(handled(job, *own) for job, own in zip(instance.jobs, state, strict=True))
            ):
                heapq.heappush(queue, (cost, after))
            (a, _), (b, _) = state
            for after in product(*(moves(*own) for own in state)):
                if after[0][0] != after[1][0] and (after[0][0], after[1][0]) != (b, a):
                    kws = sum(
                        (0.7, 2, 0.7)[old[1]] for old, new in zip(state, after, strict=True) if old != new
                    )
                    heapq.heappush(
                        queue, (cost + (kws if instance.rules.objective == "energy" else 1), after)
                    )
    raise AssertionError("there is no plan")


@pytest.mark.parametrize(
    ("seed", "objective"), [*product(range(6), ["makespan"]), *product([0, 1, 3, 4], ["energy"])]
)
def test_it_agrees_with_the_search_over_joint_states(seed, objective):
    instance = on_a_tree(seed, objective)
    least = least_by_joint_states(instance) / (3600 if objective == "energy" else 1)
    plan = qf.solve(instance, "exact", iterations=1 if objective == "makespan" else 20, threads=1)
    assert (plan.status, plan.value) == ("optimal", pytest.approx(least))
    assert not [note for note in plan.notes if "refutes" in note]


def test_the_worked_case():
    plan = qf.solve(GIVE_WAY, "exact", iterations=20, threads=1)
    assert (plan.status, plan.makespan_s, plan.proof) == ("optimal", 40, "time-indexed model")


def test_the_worked_case_cannot_end_sooner():
    plan = qf.solve(replace(GIVE_WAY, rules=replace(GIVE_WAY.rules, finish_by_s=39)), "exact", iterations=1)
    assert (plan.status, plan.proof) == ("infeasible", "time-indexed model")


def test_off_a_grid_it_gives_a_plan_and_a_bound():
    instance = replace(GIVE_WAY, fleet=replace(GIVE_WAY.fleet, clearance_s=2**0.5))
    plan = qf.solve(instance, "exact", iterations=40, threads=1)
    assert (plan.status, plan.makespan_s, plan.lower_bound) == ("feasible", 40, 20)
    assert plan.notes == ("The model for solid AGVs was not used: the times lie on no common grid.",)
