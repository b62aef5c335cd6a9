"""Dispatching through a moving window: try its last turns many times, keep the best, and move on.

Of many whole runs, the best is lucky in a few places. This way each stretch of the plan has its own luck.
"""

import math

import numpy as np

from quayflow.heuristics.flow.construct.dispatcher.running import Runner, varied
from quayflow.heuristics.flow.params import DispatchWeights, Sweep
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.state.solution import Snapshot


def suits_sweep(problem: Problem, work: float) -> bool:
    """Only under queues can we tell what a part of a run will lead to. Each window needs several tries."""
    jobs = problem.open_jobs
    is_long = jobs > Sweep.window.high and len(problem.data.groups) > 0
    return is_long and not problem.has_rows and work > Sweep.least_work_per_job_squared * jobs**2


def sweep(runner: Runner, weights: DispatchWeights, work: int) -> Snapshot | None:
    space, rng, jobs = runner.space, runner.space.rng, runner.space.problem.jobs
    until, window = space.work + work, math.ceil(Sweep.window.draw(rng))
    best, done = None, jobs - space.problem.open_jobs
    ends = [*range(done + window, jobs, math.ceil(Sweep.step * window)), jobs]
    for number, end in enumerate(ends):
        step_until, least = space.work + (until - space.work) // (len(ends) - number), (np.inf, np.inf)
        first, chosen = done, weights
        while least[0] == np.inf or (space.work < step_until and not space.should_stop()):
            if (tried := runner.run(chosen, best, range(first, end))) is None:
                return None
            if (promise := _promise(runner, tried)) <= least:
                best, least = tried, promise
            first = max(0, end - 1 - int(rng.integers(window)))
            chosen = varied(weights._replace(jitter_s=Sweep.jitter.draw(rng) * runner.trip_s), rng)
        done = end
    return best


def _promise(runner: Runner, part: Snapshot) -> tuple[float, float]:
    """The faults of the run that has just ended, and about what value it will lead to, less a constant."""
    problem, solution, lines = runner.space.problem, runner.space.solution, runner.lines
    rules, states = problem.rules, part.trips[: problem.jobs]
    placed, left = states[states["is_placed"]], problem.data.trips[~states["is_placed"]]
    open_lines = lines.lines[lines.lines["ready_s"] < np.inf]
    if not len(open_lines):
        return part.fault, part.value + Sweep.tie * part.energy
    ready_s, queues_s = open_lines["ready_s"], lines.candidates["work_s"][open_lines["next"]]
    free_s, room = np.zeros(problem.vehicles), problem.most_jobs - solution.length
    np.maximum.at(free_s, placed["vehicle"], placed["end_s"])
    free_s, room, now_s = free_s[room > 0], room[room > 0], ready_s.mean()
    fleet_s = (free_s.sum() + runner.trip_s * len(left)) / len(free_s)
    makespan_s = (max((ready_s + queues_s).max(), fleet_s) + fleet_s + now_s) / 3
    # AGVs wait least if those nearest their end go first. Each job then delays all with more left to do.
    delayed = np.sort(room)[::-1] @ np.arange(len(room)) / room.sum()
    waits_s = Sweep.stretch * queues_s.mean() * delayed + (now_s - free_s).sum() - left["least_s"].sum()
    empty_s = lines.to_price_s[left["from_site"]].sum() - lines.from_price_s[placed["from_site"]].sum()
    energy = part.energy + left["least_kws"].sum() + rules["idle_kw"] * waits_s + rules["empty_kw"] * empty_s
    value = (rules["per_kws"] + Sweep.tie) * energy + rules["per_makespan_s"] * makespan_s
    value += rules["per_change"] * problem.moved(part.trips)
    return placed["fault"].sum(), value + rules["per_late_s"] * placed["late_s"].sum()
