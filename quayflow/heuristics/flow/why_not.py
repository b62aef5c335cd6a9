"""What to tell the user when no plan was found."""

import numpy as np

from quayflow.errors import MOST_LISTED
from quayflow.heuristics.flow.schedule.conversion import to_routes
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.records import Ints
from quayflow.heuristics.flow.state.solution import BARRED, EARLY, FLAT, LATE, STUCK, Snapshot
from quayflow.instances.instance import Instance
from quayflow.plans.routes import Routes, timed_plan
from quayflow.plans.user_rules import UserRules

_TROUBLES = {
    LATE: "were late",
    EARLY: "came before their release",
    STUCK: "found no free way or turn",
    FLAT: "ran a battery down",
    BARRED: "went to an AGV that may not take them, or whose work had ended",
}


def why_not(space: Workspace, attempt: Snapshot) -> tuple[str, ...]:
    problem, instance = space.problem, space.problem.instance
    troubles, notes = attempt.trips["troubles"][: problem.jobs], []
    for trouble, words in _TROUBLES.items():
        if len(jobs := np.flatnonzero(troubles & trouble)):
            notes.append(
                f"In the best attempt, these jobs {words}: {_some([instance.jobs[job].id for job in jobs])}."
            )
    notes += jobless(instance, problem.in_debt(attempt.trips))
    if problem.user_rules and not (problem.past and notes):
        notes += broken_constraints(problem.user_rules, instance, to_routes(space, attempt))
    if (troubles & BARRED).any():
        notes += balance_hint(instance)
    if not instance.rules.waiting and (troubles & (EARLY | STUCK)).any():
        notes[0] = f"AGVs may not wait here. Allowing it (--waiting, or rules.waiting) would help. {notes[0]}"
    return tuple(notes)


def jobless(instance: Instance, agvs: Ints) -> list[str]:
    names = _some([instance.vehicle_ids[agv] for agv in agvs])
    return [f"In the best attempt, these AGVs had set off, and found no job to go on to: {names}."] * bool(
        names
    )


def broken_constraints(rules: UserRules, instance: Instance, routes: Routes) -> list[str]:
    broken = rules.broken(timed_plan(instance, routes))
    return [f"The best attempt broke these of the constraints: {_some(broken)}."] if broken else []


def balance_hint(instance: Instance) -> list[str]:
    """For an attempt that gave jobs to AGVs that may not take them."""
    if instance.rules.balance != "even" or instance.fleet.size == 1:
        return []
    most = instance.most_jobs_per_vehicle
    return [f"Even balance may be in the way: no AGV takes more than {most} jobs. --balance none lifts that."]


def _some(names: list[str]) -> str:
    most = 3 * MOST_LISTED
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
