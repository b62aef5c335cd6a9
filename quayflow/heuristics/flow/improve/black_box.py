"""Rules that only Python can judge: the compiled search offers a move, and Python has the last word."""

import math
from statistics import fmean

from quayflow.heuristics.flow.improve.annealing import TINY
from quayflow.heuristics.flow.improve.local_search import NOW, Settings, anneal, new_search
from quayflow.heuristics.flow.improve.polish import draw_settings, keeping_orders
from quayflow.heuristics.flow.improve.proposals import neighbourhood
from quayflow.heuristics.flow.params import BlackBox, Cooling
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
    if fault := own_fault(space, snapshot):
        return snapshot._replace(fault=_WORST * (1 + fault))
    space.count_work(asking_work(space))
    plan = timed_plan(problem.instance, to_routes(space, snapshot))
    with problem.user_lock:
        violation, cost = problem.user_rules.judge(plan, opaque_only)
    fault, value = min(violation, _WORST), cost * problem.rules["per_user_cost"]
    if opaque_only:
        return snapshot._replace(fault=snapshot.fault + fault, value=snapshot.value + value)
    assert plan.value is not None
    value += problem.rules["per_change"] * problem.moved(snapshot.trips)
    return snapshot._replace(fault=fault, value=value + plan.value * problem.rules["per_user_cost"])


def own_fault(space: Workspace, snapshot: Snapshot) -> float:
    """Under the built-in rules."""
    return float(snapshot.trips["fault"].sum()) + len(space.problem.in_debt(snapshot.trips))


def ask_and_polish(
    space: Workspace,
    start: Snapshot,
    work: int,
    opaque_only: bool,
    good_enough: float,
    keeps_orders: bool = False,
) -> Snapshot:
    """`start` has been judged. While a rule is broken only the breach counts, and moves get ever dearer."""
    problem, rng, began = space.problem, space.rng, space.work
    first_temperature = problem.small_mistake * BlackBox.temperature.draw(rng)
    current = best = start
    mover, rises, share = _Mover(space, start), [0.0], BlackBox.breach_temperature.draw(rng)
    while space.work < began + work and not space.should_stop() and (best.fault or best.value > good_enough):
        temperature = first_temperature * Cooling.last_share ** ((space.work - began) / work)
        if current.fault:
            temperature = (
                problem.large_mistake
                * BlackBox.broken_temperature.draw(rng)
                * (1 + space.work / asking_work(space))
            )
        settings = draw_settings(space, False)._replace(
            temperature=temperature, excess_price=_NEVER, wild=BlackBox.wild_chance * bool(current.fault)
        )
        seeks_gain = not current.fault and rng.random() < BlackBox.gain_chance
        moved = mover.step(keeping_orders(settings) if keeps_orders else settings, seeks_gain)
        tried = judged(space, moved, opaque_only)
        if 0 < current.fault < tried.fault < _WORST:
            rises.append(tried.fault - current.fault)
        if _is_taken(space, tried, current, settings, share * fmean(rises[-50:])):
            current, best = tried, min(best, tried, key=lambda each: each.score)
        else:
            mover.go_back(current)
    return best


def asking_work(space: Workspace) -> int:
    return BlackBox.work_per_job * (space.problem.jobs + 10)


def _is_taken(
    space: Workspace, tried: Snapshot, current: Snapshot, settings: Settings, breach_temperature: float
) -> bool:
    chance = -math.log(1 - space.rng.random())
    if tried.fault != current.fault:
        return tried.fault < current.fault + chance * breach_temperature * (current.fault > 0)
    extra = settings.worth * (tried.value - current.value)
    extra += (tried.energy - current.energy) * (1 - space.problem.rules["per_kws"])
    return extra <= chance * settings.temperature


class _Mover:
    def __init__(self, space: Workspace, start: Snapshot) -> None:
        self.space = space
        self.go_back(start)
        self.near = neighbourhood(space.problem, space.solution)

    def go_back(self, snapshot: Snapshot) -> None:
        figures = self.space.restore(snapshot.trips, snapshot.visits)
        self.search, self.base = new_search(self.space.solution, self.space.pricing, figures), snapshot

    def step(self, settings: Settings, seeks_gain: bool) -> Snapshot:
        """One move that the compiled search accepts. Most change no cost, so it can insist on a gain."""
        space = self.space
        if seeks_gain:
            settings = settings._replace(temperature=-TINY * 1000, twin=0.0)
        arrays = space.data, space.roads, space.solution, space.pricing, self.near, self.search
        anneal(*arrays, settings, asking_work(space), 1, space.seed())
        if space.made_room():
            self.go_back(self.base)
        return snapshot_of(self.search.figures[NOW], space.solution.trips, space.solution.visits)
