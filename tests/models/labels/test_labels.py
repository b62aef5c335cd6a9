"""The label search, against brute force and against the full model."""

import math
import random
from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.models.labels import memory, ways
from quayflow.models.labels.proof import findings
from quayflow.plans.routes import timed_plan
from quayflow.plans.run import Run
from tests.bounds.test_operating_bounds import CYCLE, EXPORT, shuttle
from tests.models.brute_force import best_checked_value
from tests.rule_cases import FIELDS, RULES, random_field_mix, with_fleet, with_rules


def searched(instance, to_beat=math.inf):
    """The best plan's value, and the last bound."""
    value, bound = math.inf, -math.inf
    for routes, proved in findings(instance, instance.prices, to_beat, -math.inf, Run()):
        bound = max(bound, proved)
        if routes:
            plan = timed_plan(instance, routes)
            assert qf.check(instance, plan) == [] and plan.value < value
            value = plan.value
    return value, bound


def waiting(instance, idle_kw):
    return with_fleet(with_rules(instance, waiting=True), idle_kw=idle_kw)


def queued(jobs, agvs, seed, **options):
    rules = "queues,cycles,starts,waiting,junctions,zones"
    return qf.generate(jobs, agvs, seed=seed, layout="small", rules=rules, **options)


@pytest.mark.parametrize("seed", range(16))
def test_it_agrees_with_brute_force_on_every_field_but_batteries(seed):
    fields = [field for field in FIELDS if field not in ("swap", "plug")]
    instance = waiting(random_field_mix(seed, rules=RULES, fields=fields), 0.3 * (seed % 2))
    best = best_checked_value(instance)
    found = (math.inf, math.inf) if quick_bound(instance).infeasible else searched(instance)
    assert found == pytest.approx((best, best))


def test_a_queue_forces_empty_driving():
    # Import, export, import, export would need none. In this order the AGV drives 20 s empty, twice.
    jobs = [{"sequence": k} | (EXPORT if k > 2 else {}) for k in (1, 2, 3, 4)]
    instance = waiting(with_rules(shuttle(jobs, agvs=1), objective="energy"), 0)
    assert quick_bound(instance).lower_bound * 3600 == pytest.approx(4 * 40)
    plan = qf.solve(instance, "exact")
    assert (plan.status, plan.energy_kwh * 3600) == ("optimal", pytest.approx(4 * 40 + 2 * 14))


def test_two_handlings_at_one_instant_may_be_done_against_their_numbers():
    instance = shuttle(
        [{"sequence": 1, "pickup_handling_s": 0}, {"sequence": 2, "dropoff_handling_s": 0} | EXPORT], 1
    )
    assert searched(instance) == pytest.approx((5 + 20 + 20 + 5,) * 2)


@pytest.mark.parametrize("objective", ["energy", "makespan"])
@pytest.mark.parametrize("seed", range(6))
def test_dominance_loses_no_plan(monkeypatch, seed, objective):
    instance = queued(10, 3, seed, objective=objective, balance=["even", "none"][seed % 2])
    if seed % 3 == 0:
        rng = random.Random(seed)
        instance = replace(instance, jobs=[replace(j, due_s=rng.uniform(450, 900)) for j in instance.jobs])
    with_memory = searched(instance)
    monkeypatch.setattr(memory, "_MOST_BYTES", 200)
    assert searched(instance) == pytest.approx(with_memory)


def test_paths_that_are_left_out_never_lift_the_bound_above_the_optimum(monkeypatch):
    # Waiting costs nearly as much as driving, and the third AGV does best to go round.
    three = qf.Instance("small", qf.Fleet(3), [qf.Job(f"C{k}", "QC1", "Y1") for k in range(3)])
    instance = waiting(with_rules(three, objective="makespan"), 0)
    assert searched(instance) == pytest.approx((10 + 38 + 5,) * 2)
    monkeypatch.setattr(ways, "_MOST_PATHS", 1)
    assert searched(instance) == pytest.approx((10 + 20 + 26 + 5, 10 + 38 + 5))


def test_with_nothing_better_to_find_the_bound_is_the_value_to_beat():
    assert searched(shuttle([{}] * 3, **CYCLE), to_beat=215) == (math.inf, 215)


def test_exact_proves_twelve_jobs_with_every_rule():
    plan = qf.solve(queued(12, 3, seed=1), "exact", iterations=10)
    assert (plan.status, plan.proof) == ("optimal", "label search")
