"""`exact` where the cranes' queues bind, beside an interval model on CP-SAT with the same time and cores.

Each solve has a process of its own, so that its peak memory can be read, and because OR-Tools and highspy
each bring a copy of HiGHS.
"""

import argparse
import math
import resource
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from statistics import mean
from typing import NamedTuple

import quayflow as qf
from quayflow.experiments.studies.provenance import machine
from quayflow.plans.run import meets

RULES = "queues,cycles,starts,waiting,junctions,zones"
IDLE_KW = 0.1
# Jobs, AGVs, cranes, objective and seconds.
CASES = {
    "12x3": (12, 3, 3, "energy", 30),
    "20x4": (20, 4, 4, "energy", 60),
    "20x4-makespan": (20, 4, 4, "makespan", 60),
    "40x4": (40, 4, 4, "energy", 60),
    "200x12": (200, 12, 8, "energy", 60),
    "1000x30": (1000, 30, 8, "energy", 60),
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


def solve(solver: str, instance: qf.Instance, limit_s: float, seed: int, workers: int) -> Result:
    if solver == "exact":
        plan = qf.solve(instance, "exact", time_limit=limit_s, seed=seed)
        figures = plan.value, plan.lower_bound, plan.runtime_s
    else:
        import cranes_cpsat

        figures = cranes_cpsat.solve(instance, limit_s, seed, workers)
    return Result(*figures, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def alone(*arguments: object) -> Result:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(solve, *arguments).result()


def cells(results: list[Result]) -> list[str]:
    gaps = [each.gap for each in results if each.value < math.inf]
    return [
        f"{sum(meets(each.value, each.bound) for each in results)} of {len(results)}",
        f"{mean(gaps):.1%} ({max(gaps):.1%})" if len(gaps) == len(results) else f"{len(gaps)} plans",
        f"{max(each.time_s for each in results):.1f} s",
        f"{max(each.peak_mb for each in results):,.0f} MB",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--time-limit", type=float, help="in place of each case's own")
    parser.add_argument("--peer-seeds", type=int, default=5, help="CP-SAT runs on so many of the seeds")
    parser.add_argument("--peer-jobs", type=int, default=200, help="and up to so many jobs")
    parser.add_argument("--workers", type=int, default=8, help="CP-SAT's; 8 gives it its whole portfolio")
    arguments = parser.parse_args()
    print(machine(), "\n")
    print("| Case | Solver | Proved | Gap (worst) | Longest time | Memory | Its plan, bound over `exact`'s |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for name in arguments.cases:
        jobs, agvs, cranes, objective, limit_s = CASES[name]
        limit_s = arguments.time_limit or limit_s
        runs = [
            (crane_instance(jobs, agvs, cranes, seed, objective), limit_s, seed, arguments.workers)
            for seed in arguments.seeds
        ]
        ours = [alone("exact", *run) for run in runs]
        print(f"| {name}, {limit_s:g} s | `exact` | {' | '.join(cells(ours))} | |", flush=True)
        if jobs <= arguments.peer_jobs and arguments.peer_seeds:
            theirs = [alone("cp-sat", *run) for run in runs[: arguments.peer_seeds]]
            pairs = list(zip(theirs, ours, strict=False))
            # Its best seed on each side.
            plan, bound = min(a.value / b.value for a, b in pairs), max(a.bound / b.bound for a, b in pairs)
            print(f"| | CP-SAT | {' | '.join(cells(theirs))} | {plan:.3f}, {bound:.3f} |", flush=True)


if __name__ == "__main__":
    main()
