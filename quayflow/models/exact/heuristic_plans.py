"""Plans from `flow`, for `exact` to prove or to start from. It loads only if it is needed."""

import math
from dataclasses import replace
from types import ModuleType

from quayflow import clock
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.exact.stage import Stage
from quayflow.models.relaxations.moves import Sequences, quickest_routes

# Above this, a first plan comes before the relaxation: it may meet the quick bound, and time may run out.
_QUICKLY_RELAXED_JOBS = 40
_FIRST_ITERATIONS_PER_JOB = 12
_MOST_ITERATIONS = 10_000


def _find_first_plan(incumbent: Incumbent) -> None:
    iterations = min(_FIRST_ITERATIONS_PER_JOB * len(incumbent.instance.jobs), _MOST_ITERATIONS)
    search_heuristically(incumbent, share=0.3, iterations=iterations)


def _search(incumbent: Incumbent) -> None:
    search_heuristically(incumbent, 0.4, min(len(incumbent.instance.jobs) ** 2, _MOST_ITERATIONS))


def search_at_length(incumbent: Incumbent, fill_the_time: bool) -> None:
    search_heuristically(incumbent, 1.0, None if fill_the_time else _MOST_ITERATIONS)


def try_to_refute(incumbent: Incumbent) -> None:
    """Look for a plan where a MIP solver has said that there is none."""
    _find_first_plan(incumbent)


def search_heuristically(incumbent: Incumbent, share: float, iterations: int | None) -> None:
    """The effort is counted in iterations, so that the same seed gives the same plan if time allows."""
    solver, rules = _flow().SOLVER, incumbent.rules
    # `flow` cannot see a rule that only the model can read, and `offer` drops a plan that breaks one.
    is_blind = bool(rules.unread)
    bound = incumbent.bound - (incumbent.least_cost if is_blind else 0.0)
    run = replace(
        incumbent.time_slice(share),
        iterations=incumbent.run.iterations or iterations,
        constraints=() if is_blind else rules,
        start=incumbent.routes,
        lower_bound=bound if math.isfinite(bound) else None,
        on_progress=None if rules else lambda progress: incumbent.report(value=progress.value),
    )
    outcome = solver.search(incumbent.instance, run, solver.options())
    incumbent.offer(outcome.routes)
    if incumbent.bound < math.inf:
        incumbent.why_no_plan = outcome.notes


def drive(incumbent: Incumbent, sequences: Sequences) -> None:
    """Offer these job orders on quickest paths and, unless that closes the gap, routed with care."""
    incumbent.offer(quickest_routes(incumbent.instance, sequences))
    if not incumbent.is_proved:
        route_around_clashes(incumbent, sequences)


def route_around_clashes(incumbent: Incumbent, sequences: Sequences) -> None:
    """Offer these job orders with the detours and waits that they need."""
    incumbent.offer(_flow().route_sequences(incumbent.instance, sequences))


def _flow() -> ModuleType:
    with clock.loading():
        from quayflow.heuristics.flow import solver
    return solver


FIRST_PLAN = Stage(_find_first_plan, lambda incumbent: len(incumbent.instance.jobs) > _QUICKLY_RELAXED_JOBS)
SEARCH = Stage(_search)
