"""Putting the blocks together."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pyomo.environ as pyo

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.models.blocks.assignment import add_assignment
from quayflow.models.blocks.density import add_density, limit
from quayflow.models.blocks.energy import add_energy, add_vehicle_energy
from quayflow.models.blocks.flow import add_flow
from quayflow.models.blocks.sequencing import add_sequencing, tie_routes_to_vehicles
from quayflow.models.blocks.timing import add_timing, add_timing_for_users
from quayflow.models.domains import Domains, RuleWait, empty_drive_s, model_size
from quayflow.models.rule_waits import forced_wait
from quayflow.models.user_rules import add_rules, is_in_model, require_model_sides
from quayflow.plans.constraint import Constraint

# Pyomo takes about 2 kB for each binary variable with its rows.
MOST_BINARIES = 1_500_000


def build_model(instance: Instance, constraints: Iterable[Constraint] = ()) -> pyo.ConcreteModel:
    """The complete model, which any Pyomo solver can solve alone.

    It breaks no symmetry and drops no path, so rows that are added to it later cut off only what they say.
    """
    rules = tuple(constraints)
    require_model_sides(rules)
    if (size := model_size(instance) + _density_size(instance)) > MOST_BINARIES:
        raise InputError(
            f"the model is too large to build: about {size:,} binary variables, and the limit is "
            f"{MOST_BINARIES:,}; solve it with flow or exact, which do without it"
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
    between_blocks: Callable[[], None] = lambda: None,
) -> pyo.ConcreteModel:
    """The model without its density rows. What only users' rules can need is left out if there are none."""
    instance = domains.instance
    model = _with_sequencing(instance, tell_apart=for_users or bool(rules))
    model.legs = pyo.Set(dimen=2, initialize=list(domains.legs))
    model.lanes = pyo.Set(dimen=2, initialize=list(instance.layout.lane_by_ends))
    model.horizon_s = pyo.Param(initialize=domains.horizon_s)
    extras = [add_timing_for_users, add_vehicle_energy] if for_users or rules else []
    for add in add_flow, add_timing, add_density, add_energy, *extras:
        between_blocks()
        add(model, domains)
    model.makespan_s = pyo.Expression(expr=model.timing.finish_s)
    is_energy = instance.rules.objective == "energy"
    model.objective = pyo.Objective(expr=model.energy_kwh if is_energy else model.makespan_s)
    add_rules(model, instance, rules)
    return model


def assemble_untimed(instance: Instance) -> pyo.ConcreteModel:
    """The sequencing block alone, with quickest paths. It is exact when nothing depends on time."""
    model, network, fleet = _with_sequencing(instance, tell_apart=False), network_of(instance), instance.fleet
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
    loaded_s = float(network.loaded_s.sum())
    model.objective = pyo.Objective(expr=(fleet.loaded_kw * loaded_s + fleet.empty_kw * empty_s) / 3600)
    return model


def wait_for_rules(instance: Instance, rules: Sequence[Constraint]) -> RuleWait:
    """The room that the horizon needs for these rules. Those that do not say are tried on a model."""
    if not instance.rules.waiting:
        return RuleWait()
    waits = [
        forced_wait(assemble(Domains(instance), for_users=True), instance, rule)
        if rule.longest_wait_s is None and is_in_model(rule)
        else RuleWait(rule.longest_wait_s or 0.0)
        for rule in rules
    ]
    return RuleWait(sum(wait.seconds for wait in waits), all(wait.is_certain for wait in waits))


def _with_sequencing(instance: Instance, tell_apart: bool) -> pyo.ConcreteModel:
    """AGVs that no rule tells apart need no assignment, which takes their symmetry out of the search."""
    model = pyo.ConcreteModel("quayflow")
    model.jobs = pyo.Set(initialize=list(instance.job_by_id))
    model.vehicles = pyo.Set(initialize=instance.vehicle_ids)
    if tell_apart:
        add_assignment(model, instance)
    add_sequencing(model, instance)
    if tell_apart:
        tie_routes_to_vehicles(model)
    elif instance.fleet.starts is None:
        model.sequencing.leads.domain = pyo.UnitInterval
    return model


def _density_size(instance: Instance) -> int:
    resources, legs = network_of(instance).resources, 2 * len(instance.jobs)
    heads = [
        (claim.resource, ends[1])
        for ends, claims in network_of(instance).empty.lane_claims.items()
        for claim in claims
    ]
    visits = legs * np.bincount([resource for resource, _ in set(heads)], minlength=len(resources.all))
    for job in instance.jobs:
        for station in {job.pickup, job.dropoff} & resources.of_station.keys():
            visits[resources.of_station[station]] += 1
    return sum(count**2 for count in visits.tolist())
