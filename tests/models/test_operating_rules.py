"""Every operating rule in the model and in `flow`, alone and mixed."""

import math

import pytest

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.models import build_model
from tests.models.brute_force import best_checked_value
from tests.models.solving import both_ways, exact, kwh, optimum_of, proved
from tests.rule_cases import (
    ONE,
    ONE_AT_A_TIME,
    RULE_CASES,
    RULES,
    TWO_ABREAST,
    every_rule,
    random_rule_mix,
    with_job,
    with_rules,
    with_station,
)


def assert_is_the_optimum(solve, case):
    assert solve(case.without).energy_kwh == kwh(case.without_kws)
    plan = solve(case.ruled)
    assert plan.energy_kwh == kwh(case.ruled_kws)
    assert case.ruled_makespan_s is None or plan.makespan_s == pytest.approx(case.ruled_makespan_s)
    return plan


@both_ways
@pytest.mark.parametrize("rule", RULE_CASES)
def test_exact_proves_the_optimum_under_each_rule(rule, shortcuts):
    plan = assert_is_the_optimum(lambda instance: exact(instance, shortcuts=shortcuts), RULE_CASES[rule])
    assert plan.status == "optimal"


@pytest.mark.parametrize("rule", RULE_CASES)
def test_flow_finds_the_optimum_under_each_rule(rule):
    assert_is_the_optimum(
        lambda instance: qf.solve(instance, "flow", threads=1, iterations=20), RULE_CASES[rule]
    )


@pytest.mark.parametrize("seed", range(12))
def test_without_waiting_the_model_agrees_with_trying_every_plan(seed):
    instance = random_rule_mix(seed, 3, 2, [rule for rule in RULES if rule != "waiting"], chords=2)
    found = proved(instance), proved(instance, shortcuts=False), optimum_of(build_model(instance))
    assert found == pytest.approx([best_checked_value(instance)] * 3)


@pytest.mark.parametrize("seed", range(102, 112))
def test_bound_then_exact_then_flow(seed):
    instance = random_rule_mix(seed)
    optimum, quick = proved(instance, shortcuts=False), quick_bound(instance)
    assert proved(instance) == pytest.approx(optimum)
    assert (math.inf if quick.infeasible else quick.lower_bound) <= optimum * (1 + 1e-6)
    plan = qf.solve(instance, "flow", threads=1, iterations=10)
    if plan.vehicles:
        assert qf.check(instance, plan) == []
        assert optimum <= plan.value * (1 + 1e-6)


def test_it_proves_six_jobs_on_two_agvs_with_every_rule():
    instance = every_rule(seed=0)
    assert len(instance.operating_rules) == len(RULES)
    assert exact(instance).status == "optimal"


@both_ways
def test_agvs_queue_at_a_station(shortcuts):
    # Both are loaded by 10 s and reach Y1 at 36 s. The second is served from 36 + 15 s, for 5 s.
    instance = with_rules(with_station(ONE_AT_A_TIME, "Y1", cycle_s=15), waiting=True, objective="makespan")
    plan = exact(instance, shortcuts=shortcuts)
    assert (plan.status, plan.makespan_s, plan.energy_kwh) == ("optimal", pytest.approx(56), kwh(104))


@both_ways
def test_the_untimed_first_pickup_holds_no_station(shortcuts):
    assert proved(with_station(TWO_ABREAST, "QC1", capacity=1), shortcuts=shortcuts) == kwh(104)


def test_the_horizon_reaches_a_late_release_and_a_free_wait_is_no_longer_than_needed():
    plan = exact(with_rules(with_job(ONE, "C1", release_s=86_400), waiting=True), shortcuts=False)
    assert (plan.status, plan.makespan_s) == ("optimal", pytest.approx(86_400 + 10 + 26 + 5))


def test_a_model_with_no_plan_names_the_rules_in_play():
    # Each could end at 31 s alone, but Y1 serves one at a time, and the second cannot be there before 38 s.
    plan = exact(with_job(with_job(ONE_AT_A_TIME, "C1", due_s=40), "C2", due_s=40))
    assert plan.status == "infeasible"
    assert "No plan keeps to jobs[].due_s, the limit of station Y1." in plan.notes
