"""Putting the blocks together."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict

import numpy as np
import pyomo.environ as pyo

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.instances.solid import refuse_solid
from quayflow.models.blocks.assignment import add_assignment
from quayflow.models.blocks.battery import add_charging, add_levels
from quayflow.models.blocks.density import add_density, limit
from quayflow.models.blocks.energy import add_energy, add_vehicle_energy
from quayflow.models.blocks.flow import add_flow
from quayflow.models.blocks.past import add_past
from quayflow.models.blocks.sequencing import add_sequencing, tie_routes_to_vehicles
from quayflow.models.blocks.timing import add_timing, add_timing_for_users
from quayflow.models.domains import Domains, RuleWait, can_pause, empty_drive_s, leg_names, model_size
from quayflow.models.relaxations.no_lanes import add_driving_times
from quayflow.models.rule_waits import forced_wait
from quayflow.models.user_rules import add_rules, require_model_sides
from quayflow.plans.constraint import Constraint, has_rows
from quayflow.plans.run import Run

# Pyomo takes about 2 kB for each binary variable with its rows.
MOST_BINARIES = 1_500_000
# `exact` builds no larger model: on `xiamen` this is about 130 jobs.
MOST_BINARIES_TO_SOLVE = 32_000
# A cautious figure for building the model and passing it to the solver.
_BINARIES_PER_S = 5_000
_BUILT_AT_ONCE = 2_000


def build_model(instance: Instance, constraints: Iterable[Constraint] = ()) -> pyo.ConcreteModel:
    """The complete model, which any Pyomo solver can solve alone.

    It breaks no symmetry and drops no path, so rows that are added to it later cut off only what they say.
    """
    refuse_solid(instance, "the model, in which a leg is one simple path with no stop,")
    rules = tuple(constraints)
    require_model_sides(rules)
    if (size := model_size(instance) + _density_size(instance)) > MOST_BINARIES:
        raise InputError(
            f"the model is too large to build: about {size:,} binary variables, and the limit is "
            f"{MOST_BINARIES:,}; solving the instance does not need it"
        )
    domains = Domains(instance, rule_wait=wait_for_rules(instance, rules))
    model = assemble(domains, rules, for_users=True)
    for resource in model.density.resource:
        limit(model, domains, resource, instance.job_by_id)
    return model


def assemble(
    domains: Domains,
    rules: Sequence[Constraint] = (),
    *,
    for_users: bool = False,
    with_lanes: bool = True,
    between_blocks: Callable[[], None] = lambda: None,
) -> pyo.ConcreteModel:
    """The model without its density rows. What only users' rules can need is left out if there are none."""
    instance, for_users = domains.instance, for_users or bool(rules)
    model = _with_sequencing(instance, for_users or bool(domains.past))
    model.legs = pyo.Set(dimen=2, initialize=list(domains.legs))
    model.lanes = pyo.Set(dimen=2, initialize=list(instance.layout.lane_by_ends))
    model.horizon_s = pyo.Param(initialize=domains.horizon_s)
    has_battery = instance.fleet.battery_kwh is not None
    for add, is_needed in (
        (add_charging, has_battery),
        (add_flow if with_lanes else add_driving_times, True),
        (add_timing, True),
        (add_density, True),
        (add_energy, True),
        (add_levels, has_battery),
        (add_past, bool(domains.past)),
        (add_timing_for_users, for_users),
        (add_vehicle_energy, for_users),
    ):
        if is_needed:
            between_blocks()
            add(model, domains)
    prices = asdict(instance.prices).items()
    model.objective = pyo.Objective(
        expr=sum(price * model.component(name) for name, price in prices if price)
    )
    add_rules(model, instance, rules)
    return model


def assemble_untimed(instance: Instance) -> pyo.ConcreteModel:
    """The sequencing block alone, for the least energy in one mode. It is exact if no rule needs time."""
    model, network, fleet = _with_sequencing(instance, False), network_of(instance), instance.fleet
    order, number = model.sequencing, {job: n for n, job in enumerate(model.jobs)}
    between_s = empty_drive_s(instance).tolist()
    empty_s = sum(between_s[number[a]][number[b]] * order.follows[a, b] for a, b in order.pairs)
    for (k, job), drive_s in np.ndenumerate(
        network.empty.travel_s[np.ix_(network.start_site, network.pickup_site)]
    ):
        leads = order.leads[instance.jobs[job].id, instance.vehicle_ids[k]]
        if drive_s == np.inf:
            leads.setub(0)
        else:
            empty_s += float(drive_s) * leads
    fixed_kws = float(fleet.loaded_kw * network.loaded_s.sum() + network.extra_kws.sum())
    model.objective = pyo.Objective(expr=(fixed_kws + fleet.empty_kw * empty_s) / 3600)
    return model


def why_not_build(instance: Instance, run: Run) -> str | None:
    """Why `exact` should do without the model, if it should."""
    size, most = model_size(instance), MOST_BINARIES_TO_SOLVE
    if size > most:
        return f"it is too large, with about {size:,} binary variables against a limit of {most:,}"
    if run.should_stop or size > max(_BUILT_AT_ONCE, _BINARIES_PER_S * run.remaining_s):
        return "too little time was left"
    return None


def objective_scale(instance: Instance) -> float:
    """In kW·s or seconds, a solver's tolerances are far below any difference between plans."""
    prices = instance.prices
    return 1 / max(prices.energy_kwh / 3600, prices.makespan_s, prices.lateness_s)


def wait_for_rules(instance: Instance, rules: Sequence[Constraint]) -> RuleWait:
    """The room that the horizon needs for these rules. Those that do not say are tried on a model."""
    if not can_pause(instance):
        return RuleWait()
    waits = [
        forced_wait(assemble(Domains(instance), for_users=True), instance, rule)
        if rule.longest_wait_s is None and has_rows(rule)
        else RuleWait(rule.longest_wait_s or 0.0)
        for rule in rules
    ]
    return RuleWait(sum(wait.seconds for wait in waits), all(wait.is_certain for wait in waits))


def _with_sequencing(instance: Instance, tell_apart: bool) -> pyo.ConcreteModel:
    """AGVs that no rule tells apart need no assignment, which takes their symmetry out of the search."""
    fleet, model = instance.fleet, pyo.ConcreteModel("quayflow")
    tell_apart = tell_apart or bool({"jobs[].vehicles", "fleet.until_s"} & set(instance.operating_rules))
    model.jobs = pyo.Set(initialize=list(instance.job_by_id))
    model.vehicles = pyo.Set(initialize=instance.vehicle_ids)
    if tell_apart:
        add_assignment(model, instance)
    add_sequencing(model, instance)
    if tell_apart:
        tie_routes_to_vehicles(model)
    elif fleet.starts is None and len(set(fleet.start_kwh or ())) <= 1:
        model.sequencing.leads.domain = pyo.UnitInterval
    return model


def _density_size(instance: Instance) -> int:
    resources, legs = network_of(instance).resources, len(leg_names(instance)) * len(instance.jobs)
    heads = [
        (claim.resource, ends[1])
        for ends, claims in network_of(instance).empty.lane_claims.items()
        for claim in claims
    ]
    visits = legs * np.bincount([resource for resource, _ in set(heads)], minlength=len(resources.all))
    chargers = [charger.id for charger in instance.chargers]
    for job in instance.jobs:
        for station in {job.pickup, job.dropoff, *chargers} & resources.of_station.keys():
            visits[resources.of_station[station]] += 1
    return sum(
        count * (count * (count > resource.capacity) + len(resource.closed))
        for resource, count in zip(resources.all, visits.tolist(), strict=True)
    )
