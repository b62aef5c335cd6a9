"""The last stages of `exact`: the Pyomo models, from the lightest to the full one."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from quayflow.errors import InputError
from quayflow.instances.network import network_of
from quayflow.models.backends.mip import Request
from quayflow.models.build import assemble_untimed, objective_scale, wait_for_rules, why_not_build
from quayflow.models.domains import Domains, can_pause
from quayflow.models.exact.heuristic_plans import drive
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.exact.row_generation import FEW_JOBS, OutOfTime, RowGeneration
from quayflow.models.exact.stage import Stage
from quayflow.models.relaxations.by_vehicle import CHOICES, ByVehicle
from quayflow.models.solution import sequences_in, start_from
from quayflow.plans.constraint import has_cost, has_rows
from quayflow.plans.run import Run, meets
from quayflow.plans.user_rules.judging import UserRules, user_rules
from quayflow.plans.user_rules.rows import Quantity

MOST_VARIABLES_BY_VEHICLE = 40_000
_VARIABLES_PER_S = 5_000
_MOST_ATTEMPTS = 5
# With these alone, and no limited resource, any order of the jobs can be driven on quickest paths.
_TIMELESS = {"fleet.starts", "rules.waiting", "fleet.loaded_speed_mps", "lanes[].only", "jobs[].extra_kwh"}
# The fields that can leave no plan, which a note then names.
_DEMANDS = {"release_s", "due_s", "sequence", "crane_s", "vehicles", "until_s", "battery_kwh", "finish_by_s"}


def _tells_vehicles_apart(incumbent: Incumbent) -> bool:
    instance, rules = incumbent.instance, incumbent.rules
    # Rows that were read with a horizon may cut off a plan that pauses for longer.
    if rules.holds_until_s < math.inf and (can_pause(instance) or instance.chargers):
        return False
    is_named = np.isin(rules.rows.quantity, (*CHOICES, Quantity.VEHICLE_ENERGY_KWH)).any()
    return bool(is_named) or "jobs[].vehicles" in instance.operating_rules


def _relax_by_vehicle(incumbent: Incumbent) -> None:
    instance, rules, most = incumbent.instance, incumbent.rules, incumbent.instance.most_jobs_per_vehicle
    relaxation, run = ByVehicle(instance, rules.rows), incumbent.time_slice(0.7)
    room = min(MOST_VARIABLES_BY_VEHICLE, _VARIABLES_PER_S * max(1.0, run.remaining_s))
    layers = most if relaxation.size(most) <= room else min(2, most)
    if relaxation.size(layers) > room:
        return
    # A cost on anything but choices could fall without end here, so `least_cost` stands in for it.
    costed = rules.rows.quantity[rules.rows.cost != 0]
    with_cost = bool(np.isin(costed, CHOICES).all()) and not any(map(has_cost, rules.opaque))
    other_costs = 0.0 if with_cost else incumbent.least_cost
    model = relaxation.build(layers, with_cost)
    scale = objective_scale(instance)
    for attempt in range(_MOST_ATTEMPTS):
        target = incumbent.target - other_costs if other_costs > -math.inf and layers == most else -math.inf
        answer = incumbent.mip(model, replace(run, seed=run.seed + attempt), Request((), target, scale))
        bound = answer.bound if answer.is_infeasible else answer.bound + other_costs
        incumbent.raise_bound(bound, "relaxation by vehicle")
        if answer.value is None or layers < most or answer.value + other_costs >= incumbent.value:
            break
        drive(incumbent, relaxation.sequences_in(model))
        # There are many best orders. If only a clash spoilt this one, another seed may well do better.
        is_tight = with_cost and not instance.operating_rules and meets(answer.value, incumbent.bound)
        if incumbent.is_proved or not is_tight or len(instance.jobs) <= FEW_JOBS:
            break

    def has_no_plan(fewer: UserRules) -> bool:
        model = ByVehicle(instance, fewer.rows).build(layers, with_cost=False)
        model.objective.expr = 0.0
        return incumbent.mip(model, incumbent.run, Request()).is_infeasible

    if incumbent.bound == math.inf and not _blame_rules(incumbent, has_no_plan):
        incumbent.why_no_plan = ("No plan keeps to jobs[].vehicles and the balance.",)


def _is_timeless(incumbent: Incumbent) -> bool:
    instance = incumbent.instance
    is_timed = set(instance.operating_rules) - _TIMELESS or network_of(instance).resources.all
    return not (is_timed or incumbent.rules or why_not_build(instance, incumbent.run))


def _solve_sequencing(incumbent: Incumbent) -> None:
    instance, model = incumbent.instance, assemble_untimed(incumbent.instance)
    request = Request(start_from(model, instance, incumbent.routes), scale=3600)
    answer = incumbent.mip(model, incumbent.run, request)
    if answer.value is not None:
        drive(incumbent, sequences_in(model, instance))
    incumbent.raise_bound(answer.bound, "sequencing model")


def _may_need_no_lanes(incumbent: Incumbent) -> bool:
    """With no rule at all, only the lanes can have left the gap."""
    instance = incumbent.instance
    has_rules = instance.operating_rules or any(map(has_rows, incumbent.rules))
    return bool(has_rules) and not why_not_build(instance, incumbent.run)


def _solve_without_lanes(incumbent: Incumbent) -> None:
    domains = Domains(incumbent.instance, incumbent.cutoff(), incumbent.row_check.rule_wait)
    # A rule that speaks of lanes fails here. If that is not why it fails, the full model will say so.
    with suppress(InputError, OutOfTime):
        search = RowGeneration(
            incumbent, domains, incumbent.rules, incumbent.time_slice(0.5), with_lanes=False
        )
        search.minimise(repair=True)
        _explain_if_infeasible(incumbent, search)


def solve_full(incumbent: Incumbent, shortcuts: bool = True) -> None:
    instance, rules, run = incumbent.instance, incumbent.rules, incumbent.run
    if reason := why_not_build(instance, run):
        incumbent.note(f"The full model was not built: {reason}.")
        return

    def domains(use_cutoff: bool) -> Domains:
        return incumbent.domains(incumbent.cutoff() if use_cutoff else None)

    with suppress(OutOfTime):
        full = RowGeneration(incumbent, domains(shortcuts), rules, run)
        full.minimise(repair=shortcuts)
        # A plan in hand can give a certain horizon where the rules did not.
        if not incumbent.is_done and not full.domains.is_complete and (certain := domains(True)).is_complete:
            full = RowGeneration(incumbent, certain, rules, run)
            full.minimise(repair=shortcuts)
        _explain_if_infeasible(incumbent, full)
        if not incumbent.is_proved and not full.domains.is_complete:
            names = ", ".join(rule.name for rule in rules if has_rows(rule) and rule.longest_wait_s is None)
            incumbent.note(
                f"Only plans that end by {full.domains.horizon_s:.0f} s were searched, which proves nothing: "
                f"set longest_wait_s on {names}."
            )


def _explain_if_infeasible(incumbent: Incumbent, search: RowGeneration) -> None:
    instance, proofs = incumbent.instance, [search]

    def has_no_plan(fewer: UserRules) -> bool:
        domains = Domains(instance, None, wait_for_rules(instance, fewer), search.domains.past)
        with suppress(OutOfTime):
            without = RowGeneration(incumbent, domains, fewer, incumbent.run, with_lanes=search.with_lanes)
            if without.has_no_plan():
                proofs.append(without)
                return True
        return False

    if incumbent.bound == math.inf and not _blame_rules(incumbent, has_no_plan):
        resources = network_of(instance).resources.all
        limits = [f"the limit of {resources[each]}" for each, jobs in proofs[-1].watched.items() if jobs]
        demands = [field for field in instance.operating_rules if field.split(".")[1] in _DEMANDS]
        past = search.domains.past if incumbent.is_under_way else None
        kept = [f"what was begun before {instance.clock(past.until_s)}"] if past else []
        if causes := ", ".join([*kept, *demands, *limits]):
            incumbent.why_no_plan = (f"No plan keeps to {causes}.",)


def _blame_rules(incumbent: Incumbent, has_no_plan: Callable[[UserRules], bool]) -> bool:
    """Drop each user's rule in turn, and name those without which a plan may exist. False if none is left."""
    needed = list(incumbent.rules)
    for rule in incumbent.rules:
        others = [each for each in needed if each is not rule]
        if not incumbent.run.should_stop and has_no_plan(user_rules(incumbent.instance, others)):
            needed = others
    names = ", ".join(rule.name for rule in needed)
    which = "these constraints together:" if len(needed) > 1 else "the constraint"
    incumbent.why_no_plan = (f"No plan keeps to {which} {names}.",) if needed else ()
    return bool(needed)


