"""Rules that only Python can judge: the compiled search offers a move, and Python has the last word."""

import math

from quayflow.heuristics.flow.improve.local_search import NOW, anneal, new_search
from quayflow.heuristics.flow.improve.polish import draw_settings
from quayflow.heuristics.flow.improve.proposals import neighbourhood
from quayflow.heuristics.flow.params import BlackBox, Cooling, Effort
from quayflow.heuristics.flow.schedule.conversion import to_routes
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.solution import Snapshot, snapshot_of
from quayflow.plans.routes import timed_plan

# Stands for a violation that is infinite or not a number, and for a plan that is too broken to ask about.
_WORST = 1e12
_NEVER = 1e18


def judged(space: Workspace, snapshot: Snapshot, opaque_only: bool) -> Snapshot:
    """The snapshot with what Python says of it: of the opaque rules, or of all in place of their rows."""
    problem = space.problem
    trips = snapshot.trips[: problem.jobs]
    if own_fault := float(trips["fault"].sum()):
        return snapshot._replace(fault=_WORST * (1 + own_fault))
    space.count_work(BlackBox.work_per_job * (problem.jobs + 10))
    plan = timed_plan(problem.instance, to_routes(space, snapshot))
    with problem.user_lock:
        violation, cost = problem.user_rules.judge(plan, opaque_only)
    fault, value = min(violation, _WORST), cost * problem.rules["per_user_cost"]
    if opaque_only:
        return snapshot._replace(fault=snapshot.fault + fault, value=snapshot.value + value)
    assert plan.value is not None
    return snapshot._replace(fault=fault, value=value + plan.value * problem.rules["per_user_cost"])


def ask_and_polish(
    space: Workspace, start: Snapshot, work: int, opaque_only: bool, good_enough: float
) -> Snapshot:
    """`start` has been judged. While a rule is broken only the breach counts."""
    problem, rng, began = space.problem, space.rng, space.work
    first_temperature = problem.small_mistake * BlackBox.temperature.draw(rng)
    current = best = start
    search = None
    while space.work < began + work and not space.should_stop() and (best.fault or best.value > good_enough):
        temperature = first_temperature * Cooling.last_share ** ((space.work - began) / work)
        settings = draw_settings(space, current.fault > 0)._replace(excess_price=_NEVER)
        if current.fault or rng.random() < 0.3:
            settings = settings._replace(
                temperature=problem.large_mistake * BlackBox.broken_temperature.draw(rng)
            )
        if search is None:
            space.pricing.rows["weight"] = settings.row_weight
            figures = space.restore(current.trips, current.visits)
            near = neighbourhood(problem, space.solution)
            search = new_search(space.solution, space.pricing, figures)
        moves = 1 + int(rng.random() ** 4 * 4)
        anneal(
            space.data,
            space.roads,
            space.solution,
            space.pricing,
            near,
            search,
            settings,
            Effort.burst,
            moves,
            space.seed(),
        )
        if space.made_room():
            search = None
            continue
        tried = snapshot_of(search.figures[NOW], space.solution.trips, space.solution.visits)
        tried, chance = judged(space, tried, opaque_only), -math.log(1 - rng.random())
        if tried.fault != current.fault:
            is_taken = tried.fault < current.fault * (1 + BlackBox.breach_temperature * chance)
        else:
            extra = settings.worth * (tried.value - current.value) + (tried.energy - current.energy) * (
                1 - problem.rules["per_kws"]
            )
            is_taken = extra <= chance * (settings.temperature if current.fault else temperature)
        if is_taken:
            current, best = tried, min(best, tried, key=lambda each: each.score)
        else:
            search = None
    return best
