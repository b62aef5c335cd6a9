"""The evaluator's compiled scores are what the checker makes of the same plans."""

import numpy as np
import pytest

import quayflow as qf
from benchmarks import rule_classes as rc
from tests.rule_cases import CHAIN, random_field_mix


def test_times_and_scores_by_hand():
    evaluator = qf.Evaluator(CHAIN)
    # Y1 → QC2 takes 32 s, round the end of the ring. The way from QC2 to QC1 takes 58 s.
    assert evaluator.loaded_s.tolist() == [26, 32]
    assert (evaluator.empty_s[0, 1], evaluator.empty_s[1, 0]) == (0, 58)
    scores = evaluator.evaluate([[0, 1], [1, 0]])
    assert 3600 * scores.energy_kwh == pytest.approx([116, 116 + 0.7 * 58])
    assert scores.violation.tolist() == [0, 0]


@pytest.mark.parametrize("seed", range(20))
def test_scores_agree_with_the_checker_under_any_rules(seed):
    instance, rng = random_field_mix(seed, job_count=4), np.random.default_rng(seed)
    a, b, c, d = instance.job_by_id
    shapes = rc.Reefers([a], ("AGV2",)), rc.Apart([(b, c)]), rc.Precedences([(a, d)]), rc.Budget(0.05)
    rules = [shapes[seed % 4], rc.Lateness({b: 20, d: 40})][: seed % 3]
    evaluator, orders = qf.Evaluator(instance, rules), rng.random((12, 4)).argsort()
    lengths = rng.multinomial(4, [0.5, 0.5], 12)
    scores = evaluator.evaluate(orders, lengths)
    for member, (order, counts) in enumerate(zip(orders, lengths, strict=True)):
        plan = evaluator.plan(order, counts)
        assert (scores.violation[member] == 0) == (qf.check(instance, plan, rules) == [])
        if not scores.violation[member]:
            value = plan.value + sum(rule.price * rule.late_s(plan) for rule in rules[1:])
            figures = scores.value[member], scores.energy_kwh[member], scores.makespan_s[member]
            assert figures == pytest.approx((value, plan.energy_kwh, plan.makespan_s))


def test_a_rule_that_is_missed_by_more_has_a_greater_violation():
    near, far = (qf.Evaluator(CHAIN, [rc.Budget(kws / 3600)]).evaluate([[0, 1]]) for kws in (110, 50))
    assert 0 < near.violation[0] < far.violation[0]


@pytest.mark.parametrize(
    ("orders", "lengths", "message"),
    [
        ([[0, 0]], None, "order 0 should have each job's index"),
        ([[0, 1], [0, 2]], None, "order 1 should have each job's index"),
        ([[0.0, 1.0]], None, "whole numbers"),
        ([[0, 1], [0]], None, "differ in length"),
        ([[0, 1]], [3], "should add up to 2 jobs"),
        ([[0, 1]], [[2], [2]], "1 orders, but 2 rows"),
    ],
)
def test_bad_orders_never_reach_compiled_code(orders, lengths, message):
    with pytest.raises(qf.InputError, match=message):
        qf.Evaluator(CHAIN).evaluate(orders, lengths)
