"""Plans from the heuristics, for `exact` to prove or to start from. They load only if they are needed."""

import math
from dataclasses import replace

from quayflow.models.exact.best import Best
from quayflow.models.relaxations.moves import Sequences
from quayflow.plans.constraint import defines

_GWO_ITERATIONS = 30
_FEW_JOBS = 12


def search_heuristically(best: Best, share: float, iterations: int) -> None:
    """The effort is counted in iterations, so that the same seed gives the same plan if time allows."""
    from quayflow.heuristics.flow.solver import SOLVER

    # `flow` knows neither the users' rules nor their costs, and `offer` drops a plan that breaks one.
    bound = best.bound - best.least_cost
    run = replace(
        best.stage(share),
        iterations=best.run.iterations or iterations,
        constraints=(),
        start=best.routes,
        lower_bound=bound if math.isfinite(bound) else None,
        on_progress=None if best.run.constraints else lambda progress: best.report(value=progress.value),
    )
    outcome = SOLVER.search(best.instance, run, SOLVER.options())
    best.offer(outcome.routes)
    best.why_no_plan = outcome.notes
    rules = best.run.constraints
    if best.plan is None and any(defines(rule, "violation") for rule in rules) and not best.run.should_stop:
        _search_under_rules(best, share)


def _search_under_rules(best: Best, share: float) -> None:
    from quayflow.heuristics.two_stage.gwo import SOLVER

    # A small model finds a plan sooner than a search that calls the users' code for every candidate.
    if len(best.instance.jobs) > _FEW_JOBS and not best.instance.operating_rules:
        run = replace(best.stage(share), iterations=_GWO_ITERATIONS, start=None, on_progress=None)
        # A pair is driven in one fixed order, which a rule may forbid.
        best.offer(SOLVER.search(best.instance, run, SOLVER.options(pairing=False)).routes)


def route_around_clashes(best: Best, sequences: Sequences) -> None:
    """Offer these job orders with the detours and waits that they need."""
    from quayflow.heuristics.flow.solver import route_sequences

    best.offer(route_sequences(best.instance, sequences))
