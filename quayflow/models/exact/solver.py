"""The `exact` solver: bounds, heuristic plans and ever larger models, until a plan meets a bound."""

import math
from dataclasses import replace

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.instances.record import Id, NonNegative, record
from quayflow.models.backends.highs import solve_with_highs
from quayflow.models.backends.other_solvers import mip_solver_named
from quayflow.models.build import why_not_build
from quayflow.models.exact import crane_stages, heuristic_plans, model_stages, shortcuts
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.solid import solver as solid
from quayflow.models.user_rules import require_costs_for_a_proof
from quayflow.plans.constraint import has_rows
from quayflow.plans.run import Outcome, Run, Solver

DEFAULT_TIME_LIMIT_S = 120.0

# The cheapest come first, and the search ends as soon as the gap is closed.
STAGES = (
    heuristic_plans.FIRST_PLAN,
    *shortcuts.BEFORE_SEARCH,
    crane_stages.ROUTE_PRICES,
    heuristic_plans.SEARCH,
    *shortcuts.AFTER_SEARCH,
    crane_stages.LABEL_SEARCH,
    model_stages.BY_VEHICLE,
    model_stages.SEQUENCING,
    model_stages.WITHOUT_LANES,
    model_stages.FULL,
)
# The relaxations know nothing of a past. Their bounds would hold, but their plans would not keep it.
STAGES_UNDER_WAY = (heuristic_plans.FIRST_PLAN, heuristic_plans.SEARCH, model_stages.FULL)
# Under users' rules the models may well prove nothing, so they leave this share of the time to `flow`.
_KEPT_FOR_FLOW = 0.3
# With no more jobs than this, a short search is as good as a long one.
_FEW_JOBS = 12


@record()
class Options:
    """Without `shortcuts`, the full model runs alone. `mip_solver` names a Pyomo solver; None is HiGHS.

    Once a makespan is proved, the search for the least energy at that makespan may take `tie_break_s`. So
    may the search for the optimum that is nearest to a kept plan.
    """

    shortcuts: bool = True
    mip_solver: Id | None = None
    tie_break_s: NonNegative = 1.0


def search(instance: Instance, run: Run, options: Options) -> Outcome:
    if instance.rules.solid:
        mip = mip_solver_named(options.mip_solver)
        return solid.search(instance, run, mip, DEFAULT_TIME_LIMIT_S, options.tie_break_s)
    limited = replace(run, time_limit_s=run.time_limit_s or DEFAULT_TIME_LIMIT_S)
    incumbent = Incumbent(instance, limited, mip_solver_named(options.mip_solver))
    require_costs_for_a_proof(incumbent.rules)
    if run.start is not None and not incumbent.offer(run.start):
        names = " or ".join(rule.name for rule in incumbent.rules if has_rows(rule))
        raise InputError(f"the start plan is not valid, or cannot be shown to be, under add_to() of {names}")
    if options.shortcuts:
        _run_stages(incumbent, fill_the_time=run.time_limit_s is not None)
    else:
        is_built = not why_not_build(instance, limited)
        model_stages.solve_full(incumbent, shortcuts=False)
        if not is_built:
            heuristic_plans.SEARCH.improve(incumbent)
    if incumbent.bound == math.inf and incumbent.mip is not solve_with_highs:
        # Another solver's "infeasible" gets a second opinion.
        heuristic_plans.FIRST_PLAN.improve(incumbent)
    if incumbent.is_proved and run.past:
        _stay_near(incumbent, options)
    if incumbent.is_proved and incumbent.plan and instance.rules.objective == "makespan":
        _break_tie(incumbent, options)
    if not incumbent.is_proved and run.time_limit_s is None and limited.remaining_s < 1:
        incumbent.note(f"It stopped at the default time limit of {DEFAULT_TIME_LIMIT_S:g} s.")
    return incumbent.outcome()


def _run_stages(incumbent: Incumbent, fill_the_time: bool) -> None:
    run, has_many_jobs = incumbent.run, len(incumbent.instance.jobs) > _FEW_JOBS
    if incumbent.rules and has_many_jobs:
        incumbent.run = replace(run, time_limit_s=(1 - _KEPT_FOR_FLOW) * (run.time_limit_s or 0.0))
    incumbent.raise_bound(run.lower_bound, None)
    for stage in STAGES_UNDER_WAY if incumbent.is_under_way else STAGES:
        # A first plan is worth having even when the time is up.
        is_owed = stage is heuristic_plans.SEARCH and incumbent.plan is None and not incumbent.is_proved
        if is_owed or (not incumbent.is_done and stage.applies(incumbent)):
            stage.improve(incumbent)
    incumbent.run = run
    if not incumbent.is_done and has_many_jobs:
        heuristic_plans.search_at_length(incumbent, fill_the_time)


def _stay_near(incumbent: Incumbent, options: Options) -> None:
    """The full model finds the nearest optimum of a few jobs. With more, `flow` goes first."""
    instance, run = incumbent.instance, incumbent.time_slice(most_s=options.tie_break_s)
    is_moved = incumbent.plan and incumbent.moved(incumbent.plan)
    if is_moved and options.shortcuts and len(instance.jobs) > _FEW_JOBS and not run.should_stop:
        heuristic_plans.search_on(incumbent, run.remaining_s / (1 if why_not_build(instance, run) else 2))
    model_stages.stay_near(incumbent, run)


def _break_tie(incumbent: Incumbent, options: Options) -> None:
    """Labels and models find the least energy of a few jobs. With more, `flow` does better in the time."""
    instance, run = incumbent.instance, incumbent.time_slice(most_s=options.tie_break_s)
    if options.shortcuts and not run.should_stop:
        if crane_stages.break_tie(incumbent, incumbent.time_slice(most_s=run.remaining_s / 2)):
            return
        if len(instance.jobs) > _FEW_JOBS:
            heuristic_plans.search_on(incumbent, run.remaining_s / (1 if why_not_build(instance, run) else 2))
    model_stages.break_tie(incumbent, run, options.shortcuts)


SOLVER = Solver(search, Options)