def stay_near(incumbent: Incumbent, run: Run) -> None:
    """Among the plans that are as good as the best, look for the one that moves the fewest jobs."""
    if incumbent.plan and incumbent.moved(incumbent.plan) and not why_not_build(incumbent.instance, run):
        with suppress(OutOfTime):
            RowGeneration(incumbent, incumbent.domains(incumbent.cutoff()), incumbent.rules, run).stay_near()


def break_tie(incumbent: Incumbent, run: Run, shortcuts: bool) -> None:
    """Among the plans that are as good as the best, look for the one with the least energy."""
    instance, rules = incumbent.instance, incumbent.rules
    for with_lanes in (False, True) if shortcuts and not run.past else (True,):
        if why_not_build(instance, run):
            return
        domains = incumbent.domains(incumbent.cutoff(in_a_tie=True))
        with suppress(OutOfTime, *[] if with_lanes else [InputError]):
            if RowGeneration(incumbent, domains, rules, run, with_lanes=with_lanes).break_tie():
                return


BY_VEHICLE = Stage(_relax_by_vehicle, _tells_vehicles_apart)
SEQUENCING = Stage(_solve_sequencing, _is_timeless)
WITHOUT_LANES = Stage(_solve_without_lanes, _may_need_no_lanes)
FULL = Stage(solve_full)
