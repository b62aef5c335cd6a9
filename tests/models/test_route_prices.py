"""The Lagrangian bound, against optima from brute force and from the label search."""

import math
from dataclasses import replace

import numpy as np
import pytest

from quayflow.bounds.quick import quick_bound
from quayflow.instances.instance import Prices
from quayflow.models.labels.problem import Chains
from quayflow.models.route_prices.ascent import rising_bounds
from quayflow.models.route_prices.dual import Dual
from quayflow.plans.run import Run
from tests.bounds.test_operating_bounds import CYCLE, shuttle
from tests.models.brute_force import best_checked_value
from tests.models.labels.test_labels import queued, searched, waiting
from tests.rule_cases import FIELDS, random_field_mix, with_rules


def dual_of(instance, tick_s, horizon_s):
    chains = Chains(instance)
    return Dual(chains, chains.problem(Prices(energy_kwh=3600)), tick_s, horizon_s, window_s=600)


def test_agvs_in_line_at_one_crane_are_priced_exactly():
    instance = with_rules(shuttle([{"sequence": k} for k in range(3)], **CYCLE), objective="energy")
    best_kws = 3 * 40 + 0.1 * (90 + 180)
    bound_kws = 3600 * max(rising_bounds(waiting(instance, 0.1), 0, Run()))
    assert 0.99 * best_kws < bound_kws <= best_kws + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_it_never_passes_brute_force(seed):
    fields = [field for field in FIELDS if field not in ("swap", "plug", "cost", "finish_by")]
    instance = random_field_mix(100 + seed, rules=("starts", "stations", "release", "headway"), fields=fields)
    quay = [replace(station, kind="quay") for station in instance.layout.stations]
    jobs = [replace(job, sequence=number) for number, job in enumerate(instance.jobs)]
    instance = waiting(replace(instance, layout=replace(instance.layout, stations=quay), jobs=jobs), 0.3)
    if not quick_bound(instance).infeasible:
        assert max(rising_bounds(instance, 0, Run()), default=0) <= best_checked_value(instance) + 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_it_lies_between_the_quick_bound_and_the_optimum(seed):
    instance = queued(14, 3, seed)
    bound = max(rising_bounds(instance, 0, Run()))
    assert quick_bound(instance).lower_bound < bound <= searched(instance)[0]


@pytest.mark.parametrize(("tick_s", "horizon_s"), [(7.3, 900), (1, 900), (10, 150)])
def test_the_smooth_bound_is_below_the_bound_and_has_its_gradient(tick_s, horizon_s):
    dual, rng = dual_of(queued(9, 3, 1), tick_s, horizon_s), np.random.default_rng(0)
    prices, direction = rng.uniform(1, 20, (2, *dual.first_prices.shape))
    value, gradient = dual.smooth_bound(prices, 2.0)
    rise = dual.smooth_bound(prices + 1e-6 * direction, 2.0)[0] - value
    assert rise / 1e-6 == pytest.approx((gradient * direction).sum(), rel=1e-3)
    assert value <= dual.bound(prices) < value + 3 * 2.0 * math.log(1e9)
