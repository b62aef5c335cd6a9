"""The `exact` solver: bounds, the best heuristic plan, and then the full model while a gap is left."""

import math
from contextlib import suppress
from dataclasses import replace

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.instances.record import Id, record
from quayflow.models.backends.mip import Request
from quayflow.models.backends.other_solvers import mip_solver_named
from quayflow.models.build import assemble_untimed, wait_for_rules
from quayflow.models.exact.best import Best
from quayflow.models.exact.full import PROOF, FullModel, OutOfTime
from quayflow.models.exact.heuristic_plans import search_heuristically
from quayflow.models.exact.referee import why_not_build
from quayflow.models.exact.shortcuts import take_shortcuts
from quayflow.models.relaxations.moves import quickest_routes
from quayflow.models.scope import Scope
from quayflow.models.solution import sequences_in, start_from
from quayflow.models.user_rules import require_both_costs
from quayflow.plans.run import Outcome, Run, Solver

DEFAULT_TIME_LIMIT_S = 120.0
# Breaking a tie proves nothing, so it may take only as long as the proof did, or this long.
_TIE_BREAK_S = 10.0


@record()
class Options:
    """Without `shortcuts`, the full model runs alone. `mip_solver` names a Pyomo solver; None is HiGHS."""

    shortcuts: bool = True
    mip_solver: Id | None = None


def search(instance: Instance, run: Run, options: Options) -> Outcome:
    require_both_costs(run.constraints)
    limited = replace(run, time_limit_s=run.time_limit_s or DEFAULT_TIME_LIMIT_S)
    best = Best(instance, limited, mip_solver_named(options.mip_solver))
    if run.start is not None and not best.offer(run.start):
        names = " or ".join(rule.name for rule in best.referee.rules)
        raise InputError(f"the start plan is not valid, or cannot be shown to be, under add_to() of {names}")
    with suppress(OutOfTime):
        if options.shortcuts:
            take_shortcuts(best)
        if not best.is_proved and not run.interrupted.is_set():
            _close_gap(best, options.shortcuts)
        if best.is_proved and best.plan and instance.rules.objective == "makespan":
            _break_tie(best)
    if not best.is_proved and run.time_limit_s is None and limited.remaining_s < 1:
        best.note(f"It stopped at the default time limit of {DEFAULT_TIME_LIMIT_S:g} s.")
    return best.outcome()


def _close_gap(best: Best, shortcuts: bool) -> None:
    instance = best.instance
    if reason := why_not_build(instance, best.run):
        best.note(f"The full model was not built: {reason}.")
        if not shortcuts:
            search_heuristically(best, share=1.0, iterations=1_000)
    elif shortcuts and _is_timeless(best):
        model = assemble_untimed(instance)
        answer = best.mip(model, best.run, Request(start_from(model, instance, best.routes), scale=3600))
        if answer.value is not None:
            best.offer(quickest_routes(instance, sequences_in(model, instance)))
        best.raise_bound(answer.bound, "sequencing model")
    else:
        _solve_full(best, shortcuts)


def _is_timeless(best: Best) -> bool:
    """Whether any order of the jobs can be driven on quickest paths."""
    instance = best.instance
    timed_rules = set(instance.operating_rules) - {"fleet.starts", "rules.waiting"}
    return not (timed_rules or best.run.constraints or network_of(instance).resources.all)


def _solve_full(best: Best, shortcuts: bool) -> None:
    def scope(use_ceiling: bool) -> Scope:
        return Scope(best.instance, best.ceiling() if use_ceiling else None, best.referee.rule_wait)

    full = FullModel(best, scope(shortcuts), best.run.constraints, best.run)
    full.minimise(repair=shortcuts)
    # A plan in hand can give a certain horizon where the rules did not.
    if not best.is_done and not full.scope.is_complete and (certain := scope(True)).is_complete:
        full = FullModel(best, certain, best.run.constraints, best.run)
        full.minimise(repair=shortcuts)
    if best.bound == math.inf and best.proof == PROOF:
        _explain_infeasible(best, full)
    elif not best.is_proved and not full.scope.is_complete:
        names = ", ".join(rule.name for rule in best.referee.rules if rule.longest_wait_s is None)
        best.note(
            f"Only plans that end by {full.scope.horizon_s:.0f} s were searched, which proves nothing: "
            f"set longest_wait_s on {names}."
        )


def _explain_infeasible(best: Best, full: FullModel) -> None:
    """Drop each user's rule in turn, and keep those without which a plan exists."""
    instance, needed = best.instance, list(best.run.constraints)
    with suppress(OutOfTime):
        for rule in best.run.constraints:
            others = [each for each in needed if each is not rule]
            without = FullModel(
                best, Scope(instance, None, wait_for_rules(instance, others)), others, best.run
            )
            if without.find_any() is False:
                needed, full = others, without
    if len(needed) > 1:
        best.note(f"No plan keeps to these constraints together: {', '.join(rule.name for rule in needed)}.")
    elif needed:
        best.note(f"No plan keeps to the constraint {needed[0].name}.")
    else:
        resources = network_of(instance).resources.all
        limits = [f"the limit of {resources[each]}" for each, jobs in full.watched.items() if jobs]
        windows = [field for field in instance.operating_rules if field.startswith("jobs[]")]
        if causes := ", ".join([*windows, *limits]):
            best.note(f"No plan keeps to {causes}.")


def _break_tie(best: Best) -> None:
    stage = best.stage(most_s=max(_TIE_BREAK_S, best.run.elapsed_s))
    if not stage.should_stop and not why_not_build(best.instance, stage):
        scope = Scope(best.instance, best.ceiling(), best.referee.rule_wait)
        FullModel(best, scope, best.run.constraints, stage).break_tie()


SOLVER = Solver(search, Options)
