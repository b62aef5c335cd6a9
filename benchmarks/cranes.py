"""`exact` where the cranes' queues bind, beside an interval model on CP-SAT with the same time on one core.

Each solve has a process of its own, so that its peak memory can be read, and because OR-Tools and highspy
each bring a copy of HiGHS. It is tied to its core, so that CP-SAT can run its whole portfolio there.
"""

import argparse
import math
import os
import resource
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import Manager
from queue import Queue
from statistics import mean
from typing import NamedTuple

import quayflow as qf
from quayflow.experiments.studies.provenance import machine
from quayflow.plans.run import PROVED_WITHIN, meets

RULES = "queues,cycles,starts,waiting,junctions,zones"
IDLE_KW = 0.1
PORTFOLIO = 8


class Case(NamedTuple):
    jobs: int
    agvs: int
    cranes: int
    limit_s: float
    objective: str = "energy"


CASES = {
    "12x3": Case(12, 3, 3, 30),
    "20x4": Case(20, 4, 4, 60),
    "20x4-makespan": Case(20, 4, 4, 10, "makespan"),
    "40x4": Case(40, 4, 4, 25),
    "200x12": Case(200, 12, 8, 60),
    "1000x30": Case(1000, 30, 8, 60),
}


class Result(NamedTuple):
    value: float
    bound: float
    time_s: float
    peak_mb: float

    @property
    def gap(self) -> float:
        return max(0.0, self.value / self.bound - 1) if self.bound > 0 else math.inf


def crane_instance(jobs: int, agvs: int, cranes: int, seed: int, objective: str = "energy") -> qf.Instance:
    instance = qf.generate(jobs, agvs, seed=seed, layout=f"ring-{cranes}", rules=RULES, objective=objective)
    return replace(instance, fleet=replace(instance.fleet, idle_kw=IDLE_KW))


def solve(solver: str, case: Case, seed: int, free_cores: Queue) -> Result:
    os.sched_setaffinity(0, {core := free_cores.get()})
    try:
        return measure(solver, case, seed)
    finally:
        free_cores.put(core)


def measure(solver: str, case: Case, seed: int) -> Result:
    instance = crane_instance(case.jobs, case.agvs, case.cranes, seed, case.objective)
    if solver == "exact":
        plan = qf.solve(instance, "exact", time_limit=case.limit_s, seed=seed, threads=1)
        figures = plan.value if plan.vehicles else math.inf, plan.lower_bound, plan.runtime_s
    else:
        import cranes_cpsat

        figures = cranes_cpsat.solve(instance, case.limit_s, seed, PORTFOLIO)
    return Result(*figures, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def cells(results: list[Result], others: list[Result]) -> list[str]:
    """The last two count the seeds on which this side is ahead of the other."""
    gaps, pairs = (
        [each.gap for each in results if each.value < math.inf],
        list(zip(results, others, strict=False)),
    )
    ahead = (
        sum(a.value < b.value * (1 - PROVED_WITHIN) for a, b in pairs),
        sum(a.bound > b.bound * (1 + PROVED_WITHIN) for a, b in pairs),
    )
    return [
        f"{sum(meets(each.value, each.bound) for each in results)} of {len(results)}",
        f"{mean(gaps):.1%} ({max(gaps):.1%})"
        if len(gaps) == len(results)
        else f"no plan in {len(results) - len(gaps)}",
        f"{max(each.time_s for each in results):.1f} s",
        f"{max(each.peak_mb for each in results):,.0f} MB",
        *(f"{count} of {len(pairs)}" if pairs else "" for count in ahead),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"some of {', '.join(CASES)}")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, help="in place of each case's own")
    parser.add_argument("--peer-seeds", type=int, default=5, help="CP-SAT runs on so many of the seeds")
    parser.add_argument("--peer-jobs", type=int, default=200, help="and up to so many jobs")
    parser.add_argument("--workers", type=int, default=2, help="solves at once")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    print(machine(), "\n")
    heads = "Proved", "Mean gap (worst)", "Longest time", "Peak memory", "Better plans", "Better bounds"
    print(f"| Case | Limit | Solver | {' | '.join(heads)} |\n|---|--:|---|{'--:|' * len(heads)}", flush=True)
    with Manager() as manager, ProcessPoolExecutor(arguments.workers, max_tasks_per_child=1) as pool:
        pending, cores = {}, manager.Queue()
        for core in os.sched_getaffinity(0):
            cores.put(core)
        for name in arguments.cases:
            case = CASES[name]._replace(limit_s=arguments.time_limit or CASES[name].limit_s)
            seeds = range(1, arguments.seeds + 1)
            peer_seeds = seeds[: arguments.peer_seeds * (case.jobs <= arguments.peer_jobs)]
            pending[f"{name.replace('x', '×')} | {case.limit_s:g} s"] = (
                [pool.submit(solve, "exact", case, seed, cores) for seed in seeds],
                [pool.submit(solve, "cp-sat", case, seed, cores) for seed in peer_seeds],
            )
        for title, futures in pending.items():
            ours, theirs = ([each.result() for each in side] for side in futures)
            print(f"| {title} | `exact` | {' | '.join(cells(ours, theirs))} |", flush=True)
            if theirs:
                print(f"| | | CP-SAT | {' | '.join(cells(theirs, ours))} |", flush=True)


if __name__ == "__main__":
    main()
