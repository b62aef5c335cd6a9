"""`flow` under users' rules: kept by construction, priced, or judged by Python."""

import math
import random

import pytest

import quayflow as qf
from benchmarks import rule_classes as rc
from tests.models.brute_force import best_checked_value
from tests.models.test_rows import Row, on, with_random_rows
from tests.rule_cases import CHAIN, ONE, THERE_AND_BACK

CALL = qf.generate(120, 6, seed=2, rules="waiting")
IDS = list(CALL.job_by_id)
PAIRS = list(zip(IDS[:12], IDS[-12:], strict=True))


class NotByTheQuickestLane(qf.Constraint):
    def violation(self, plan, instance):
        return sum(
            "12" in step.path and "10" not in step.path for step in plan.vehicles[0].steps if step.path
        )


class RowsThatSayTooLittle(NotByTheQuickestLane):
    def add_to(self, model, instance):
        on("C1", "AGV1").add_to(model, instance)


@pytest.mark.parametrize("seed", range(8, 20))
def test_it_matches_trying_every_plan_under_random_rows(seed):
    instance, rows = with_random_rows(seed)
    value = qf.solve(instance, iterations=100, constraints=rows).value
    assert (math.inf if value is None else value) == pytest.approx(best_checked_value(instance, rows))


@pytest.mark.parametrize(
    ("rule", "kept", "priced"),
    [
        (rc.Reefers(IDS[:10]), 10, 0),
        (rc.InOneRow(IDS[:10]), 1, 0),
        (rc.Windows({IDS[0]: (5, 7), IDS[1]: (10, 11)}), 2, 0),
        (rc.Apart(PAIRS), 0, 72),
        (rc.Precedences(PAIRS, 60), 0, 12),
        (rc.Twins(PAIRS[:3]), 0, 3),
    ],
)
def test_it_keeps_each_shape_and_says_how(rule, kept, priced):
    plan = qf.solve(CALL, iterations=40, constraints=[rule])
    assert plan.vehicles and qf.check(CALL, plan, [rule]) == []
    assert any(f"kept {kept} by construction and priced {priced} " in note for note in plan.notes)


def test_four_rules_together_cost_little():
    free = qf.solve(CALL, iterations=20)
    budget = rc.Budget(1.02 * free.energy_kwh / 6)
    assert qf.check(CALL, free, [budget])
    rules = [rc.Reefers(IDS[20:26]), rc.Apart(PAIRS), budget, rc.Precedences([each[::-1] for each in PAIRS])]
    plan = qf.solve(CALL, iterations=200, constraints=rules)
    assert qf.check(CALL, plan, rules) == []
    assert plan.energy_kwh < 1.015 * free.energy_kwh


def test_an_agv_waits_for_its_shift_to_begin():
    late = [[(1, "timing.pickup_s", job), (-300, "assignment.serves", (job, "AGV2"))] for job in IDS]
    plan = qf.solve(CALL, iterations=10, constraints=[Row(terms, lower=0) for terms in late])
    first_s = [plan.pickup_of(vehicle.jobs[0]).start_s for vehicle in plan.vehicles]
    assert first_s[1] == 300 > max(first_s[0], *first_s[2:])


def test_a_price_on_lateness_halves_it():
    rng = random.Random(1)
    rule = rc.Lateness({job: rng.uniform(300, 1200) for job in IDS})
    free, priced = qf.solve(CALL, iterations=20), qf.solve(CALL, iterations=100, constraints=[rule])
    assert rule.late_s(priced) < rule.late_s(free) / 2
    assert priced.value == pytest.approx(priced.energy_kwh + rule.price * rule.late_s(priced))


@pytest.mark.parametrize("rule", [NotByTheQuickestLane(), RowsThatSayTooLittle()])
def test_python_has_the_last_word(rule):
    # The way by lane 5→10 takes 38 s.
    plan = qf.solve(ONE, iterations=50, constraints=[rule])
    assert 3600 * plan.energy_kwh == pytest.approx(76)
    assert any("asked Python" in note for note in plan.notes)


def test_route_mends_a_rule_that_only_python_can_judge():
    assert 3600 * qf.route(ONE, [["C1"]], [NotByTheQuickestLane()]).energy_kwh == pytest.approx(76)


def test_with_no_plan_the_broken_rows_are_named():
    # No order drops C2 off before 42 s.
    plan = qf.solve(CHAIN, iterations=10, constraints=[Row([(1, "timing.dropoff_end_s", "C2")], upper=30)])
    assert plan.value is None
    assert any("broke" in note and "row" in note for note in plan.notes)


def test_parting_two_jobs_costs_what_it_does_by_hand():
    plan = qf.solve(THERE_AND_BACK, iterations=20, constraints=[on("C1", "AGV1"), on("C2", "AGV2")])
    assert 3600 * plan.energy_kwh == pytest.approx(208.2)
