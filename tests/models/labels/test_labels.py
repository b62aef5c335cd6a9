"""The label search, against brute force and against the full model."""

import math
import random
from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.models.backends.highs import solve_with_highs
from quayflow.models.exact.crane_stages import LABEL_SEARCH, ROUTE_PRICES
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.labels import memory, ways
from quayflow.models.labels.proof import findings
from quayflow.plans.routes import timed_plan
from quayflow.plans.run import Run
from tests.bounds.test_further_fields import battery, with_charger
from tests.bounds.test_operating_bounds import CYCLE, EXPORT, shuttle
from tests.models.brute_force import best_checked_value
from tests.rule_cases import FIELDS, every_rule, random_field_mix, with_fleet, with_random_fields, with_rules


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


def fields_of(instances):
    return {field for instance in instances for field in instance.operating_rules}


WITHOUT_CHARGERS = [field for field in FIELDS if field not in ("swap", "plug")]
ALL_BUT_BATTERIES = fields_of([with_random_fields(every_rule(0), random.Random(0), WITHOUT_CHARGERS)])


def test_it_agrees_with_brute_force_on_every_field_but_batteries():
    mixes = {seed: random_field_mix(seed, fields=WITHOUT_CHARGERS) for seed in range(16) if seed != 7}
    instances = [waiting(mix, 0.3 * (seed % 2)) for seed, mix in mixes.items()]
    assert fields_of(instances) == ALL_BUT_BATTERIES
    for instance in instances:
        assert searched(instance) == pytest.approx((best_checked_value(instance),) * 2), instance


def test_a_battery_with_no_charger_is_left_out_and_the_bound_still_holds():
    # One AGV would do both for 2 × 40 kW·s, if its battery held that. The other must first drive 20 s empty.
    instance = with_rules(shuttle([{}, EXPORT], 2, starts=["q", "q"]), objective="energy", balance="none")
    instance = with_fleet(instance, battery_kwh=60 / 3600)
    *_, last = findings(instance, instance.prices, math.inf, -math.inf, Run())
    assert last.bound * 3600 == pytest.approx(80)
    plan = qf.solve(instance, "exact")
    assert (plan.status, plan.energy_kwh * 3600) == ("optimal", pytest.approx(80 + 14))


@pytest.mark.parametrize(
    "change",
    [
        lambda instance: with_charger(battery(instance, 500), "2", swap_s=9),
        lambda instance: with_fleet(instance, idle_kw=1.0),
        lambda instance: with_rules(instance, waiting=False),
    ],
    ids=["a charger", "waiting dearer than driving", "no waiting"],
)
def test_the_labels_and_the_route_prices_decline_what_they_cannot_see(change):
    def apply(instance):
        return [
            stage.applies(Incumbent(instance, Run(), solve_with_highs))
            for stage in (ROUTE_PRICES, LABEL_SEARCH)
        ]

    instance = waiting(queued(24, 3, seed=1), 0.1)
    assert apply(instance) == [True, True]
    assert apply(change(instance)) == [False, False]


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
