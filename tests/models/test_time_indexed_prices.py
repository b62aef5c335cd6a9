"""Prices give a bound at every round, come close to the linear program, and lead to plans."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.models import build_time_indexed
from quayflow.models.backends.highs import solve_with_highs
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.exact.lane_stages import solve_time_indexed
from quayflow.models.relaxations.time_indexed.activities import ActivityGraph
from quayflow.models.relaxations.time_indexed.network import TimeSpaceNetwork
from quayflow.models.relaxations.time_indexed.prices.dual_ascent import ascend
from quayflow.models.relaxations.time_indexed.prices.pricing import Duals, Pricing
from quayflow.models.relaxations.time_indexed.prices.smoothing import SmoothedLagrangian
from quayflow.models.relaxations.time_indexed.rounding.decomposition import routes_along
from quayflow.models.relaxations.time_indexed.rounding.negotiation import negotiate
from quayflow.plans.routes import timed_plan
from quayflow.plans.run import Run
from tests.models.brute_force import best_checked_value, least_energy_kwh
from tests.models.solving import exact, kwh, optimum_of
from tests.models.test_time_indexed import crowded, mix
from tests.rule_cases import FIELDS, RULES, small, with_fleet, with_job, with_layout, with_rules


def ring(job_count, agvs, stretch=1.0):
    """Imports on a ring whose cross lanes hold one AGV."""
    plain = qf.generate(job_count, agvs, seed=1, layout="ring-4", imports=1)
    lanes = [replace(x, capacity=x.capacity and 1, length_m=stretch * x.length_m) for x in plain.layout.lanes]
    return with_layout(plain, lanes=lanes)


def waiting(instance):
    return with_fleet(with_rules(instance, waiting=True), idle_kw=0.5)


def network_for(instance, step_s=1.0, horizon_s=250.0, paths=16):
    return TimeSpaceNetwork(ActivityGraph(instance, paths), step_s, horizon_s)


def best_pricing(network):
    return max(ascend(network, Run()), key=lambda pricing: pricing.bound)


@pytest.mark.parametrize("seed", range(len(RULES + FIELDS)))
def test_every_round_gives_a_bound_under_every_rule(seed):
    names = mix(seed, RULES + FIELDS)
    instance = crowded(seed, names, job_count=2 if {"swap", "plug", "modes"} & set(names) else 3)
    bound = best_pricing(network_for(instance, 5.0, 120.0, paths=1 + seed % 2)).bound / 3600
    assert bound <= best_checked_value(instance) * (1 + 1e-9) + 1e-9


@pytest.mark.parametrize(
    "instance", [ring(20, 12), waiting(small(5, *["QC1 Y1"] * 5))], ids=["driving", "waiting"]
)
def test_the_prices_come_close_to_the_linear_program(instance):
    model = build_time_indexed(instance, horizon_s=150).model
    model.count.domain = pyo.NonNegativeReals
    linear, quick = optimum_of(model), quick_bound(instance).lower_bound
    assert linear > 1.01 * quick
    assert 0.997 * linear <= best_pricing(network_for(instance, horizon_s=150)).bound / 3600 <= linear + 1e-9


@pytest.mark.parametrize("instance", [ring(12, 4), waiting(ring(6, 3))], ids=["driving", "waiting"])
def test_the_gradient_is_that_of_the_smoothed_value(instance):
    network, rng = network_for(instance, 2.0, 120.0, paths=2), np.random.default_rng(0)
    duals = Duals(network.least_job_cost + 30, rng.uniform(0, 2, network.capacity.shape))
    lagrangian = SmoothedLagrangian(network, 5.0, Pricing(network, duals).spans(math.inf))
    value, gradient = lagrangian.evaluate(duals)
    assert value < Pricing(network, duals).bound
    for part in "job", "hold":
        step = rng.uniform(0, 0.05, getattr(duals, part).shape)
        up, down = (
            lagrangian.evaluate(duals._replace(**{part: getattr(duals, part) + sign * step}))[0]
            for sign in (1, -1)
        )
        assert (up - down) / 2 == pytest.approx((getattr(gradient, part) * step).sum(), rel=0.01, abs=1e-3)


@pytest.mark.parametrize(
    "instance",
    [ring(30, 10), ring(30, 10, stretch=1.0137), waiting(ring(30, 10))],
    ids=["on grid", "off", "waiting"],
)
def test_negotiation_gives_a_valid_plan_near_the_bound(instance):
    pricing = best_pricing(network_for(instance, horizon_s=400.0))
    plan = timed_plan(instance, routes_along(pricing.network.graph, negotiate(pricing, 200, 12, Run())))
    assert qf.check(instance, plan) == []
    assert (
        1.01 * quick_bound(instance).lower_bound
        < pricing.bound / 3600
        <= plan.value
        < 1.03 * pricing.bound / 3600
    )


@pytest.mark.parametrize("few_columns", [0, 2000], ids=["generated", "all"])
def test_the_stage_proves_the_optimum_of_brute_force(few_columns, monkeypatch):
    monkeypatch.setattr("quayflow.models.exact.lane_stages._FEW_COLUMNS", few_columns)
    instance = small(3, "QC1 Y1", "QC1 Y1", "QC1 Y1", "QC1 Y2", "QC1 Y1", "QC1 Y1")
    incumbent = Incumbent(instance, Run(time_limit_s=600), solve_with_highs)
    solve_time_indexed(incumbent, 1.0)
    assert (incumbent.is_proved, incumbent.value) == (True, pytest.approx(least_energy_kwh(instance)))


def test_exact_proves_a_crowded_instance_with_it():
    # All leave QC1 at once. Two fit on each cross lane, and the other four go round the end.
    plan = exact(small(8, *["QC1 Y1"] * 8))
    assert (plan.status, plan.proof) == ("optimal", "time-indexed model")
    assert plan.energy_kwh == kwh(2 * (2 * 26 + 2 * 38 + 4 * 50))


def test_exact_proves_with_it_that_too_many_are_due():
    # Only the four on the cross lanes can end by 43 s.
    instance = small(8, *["QC1 Y1"] * 8)
    for job in instance.jobs[:5]:
        instance = with_job(instance, job.id, due_s=43)
    plan = exact(instance)
    assert (plan.status, plan.proof) == ("infeasible", "time-indexed model")
