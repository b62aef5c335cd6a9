"""The four optimisers as baselines under operating rules and users' rows."""

from dataclasses import replace

import numpy as np
import pytest

import quayflow as qf
from quayflow.heuristics.two_stage.dealing import Dealer
from tests.models.solving import kwh
from tests.rule_cases import RULE_CASES, small, with_job

every_solver = pytest.mark.parametrize("solver", ["gwo", "pso", "slpso", "sfla"])
QUICK = {"iterations": 5, "population": 10, "threads": 1}


class Tied(qf.Constraint):
    def __init__(self, *vehicles):
        self.vehicles = vehicles

    def add_to(self, model, instance):
        for vehicle in self.vehicles:
            model.assignment.serves["C1", vehicle].fix(1)


@pytest.mark.parametrize("name", RULE_CASES)
def test_gwo_reaches_the_optimum_that_each_rule_has_by_hand(name):
    plan = qf.solve(RULE_CASES[name].ruled, "gwo", pairing=False, **QUICK)
    assert plan.energy_kwh == kwh(RULE_CASES[name].ruled_kws)


@every_solver
@pytest.mark.parametrize(
    ("rules", "objective"), [("all", "makespan"), ("full", "cost"), ("waiting", "energy")]
)
def test_a_vessel_call_gets_a_valid_plan_that_the_seed_decides(solver, rules, objective):
    instance = qf.generate(18, 3, seed=2, rules=rules, objective=objective)
    plan = qf.solve(instance, solver, **QUICK)
    assert plan.vehicles and qf.check(instance, plan) == []
    assert plan.value <= plan.trace.history[-1].value * (1 + 1e-9)
    assert qf.solve(instance, solver, **QUICK).vehicles == plan.vehicles


@every_solver
@pytest.mark.parametrize("rules", ["", "waiting"])
def test_rows_alone_are_honoured_or_named(solver, rules):
    instance = qf.generate(6, 3, rules=rules)
    for vehicle in "AGV1", "AGV3":
        assert qf.solve(instance, solver, constraints=[Tied(vehicle)], **QUICK).vehicle_of("C1") == vehicle
    plan = qf.solve(instance, solver, constraints=[Tied("AGV1", "AGV2")], **QUICK)
    assert not plan.vehicles and "assignment.serves[C1," in plan.notes[0]


def test_a_deal_keeps_the_queue_and_the_ties_whatever_the_keys():
    instance = small(2, *["QC1 Y1"] * 4)
    instance = replace(instance, jobs=[replace(job, sequence=-n) for n, job in enumerate(instance.jobs)])
    instance = with_job(with_job(instance, "C1", vehicles=["AGV1"]), "C2", vehicles=["AGV1"])
    orders, lengths = Dealer(instance).orders(np.random.default_rng(0).random((9, 4), np.float32))
    assert (orders.tolist(), lengths.tolist()) == ([[1, 0, 3, 2]] * 9, [[2, 2]] * 9)
