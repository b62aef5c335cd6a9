"""The Lagrangian bound, against optima from brute force and from the label search."""

import math
from dataclasses import replace

import numpy as np
import pytest

from quayflow.bounds.quick import quick_bound
from quayflow.instances.instance import Prices
from quayflow.models.exact import shortcuts, solver
from quayflow.models.exact.crane_stages import ROUTE_PRICES
from quayflow.models.labels.problem import Chains
from quayflow.models.route_prices import ascent
from quayflow.models.route_prices.ascent import rising_bounds
from quayflow.models.route_prices.dual import Dual
from quayflow.models.route_prices.turnarounds import turnarounds
from quayflow.plans.run import Run
from tests.bounds.test_operating_bounds import CYCLE, EXPORT, shuttle
from tests.models.brute_force import best_checked_value
from tests.models.labels.test_labels import (
    ALL_BUT_BATTERIES,
    WITHOUT_CHARGERS,
    fields_of,
    queued,
    searched,
    waiting,
)
from tests.models.solving import exact
from tests.rule_cases import RULES, random_field_mix, with_layout, with_rules


def dual_of(instance, tick_s, horizon_s):
    chains = Chains(instance)
    return Dual(chains, chains.problem(Prices(energy_kwh=3600)), tick_s, horizon_s, window_s=600)


def test_agvs_in_line_at_one_crane_are_priced_exactly():
    instance = with_rules(shuttle([{"sequence": k} for k in range(3)], **CYCLE), objective="energy")
    best_kws = 3 * 40 + 0.1 * (90 + 180)
    bound_kws = 3600 * max(rising_bounds(waiting(instance, 0.1), 0, Run()))
    assert 0.99 * best_kws < bound_kws <= best_kws + 1e-9


def test_the_wait_to_pick_up_where_an_agv_has_dropped_off_is_counted():
    # After the export's 10 s, the crane needs the rest of its cycle, and one more for each turn in between.
    chains = Chains(shuttle([{"sequence": 0} | EXPORT, {"sequence": 1}, {"sequence": 2}], 2, **CYCLE))
    place_of, pickup_of, wait_s = turnarounds(chains, chains.problem(Prices(energy_kwh=1)))
    assert wait_s[place_of[0], pickup_of[1:]].tolist() == [90 - 10, 2 * 90 - 10]
    assert wait_s[place_of[1], pickup_of[0]] == 0


def in_queues(seed, jobs=3):
    """A mix of fields for the least energy, in which every station is a crane with a queue."""
    rules, fields = [r for r in RULES if r != "makespan"], [f for f in WITHOUT_CHARGERS if f != "cost"]
    instance = random_field_mix(seed, jobs, rules=rules, fields=fields, stations=2)
    quay = [replace(station, kind="quay") for station in instance.layout.stations]
    numbered = [replace(job, sequence=number) for number, job in enumerate(instance.jobs)]
    return waiting(replace(with_layout(instance, stations=quay), jobs=numbered), 0.3)


def test_it_never_passes_brute_force_on_any_field_that_bears_on_the_energy():
    instances = [in_queues(seed) for seed in range(14) if seed != 4]  # There, no queue takes any time.
    assert fields_of(instances) == ALL_BUT_BATTERIES - {"rules.objective", "jobs[].target_s"}
    shares = [max(rising_bounds(each, 0, Run())) / best_checked_value(each) for each in instances]
    assert 0.99 < max(shares) <= 1 + 1e-12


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


def test_exact_gives_a_large_call_to_the_prices_and_not_to_a_model_that_sees_no_waits(monkeypatch):
    monkeypatch.setattr(shortcuts, "build_layered", lambda _: pytest.fail("it sees no waits"))
    monkeypatch.setattr(solver, "STAGES", solver.STAGES[: solver.STAGES.index(ROUTE_PRICES) + 1])
    monkeypatch.setattr(ascent, "_STEPS_PER_STAGE", 40)
    plan = exact(waiting(queued(42, 6, seed=1), 0.1), iterations=5)
    assert (plan.status, plan.proof) == ("feasible", "route prices")
