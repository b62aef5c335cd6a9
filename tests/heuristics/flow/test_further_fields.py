"""`flow` with speeds, crane work, batteries and costs: by hand, and against trying every plan."""

import math

import pytest

import quayflow as qf
from benchmarks.dispatcher import plain_dispatcher
from tests.models.brute_force import best_checked_plan
from tests.models.test_fields import CASES
from tests.rule_cases import random_field_mix
from tests.support import case


def charges(plan):
    return [step for vehicle in plan.vehicles for step in vehicle.steps if step.action == "charge"]


def one_node(agvs, *work):
    """Each job is its seconds and kWh. A battery holds 10 kWh, and a swap takes 60 s."""
    layout = qf.Layout([qf.Node("n")], [], [qf.Station("P", "n"), qf.Station("S", "n", "charger", swap_s=60)])
    jobs = [
        qf.Job(f"J{number}", "P", "P", dropoff_handling_s=seconds, extra_kwh=kwh)
        for number, (seconds, kwh) in enumerate(work)
    ]
    fleet = qf.Fleet(agvs, starts=("n",) * agvs, battery_kwh=10)
    return qf.Instance(layout, fleet, jobs, qf.Rules("none", True, "makespan"))


@pytest.mark.parametrize("name", CASES)
def test_it_finds_the_optimum_worked_out_by_hand(name):
    instance, optimum = CASES[name]
    plan = qf.solve(instance, iterations=30)
    value = math.inf if plan.value is None else plan.value
    assert value * (3600 if instance.rules.objective == "energy" else 1) == pytest.approx(optimum)


def test_the_worked_swap():
    plan = qf.solve(case("swap"), iterations=10)
    assert (plan.makespan_s, 3600 * plan.energy_kwh, len(charges(plan))) == pytest.approx((205, 148, 1))


@pytest.mark.parametrize("seed", range(20, 34))
def test_it_matches_trying_every_plan_and_keeps_that_plan_as_a_start(seed):
    instance = random_field_mix(seed, job_count=2)
    best, plan = best_checked_plan(instance), qf.solve(instance, iterations=60)
    assert plan.value == pytest.approx(best and best.value)
    if best:
        assert qf.solve(instance, iterations=1, start=best).value == pytest.approx(best.value)


def test_it_packs_batteries_where_the_largest_first_would_waste_one():
    # Each six jobs fill two batteries, as 5 + 3 + 2 and 4 + 4 + 2, or 4 + 3 + 3 and 5 + 3 + 2.
    work = [(10, kwh) for kwh in (5, 4, 3, 3, 3, 2)] * 6
    plan = qf.solve(one_node(3, *work), iterations=100)
    assert (plan.status, plan.makespan_s, len(charges(plan))) == ("optimal", 12 * 10 + 3 * 60, 9)


def test_the_agv_with_a_swap_more_gets_less_work():
    # Three batteries: 40 s, a swap and 40 s on one AGV, and 140 s on the other.
    plan = qf.solve(one_node(2, *[(20, 5)] * 4, *[(70, 5)] * 2), iterations=100)
    assert plan.makespan_s == 140


def test_a_call_with_swaps_ends_near_its_cranes_limit_and_before_the_threshold_rule():
    instance = qf.generate(300, 16, seed=1, rules="all,swaps", objective="makespan")
    plan = qf.solve(instance, iterations=100)
    assert len(charges(plan)) >= 2 * 16
    assert plan.gap < 0.05
    assert plan.makespan_s < plain_dispatcher(instance, threshold=0.3).makespan_s
