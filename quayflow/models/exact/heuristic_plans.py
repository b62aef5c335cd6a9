"""Plans from the heuristics, for `exact` to prove or to start from. They load only if they are needed."""

import math
from dataclasses import replace

from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.exact.row_check import why_not_build
from quayflow.models.exact.stage import Stage
from quayflow.models.relaxations.moves import Sequences
from quayflow.plans.constraint import defines

_GWO_ITERATIONS = 30
_FEW_JOBS = 12
# Above this, a first plan comes before the relaxation: it may meet the quick bound, and time may run out.
_QUICKLY_RELAXED_JOBS = 40
_FIRST_ITERATIONS_PER_JOB = 12
_MOST_ITERATIONS = 10_000


def _find_first_plan(incumbent: Incumbent) -> None:
    iterations = min(_FIRST_ITERATIONS_PER_JOB * len(incumbent.instance.jobs), _MOST_ITERATIONS)
    search_heuristically(incumbent, share=0.3, iterations=iterations)


def _search(incumbent: Incumbent) -> None:
    share = 1.0 if why_not_build(incumbent.instance, incumbent.run) else 0.5
    search_heuristically(incumbent, share, min(len(incumbent.instance.jobs) ** 2, _MOST_ITERATIONS))


def search_heuristically(incumbent: Incumbent, share: float, iterations: int) -> None:
    """The effort is counted in iterations, so that the same seed gives the same plan if time allows."""
    from quayflow.heuristics.flow.solver import SOLVER

    # `flow` knows neither the users' rules nor their costs, and `offer` drops a plan that breaks one.
    bound = incumbent.bound - incumbent.least_cost
    run = replace(
        incumbent.time_slice(share),
        iterations=incumbent.run.iterations or iterations,
        constraints=(),
        start=incumbent.routes,
        lower_bound=bound if math.isfinite(bound) else None,
        on_progress=None
        if incumbent.run.constraints
        else lambda progress: incumbent.report(value=progress.value),
    )
    outcome = SOLVER.search(incumbent.instance, run, SOLVER.options())
    incumbent.offer(outcome.routes)
    incumbent.why_no_plan = outcome.notes
    rules = incumbent.run.constraints
    if (
        incumbent.plan is None
        and any(defines(rule, "violation") for rule in rules)
        and not incumbent.run.should_stop
    ):
        _search_under_rules(incumbent, share)


def _search_under_rules(incumbent: Incumbent, share: float) -> None:
    from quayflow.heuristics.two_stage.gwo import SOLVER

    # A small model finds a plan sooner than a search that calls the users' code for every candidate.
    if len(incumbent.instance.jobs) > _FEW_JOBS and not incumbent.instance.operating_rules:
        run = replace(incumbent.time_slice(share), iterations=_GWO_ITERATIONS, start=None, on_progress=None)
        # A pair is driven in one fixed order, which a rule may forbid.
        incumbent.offer(SOLVER.search(incumbent.instance, run, SOLVER.options(pairing=False)).routes)


def route_around_clashes(incumbent: Incumbent, sequences: Sequences) -> None:
    """Offer these job orders with the detours and waits that they need."""
    from quayflow.heuristics.flow.solver import route_sequences

    incumbent.offer(route_sequences(incumbent.instance, sequences))


FIRST_PLAN = Stage(_find_first_plan, lambda incumbent: len(incumbent.instance.jobs) > _QUICKLY_RELAXED_JOBS)
SEARCH = Stage(_search)
