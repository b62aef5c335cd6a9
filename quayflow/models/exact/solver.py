"""The `exact` solver: bounds, the best heuristic plan, and then the full model while a gap is left."""

from contextlib import suppress
from dataclasses import replace

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.instances.record import Id, record
from quayflow.models.backends.other_solvers import mip_solver_named
from quayflow.models.exact import crane_stages, heuristic_plans, shortcuts
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.exact.model_stages import break_tie, close_gap
from quayflow.models.exact.row_generation import OutOfTime
from quayflow.models.user_rules import require_both_costs
from quayflow.plans.run import Outcome, Run, Solver

DEFAULT_TIME_LIMIT_S = 120.0

# What comes before the model, cheapest first. The search ends as soon as the gap is closed.
SHORTCUTS = (
    heuristic_plans.FIRST_PLAN,
    *shortcuts.BEFORE_SEARCH,
    heuristic_plans.SEARCH,
    *shortcuts.AFTER_SEARCH,
    *crane_stages.STAGES,
)


@record()
class Options:
    """Without `shortcuts`, the full model runs alone. `mip_solver` names a Pyomo solver; None is HiGHS."""

    shortcuts: bool = True
    mip_solver: Id | None = None


def search(instance: Instance, run: Run, options: Options) -> Outcome:
    require_both_costs(run.constraints)
    limited = replace(run, time_limit_s=run.time_limit_s or DEFAULT_TIME_LIMIT_S)
    incumbent = Incumbent(instance, limited, mip_solver_named(options.mip_solver))
    if run.start is not None and not incumbent.offer(run.start):
        names = " or ".join(rule.name for rule in incumbent.row_check.rules)
        raise InputError(f"the start plan is not valid, or cannot be shown to be, under add_to() of {names}")
    with suppress(OutOfTime):
        if options.shortcuts:
            _take_shortcuts(incumbent)
        if not incumbent.is_proved and not run.interrupted.is_set():
            close_gap(incumbent, options.shortcuts)
        if incumbent.is_proved and incumbent.plan and instance.rules.objective == "makespan":
            break_tie(incumbent)
    if not incumbent.is_proved and run.time_limit_s is None and limited.remaining_s < 1:
        incumbent.note(f"It stopped at the default time limit of {DEFAULT_TIME_LIMIT_S:g} s.")
    return incumbent.outcome()


def _take_shortcuts(incumbent: Incumbent) -> None:
    incumbent.raise_bound(incumbent.run.lower_bound, None)
    for stage in SHORTCUTS:
        # A first plan is worth having even when the time is up.
        is_owed = stage is heuristic_plans.SEARCH and incumbent.plan is None and not incumbent.is_proved
        if is_owed or (not incumbent.is_done and stage.applies(incumbent)):
            stage.improve(incumbent)


SOLVER = Solver(search, Options)
