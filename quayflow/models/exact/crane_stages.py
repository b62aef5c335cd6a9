"""Stages of `exact` for instances in which AGVs wait for the cranes."""

import math
from dataclasses import replace

from quayflow import clock
from quayflow.bounds.energy import standing_kw
from quayflow.instances.instance import Instance, Prices
from quayflow.models.exact.heuristic_plans import FIRST_PLAN
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.exact.stage import Stage
from quayflow.plans.run import Run, meets

LABELS = "label search"
# Queues are what keep the search small. Without them, or under users' rules, the models get most of the time.
_SHARE_WITH_QUEUES, _SHARE_OTHERWISE = 0.8, 0.25
_SHARE_FOR_PRICES = 0.5
_QUICKLY_PROVED_JOBS, _MOST_JOBS_FOR_LABELS = 20, 200


def _suits_labels(instance: Instance, prices: Prices) -> bool:
    fleet = instance.fleet
    # A charge can stand in for a wait, and so can a detour if waiting costs more than driving.
    waits_are_dear = prices.energy_kwh and any(p.power_kw < fleet.idle_kw for p in fleet.profiles.values())
    if not instance.rules.waiting or instance.chargers or waits_are_dear:
        return False
    with clock.loading():
        from quayflow.models.labels.problem import Chains
    return len(instance.jobs) <= _MOST_JOBS_FOR_LABELS and Chains(instance).are_few_enough


def _search_labels(incumbent: Incumbent) -> None:
    instance, extra = incumbent.instance, incumbent.least_cost
    has_queues = "jobs[].sequence" in instance.operating_rules and not incumbent.rules
    run = incumbent.time_slice(_SHARE_WITH_QUEUES if has_queues else _SHARE_OTHERWISE)
    with clock.loading():
        from quayflow.models.labels.proof import findings
    for routes, bound in findings(
        instance, instance.prices, incumbent.value - extra, incumbent.bound - extra, run
    ):
        incumbent.offer(routes)
        incumbent.raise_bound(bound + extra, LABELS)
        if incumbent.is_proved:
            return


def _suits_route_prices(incumbent: Incumbent) -> bool:
    instance = incumbent.instance
    has_queues = "jobs[].sequence" in instance.operating_rules and len(instance.jobs) > _QUICKLY_PROVED_JOBS
    waits_count = instance.rules.objective == "energy" and standing_kw(instance) == instance.fleet.idle_kw > 0
    return has_queues and waits_count and math.isfinite(incumbent.least_cost)


def _price_routes(incumbent: Incumbent) -> None:
    with clock.loading():
        from quayflow.models.route_prices.ascent import rising_bounds
    if incumbent.plan is None:
        FIRST_PLAN.improve(incumbent)
    if incumbent.is_done:
        return
    makespan_s = (incumbent.plan and incumbent.plan.makespan_s) or 0.0
    for bound in rising_bounds(incumbent.instance, makespan_s, incumbent.time_slice(_SHARE_FOR_PRICES)):
        incumbent.raise_bound(bound + incumbent.least_cost, "route prices")


def break_tie(incumbent: Incumbent, run: Run) -> bool:
    """Look for the least energy at the best plan's makespan. True if none is left to find."""
    instance, plan, prices = incumbent.instance, incumbent.plan, Prices(energy_kwh=1)
    if (
        incumbent.rules
        or run.past
        or plan is None
        or plan.energy_kwh is None
        or not _suits_labels(instance, prices)
    ):
        return False
    with clock.loading():
        from quayflow.models.labels.proof import findings
    as_quick, least_kwh = (
        replace(instance, rules=replace(instance.rules, finish_by_s=plan.makespan_s)),
        -math.inf,
    )
    for routes, bound in findings(as_quick, prices, plan.energy_kwh, -math.inf, run):
        incumbent.offer(routes)
        least_kwh = max(least_kwh, bound)
    assert incumbent.plan is not None and incumbent.plan.energy_kwh is not None
    return meets(incumbent.plan.energy_kwh, least_kwh)


ROUTE_PRICES = Stage(_price_routes, _suits_route_prices)
LABEL_SEARCH = Stage(
    _search_labels, lambda it: math.isfinite(it.least_cost) and _suits_labels(it.instance, it.instance.prices)
)
