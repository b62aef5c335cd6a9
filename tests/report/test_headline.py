"""The worked case takes 0.05 kWh. Its transport bound is three direct drives: 2 × 78 / 3600 kWh."""

from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.instances import network
from quayflow.plans.replay import Replay
from quayflow.report.page.headline import headline
from tests.report import plans

GAP = "15.385%"  # 90 / 78 − 1


def cards(instance, plan, constraints=()):
    shown = headline(Replay(instance, plan), plan, qf.check(instance, plan, constraints), constraints)
    return {card.key: card for card in shown}


def test_a_foreign_plan_gets_its_figures_and_a_bound():
    instance, plan = plans.abreast()
    figures = [card.figure for card in cards(instance, qf.Plan(plan.vehicles)).values()]
    assert figures == ["0.05 kWh", GAP, "43 s", "✓ Valid"]


def test_stated_figures_are_not_believed():
    instance, plan = plans.abreast()
    shown = cards(instance, replace(plan, energy_kwh=0.01, makespan_s=1, gap=0, status="optimal"))
    assert [card.figure for card in shown.values()] == ["0.05 kWh", "–", "43 s", "✕ Not valid"]


def test_only_a_recomputed_bound_earns_the_word_optimal():
    instance, plan = plans.abreast()
    two_direct = plans.abreast([plans.DIRECT] * 2, replace(instance, jobs=instance.jobs[:2]))
    assert "Optimal" in cards(*two_direct)["gap"].remark
    card = cards(instance, replace(plan, lower_bound=0.05, status="optimal"))["gap"]
    assert card.figure == "0.000%"
    assert "not rechecked" in card.remark
    assert GAP in card.remark
    assert "optimal" not in card.remark.lower()


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"lower_bound": 0.06}, "above the plan's value"),
        ({"lower_bound": 0.05, "objective": "makespan"}, "another objective"),
        ({"lower_bound": 0.05, "extra_cost": 0.01}, "another objective"),
        ({"lower_bound": 0.05, "instance": "other"}, "does not name this instance"),
        ({"lower_bound": 0.01}, "To the transport bound"),
    ],
)
def test_a_doubtful_or_weaker_bound_is_not_used(changes, reason):
    instance, plan = plans.abreast()
    card = cards(instance, replace(plan, **changes))["gap"]
    assert card.figure == GAP
    assert reason in card.remark


def test_a_constraints_cost_counts_towards_the_gap():
    class Toll(qf.Constraint):
        least_cost = 0

        def cost(self, plan, instance):
            return 2 * 66 / 3600

    assert cards(*plans.abreast(), [Toll()])["gap"].figure == "100.000%"  # (90 + 66) / 78 − 1


def test_an_instance_too_large_to_solve_still_gets_its_figures(monkeypatch):
    monkeypatch.setattr(network, "MOST_TABLE_CELLS", 1)
    shown = cards(*plans.abreast())
    assert (shown["energy"].figure, shown["gap"].figure) == ("0.05 kWh", "–")
