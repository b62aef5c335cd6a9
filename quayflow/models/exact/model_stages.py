"""The last stages of `exact`, which solve the Pyomo model itself."""

import math
from contextlib import suppress

from quayflow.instances.network import network_of
from quayflow.models.backends.mip import Request
from quayflow.models.build import assemble_untimed, wait_for_rules
from quayflow.models.domains import Domains
from quayflow.models.exact.heuristic_plans import search_heuristically
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.exact.row_check import why_not_build
from quayflow.models.exact.row_generation import PROOF, OutOfTime, RowGeneration
from quayflow.models.relaxations.moves import quickest_routes
from quayflow.models.solution import sequences_in, start_from

# Breaking a tie proves nothing, so it may take only as long as the proof did, or this long.
_TIE_BREAK_S = 10.0


def close_gap(incumbent: Incumbent, shortcuts: bool) -> None:
    instance = incumbent.instance
    if reason := why_not_build(instance, incumbent.run):
        incumbent.note(f"The full model was not built: {reason}.")
        if not shortcuts:
            search_heuristically(incumbent, share=1.0, iterations=1_000)
    elif shortcuts and _is_timeless(incumbent):
        model = assemble_untimed(instance)
        answer = incumbent.mip(
            model, incumbent.run, Request(start_from(model, instance, incumbent.routes), scale=3600)
        )
        if answer.value is not None:
            incumbent.offer(quickest_routes(instance, sequences_in(model, instance)))
        incumbent.raise_bound(answer.bound, "sequencing model")
    else:
        _solve_full(incumbent, shortcuts)


def _is_timeless(incumbent: Incumbent) -> bool:
    """Whether any order of the jobs can be driven on quickest paths."""
    instance = incumbent.instance
    timed_rules = set(instance.operating_rules) - {"fleet.starts", "rules.waiting"}
    return not (timed_rules or incumbent.run.constraints or network_of(instance).resources.all)


def _solve_full(incumbent: Incumbent, shortcuts: bool) -> None:
    def domains(use_cutoff: bool) -> Domains:
        return Domains(
            incumbent.instance, incumbent.cutoff() if use_cutoff else None, incumbent.row_check.rule_wait
        )

    full = RowGeneration(incumbent, domains(shortcuts), incumbent.run.constraints, incumbent.run)
    full.minimise(repair=shortcuts)
    # A plan in hand can give a certain horizon where the rules did not.
    if not incumbent.is_done and not full.domains.is_complete and (certain := domains(True)).is_complete:
        full = RowGeneration(incumbent, certain, incumbent.run.constraints, incumbent.run)
        full.minimise(repair=shortcuts)
    if incumbent.bound == math.inf and incumbent.proof == PROOF:
        _explain_infeasible(incumbent, full)
    elif not incumbent.is_proved and not full.domains.is_complete:
        names = ", ".join(rule.name for rule in incumbent.row_check.rules if rule.longest_wait_s is None)
        incumbent.note(
            f"Only plans that end by {full.domains.horizon_s:.0f} s were searched, which proves nothing: "
            f"set longest_wait_s on {names}."
        )


def _explain_infeasible(incumbent: Incumbent, full: RowGeneration) -> None:
    """Drop each user's rule in turn, and keep those without which a plan exists."""
    instance, needed = incumbent.instance, list(incumbent.run.constraints)
    with suppress(OutOfTime):
        for rule in incumbent.run.constraints:
            others = [each for each in needed if each is not rule]
            without = RowGeneration(
                incumbent, Domains(instance, None, wait_for_rules(instance, others)), others, incumbent.run
            )
            if without.find_any() is False:
                needed, full = others, without
    if len(needed) > 1:
        incumbent.note(
            f"No plan keeps to these constraints together: {', '.join(rule.name for rule in needed)}."
        )
    elif needed:
        incumbent.note(f"No plan keeps to the constraint {needed[0].name}.")
    else:
        resources = network_of(instance).resources.all
        limits = [f"the limit of {resources[each]}" for each, jobs in full.watched.items() if jobs]
        windows = [field for field in instance.operating_rules if field.startswith("jobs[]")]
        if causes := ", ".join([*windows, *limits]):
            incumbent.note(f"No plan keeps to {causes}.")


def break_tie(incumbent: Incumbent) -> None:
    stage = incumbent.time_slice(most_s=max(_TIE_BREAK_S, incumbent.run.elapsed_s))
    if not stage.should_stop and not why_not_build(incumbent.instance, stage):
        domains = Domains(incumbent.instance, incumbent.cutoff(), incumbent.row_check.rule_wait)
        RowGeneration(incumbent, domains, incumbent.run.constraints, stage).break_tie()
