"""Plans from `flow`, for `exact` to prove or to start from. It loads only if it is needed."""

import math
from dataclasses import replace
from types import ModuleType

from quayflow import clock
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.exact.stage import Stage
from quayflow.models.relaxations.moves import Sequences, quickest_routes
from quayflow.plans.run import Run
from quayflow.plans.user_rules.judging import user_rules

# Above this, a first plan comes before the relaxation: it may meet the quick bound, and time may run out.
_QUICKLY_RELAXED_JOBS = 40
_FIRST_ITERATIONS_PER_JOB = 12
_MOST_ITERATIONS = 10_000
_ROUTING_ITERATIONS = 20


def _find_first_plan(incumbent: Incumbent) -> None:
    iterations = min(_FIRST_ITERATIONS_PER_JOB * len(incumbent.instance.jobs), _MOST_ITERATIONS)
    search_heuristically(incumbent, share=0.3, iterations=iterations)


def _search(incumbent: Incumbent) -> None:
    search_heuristically(incumbent, 0.4, min(len(incumbent.instance.jobs) ** 2, _MOST_ITERATIONS))


def search_at_length(incumbent: Incumbent, fill_the_time: bool) -> None:
    search_heuristically(incumbent, 1.0, None if fill_the_time else _MOST_ITERATIONS)


def search_on(incumbent: Incumbent, most_s: float) -> None:
    """Search on from a plan that meets its bound, for one that wins the tie with it."""
    _offer_search(
        incumbent, replace(_readable(incumbent, incumbent.time_slice(most_s=most_s)), lower_bound=None)
    )


def search_heuristically(incumbent: Incumbent, share: float, iterations: int | None) -> None:
    """The effort is counted in iterations, so that the same seed gives the same plan if time allows."""
    run = _readable(incumbent, incumbent.time_slice(share))
    _offer_search(incumbent, replace(run, iterations=run.iterations or iterations))


def _offer_search(incumbent: Incumbent, run: Run) -> None:
    solver = _flow().SOLVER
    outcome = solver.search(incumbent.instance, replace(run, start=incumbent.routes), solver.options())
    incumbent.offer(outcome.routes)
    if incumbent.bound < math.inf:
        incumbent.why_no_plan = outcome.notes


def _readable(incumbent: Incumbent, run: Run) -> Run:
    """A run for `flow`. It cannot see a rule that only the model can read, but `offer` tests its plans."""
    rules = incumbent.rules
    if unread := [id(rule) for rule, _ in rules.unread]:
        readable = user_rules(incumbent.instance, [rule for rule in rules if id(rule) not in unread])
        return replace(run, constraints=readable, lower_bound=None, on_progress=None)
    return replace(
        run,
        lower_bound=incumbent.bound if math.isfinite(incumbent.bound) else None,
        on_progress=None if rules else lambda progress: incumbent.report(value=progress.value),
    )


def drive(incumbent: Incumbent, sequences: Sequences) -> None:
    """Offer these job orders on quickest paths and, unless that closes the gap, routed with care."""
    incumbent.offer(quickest_routes(incumbent.instance, sequences))
    if not incumbent.is_proved:
        route_around_clashes(incumbent, sequences)


def route_around_clashes(incumbent: Incumbent, sequences: Sequences) -> None:
    """Offer these job orders with the detours and waits that they need, from time 0."""
    if incumbent.is_under_way:
        return
    run = replace(_readable(incumbent, incumbent.time_slice(0.5)), iterations=_ROUTING_ITERATIONS, past=None)
    incumbent.offer(_flow().route_sequences(incumbent.instance, sequences, run))


def _flow() -> ModuleType:
    with clock.loading():
        from quayflow.heuristics.flow import solver
    return solver


FIRST_PLAN = Stage(_find_first_plan, lambda incumbent: len(incumbent.instance.jobs) > _QUICKLY_RELAXED_JOBS)
SEARCH = Stage(_search)
