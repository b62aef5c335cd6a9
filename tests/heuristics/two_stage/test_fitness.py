import math

import pytest

import quayflow as qf
from tests.support import case

every_solver = pytest.mark.parametrize("solver", ["gwo", "pso", "slpso", "sfla"])
WANTED = ["C1", "C2", "C3", "C4"]


def misplaced(plan):
    return sum(plan.vehicle_of(job) != "AGV1" for job in WANTED)


class OnFirstAgv(qf.Constraint):
    def violation(self, plan, instance):
        return misplaced(plan)


class Toll(qf.Constraint):
    def __init__(self, each, least_cost=None):
        self.each, self.least_cost, self.calls = each, least_cost, 0

    def cost(self, plan, instance):
        self.calls += 1
        return self.each * misplaced(plan)


@every_solver
def test_the_penalty_leads_to_a_rule_that_few_schedules_keep(solver):
    instance = qf.generate(12, 3, seed=4)  # One schedule in C(12, 4) = 495 keeps it.
    assert misplaced(qf.solve(instance, solver, iterations=40, pairing=False)) > 0
    options = {"iterations": 25, "pairing": False, "constraints": [OnFirstAgv()]}
    plans = [qf.solve(instance, solver, seed=seed, **options) for seed in range(3)]
    found = [plan for plan in plans if plan.vehicles]
    assert len(found) >= 2 and not any(map(misplaced, found))
    assert max(sample.value for plan in found for sample in plan.trace.history) < 1


@pytest.mark.parametrize(("each", "expected"), [(1, 0), (-1, 4)])
def test_a_cost_or_a_reward_joins_the_objective(each, expected):
    plan = qf.solve(qf.generate(12, 3), "gwo", iterations=40, pairing=False, constraints=[Toll(each)])
    assert (misplaced(plan), plan.extra_cost) == (expected, each * expected)
    assert plan.trace.history[-1].value == pytest.approx(
        plan.trace.before_stage2.energy_kwh + plan.extra_cost
    )


@every_solver
def test_a_least_cost_saves_calls_and_changes_nothing(solver):
    tolls = Toll(0.002), Toll(0.002, least_cost=0)
    slow, quick = (qf.solve(qf.generate(16, 3), solver, iterations=6, constraints=[toll]) for toll in tolls)
    assert quick.vehicles == slow.vehicles
    assert tolls[1].calls < tolls[0].calls or solver == "slpso"  # It ranks every particle.


@pytest.mark.parametrize("amount", [1, math.nan, math.inf])
def test_a_rule_that_no_schedule_keeps_is_named(amount):
    class Never(qf.Constraint):
        def violation(self, plan, instance):
            return amount

    plan = qf.solve(qf.generate(6, 2), "gwo", iterations=3, constraints=[Never()])
    assert plan.status == "unknown" and "Never" in plan.notes[0]


def test_a_rule_that_only_a_detour_breaks_is_caught_after_stage_2():
    class Quick(qf.Constraint):
        def violation(self, plan, instance):
            return max(0, plan.makespan_s - 40)  # 31 s on shortest paths, and 43 s with the detour.

    plan = qf.solve(case("three-abreast"), "gwo", iterations=3, constraints=[Quick()])
    assert plan.trace.history and plan.status == "unknown" and "Quick" in plan.notes[0]
